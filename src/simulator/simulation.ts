import { SlantwiseError } from "../errors.ts";
import type { InputFile } from "../formats/io/source.ts";
import { formatNavigation } from "../formats/rinex/navigation-writer.ts";
import { formatObservationEpoch, formatObservationHeader } from "../formats/rinex/observation-writer.ts";
import type { Place } from "../gnss/frames.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import type { GalileoCoefficients, KlobucharCoefficients, Products } from "../gnss/products.ts";
import { addSeconds, floorTime, type GpsTime, gpsTime, gpsToCalendar } from "../gnss/time.ts";
import { Constellation } from "./constellation.ts";
import { type Activity, SimulatedIonosphere, type Storm } from "./ionosphere.ts";
import { EUROPE_CENTRE, type SimStation, siteOf, spreadStations } from "./network.ts";
import { deriveKey } from "./random.ts";
import { OBSERVATION_TYPES, Receiver } from "./receiver.ts";

export type { Activity, SimStation };

export interface SimulationOptions {
  /** Default 1. */
  readonly seed?: number;
  /** A count, default 74, or the stations themselves. */
  readonly stations?: number | readonly SimStation[];
  /** Default 50°N 15°E, where counted stations stand on Europe's land. */
  readonly centre?: Place;
  /** Solar activity; default `moderate`. */
  readonly activity?: Activity;
  readonly storm?: Storm;
  /** Gives each ephemeris orbit and clock errors of a realistic size. The observations stay the same. Default false. */
  readonly broadcastErrors?: boolean;
}

export const DEFAULT_STATION_COUNT = 74;
const COMMENTS = ["SIMULATED DATA: NO REAL RECEIVER, SATELLITE OR IONOSPHERE"];
const EPOCHS_PER_CHUNK = 60;

/** As on the air, these only roughly describe the ionosphere. */
const BROADCASTS: Readonly<Record<Activity, { klobuchar: KlobucharCoefficients; galileo: GalileoCoefficients }>> = {
  minimum: {
    klobuchar: { alpha: [7.451e-9, -1.49e-8, -5.96e-8, 1.192e-7], beta: [90_110, -65_540, -131_100, 458_800] },
    galileo: [40, 0.1, 0.002],
  },
  moderate: {
    klobuchar: { alpha: [1.49e-8, 7.451e-9, -5.96e-8, 0], beta: [110_600, 0, -196_600, 65_540] },
    galileo: [95, 0.1, 0.002],
  },
  maximum: {
    klobuchar: { alpha: [3.353e-8, 7.451e-9, -5.96e-8, 0], beta: [137_200, 0, -262_100, 131_100] },
    galileo: [190, 0.1, 0.002],
  },
};

/** The start as RINEX long names spell it: year, day of the year, hour and minute. */
function nameStamp(time: GpsTime): string {
  const { year, dayOfYear, hour, minute } = gpsToCalendar(time);
  return String(((year * 1000 + dayOfYear) * 100 + hour) * 100 + minute);
}

function namePeriod(spanS: number): string {
  const [unit, unitS] = spanS >= 86_400 ? ["D", 86_400] : spanS >= 3600 ? ["H", 3600] : ["M", 60];
  return String(Math.ceil(spanS / unitS)).padStart(2, "0") + unit;
}

/**
 * A simulated network, constellation and ionosphere. Every value follows from the options and the time alone.
 *
 * @example
 * const simulation = new Simulation({ stations: 8, activity: "maximum" });
 * const file = simulation.observationFile(simulation.stations[0], start, addSeconds(start, 3600));
 */
export class Simulation {
  readonly stations: readonly SimStation[];
  /** The ionosphere that the observations pass through. */
  readonly truth: SimulatedIonosphere;
  private readonly key: number;
  private readonly activity: Activity;
  private readonly constellation: Constellation;

  constructor(options: SimulationOptions = {}) {
    const {
      seed = 1,
      stations = DEFAULT_STATION_COUNT,
      centre = EUROPE_CENTRE,
      activity = "moderate",
      storm,
    } = options;
    this.key = deriveKey(seed, 0);
    this.activity = activity;
    this.stations = typeof stations === "number" ? spreadStations(deriveKey(seed, 1), stations, centre) : stations;
    this.constellation = new Constellation(deriveKey(seed, 2), options.broadcastErrors ?? false);
    this.truth = new SimulatedIonosphere(deriveKey(seed, 3), siteOf(centre), activity, storm ?? null);
  }

  /**
   * The epochs at whole multiples of `intervalS` after `after`, up to and including `until`.
   * The station is an id from `stations`, or any station at all, such as a rover withheld from the network.
   */
  epochs(station: SimStation | string, after: GpsTime, until: GpsTime, intervalS = 30): ObservationEpoch[] {
    const receiver = this.receiverOf(station);
    const epochs: ObservationEpoch[] = [];
    for (let count = Math.floor(after / intervalS) + 1; count * intervalS <= until; count++) {
      epochs.push(receiver.observe(gpsTime(count * intervalS), intervalS));
    }
    return epochs;
  }

  /** The same epochs as RINEX 3, made as the chunks are read. */
  observationFile(station: SimStation | string, after: GpsTime, until: GpsTime, intervalS = 30): InputFile {
    const { info } = this.receiverOf(station);
    const firstTime = addSeconds(floorTime(after, intervalS), intervalS);
    const header = { station: info, types: OBSERVATION_TYPES, firstTime, intervalS, comments: COMMENTS };
    const textOf = (from: GpsTime, to: number): string =>
      this.epochs(station, from, gpsTime(Math.min(to, until)), intervalS)
        .map(formatObservationEpoch)
        .join("");
    const rate = String(intervalS).padStart(2, "0");
    return {
      name: `${info.markerName}00SIM_U_${nameStamp(firstTime)}_${namePeriod(until - after)}_${rate}S_MO.rnx`,
      chunks: {
        *[Symbol.iterator](): Iterator<Uint8Array> {
          const encoder = new TextEncoder();
          const chunkS = EPOCHS_PER_CHUNK * intervalS;
          yield encoder.encode(formatObservationHeader(header));
          for (let from = after; from < until; from = addSeconds(from, chunkS))
            yield encoder.encode(textOf(from, from + chunkS));
        },
      },
    };
  }

  /** The true receiver clock minus GPS time, in seconds, as the ionosphere-free code sees it. */
  receiverClockS(station: SimStation | string, time: GpsTime): number {
    return this.receiverOf(station).clockS(time);
  }

  /** What the satellites broadcast over the span. */
  products(from: GpsTime, to: GpsTime): Products {
    const ephemerides = this.constellation.ephemerides(from, to);
    const { klobuchar, galileo } = BROADCASTS[this.activity];
    const time = ephemerides[0].toe;
    return {
      ephemerides,
      orbitSamples: [],
      codeBiases: [],
      klobuchar: [{ time, value: klobuchar }],
      galileo: [{ time, value: galileo }],
      tecMaps: [],
    };
  }

  /** The same as a RINEX 3 navigation file. */
  productFiles(from: GpsTime, to: GpsTime): InputFile[] {
    const ephemerides = this.constellation.ephemerides(from, to);
    const text = formatNavigation({ ephemerides, ...BROADCASTS[this.activity], comments: COMMENTS });
    const name = `BRDC00SIM_U_${nameStamp(from)}_${namePeriod(to - from)}_MN.rnx`;
    return [{ name, chunks: [new TextEncoder().encode(text)] }];
  }

  private receiverOf(station: SimStation | string): Receiver {
    const found = typeof station === "string" ? this.stations.find(({ id }) => id === station) : station;
    if (!found) throw new SlantwiseError("bad-input", `the simulated network has no station ${station}`);
    return new Receiver(this.key, found, this.constellation, this.truth);
  }
}
