import type { CggttsTrack } from "../../formats/cggtts/model.ts";
import { DEG_PER_RAD, NS_PER_METER } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import type { Codes, TimingSystem } from "../../gnss/model/codes.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import { groupBy, median } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { Preprocessor } from "../ranging/preprocessor.ts";
import type { TimingProducts } from "../ranging/products.ts";
import type { Ionosphere, Ray } from "../ranging/rays.ts";
import type { Signal } from "../ranging/signals.ts";
import { trend } from "../transfer/transfer.ts";
import { TRACK_S, trackStart } from "./schedule.ts";

export interface TrackOptions {
  readonly system: TimingSystem;
  readonly dual: boolean;
  readonly codes?: readonly string[];
  readonly maskDeg: number;
  readonly positionM?: Ecef;
  /** INT DLY of the first code, and of the second. */
  readonly receiverDelaysNs: readonly [number, number];
  /** CAB DLY minus REF DLY. */
  readonly outerDelayNs: number;
}

interface Sample {
  readonly time: GpsTime;
  readonly ray: Ray;
  readonly signal: Signal;
}

/** One lost sample of 26 leaves a track whole. */
const LEAST_COVERED_S = 750;
/** The DSG field ends here. A track that scatters more holds a step of the receiver's clock. */
const MAX_SCATTER_NS = 999;

/** The FRC field. */
function signalName(system: TimingSystem, { first, second }: Codes): string {
  if (system === "E") return second ? "L3E" : "E1";
  return second ? "L3P" : first === "C1C" ? "L1C" : "WPY".includes(first[2]) ? "L1P" : "L1X";
}

/** Gathers a fixed receiver's raw code into the 13-minute tracks of CGGTTS, each on one broadcast ephemeris. */
export class TrackBuilder {
  /** Of the epochs that fell in a track. */
  readonly tally = { epochs: 0, solved: 0, gaps: { signals: 0, orbits: 0, ionosphere: 0, satellites: 0 } };
  /** The phase centre and the codes, known once there is a track. */
  antennaM: Ecef | null = null;
  codes: Codes | null = null;
  private readonly preprocessor: Preprocessor;
  private readonly orbits: BroadcastOrbits;
  private readonly tracks: CggttsTrack[] = [];
  private start: GpsTime | null = null;
  private samples: Sample[] = [];

  constructor(
    products: TimingProducts,
    private readonly options: TrackOptions,
  ) {
    this.orbits = new BroadcastOrbits(products.ephemerides);
    // Other laboratories' single-frequency files hold the broadcast group delay alone, and biases cancel only if alike.
    this.preprocessor = new Preprocessor(options.dual ? products : { ...products, codeBiases: [] }, {
      ...options,
      mode: "fixed",
      systems: [options.system],
      smoothingS: 0,
      orbits: { stateAt: (id, time) => rangingState(this.ephemerisOf(id), time) },
    });
  }

  add(epoch: ObservationEpoch, ionosphere: Ionosphere): void {
    const start = trackStart(epoch.time);
    if (start !== this.start) this.closeTrack();
    this.start = start;
    if (start === null) return;
    const modelled = this.preprocessor.trace(epoch, this.options.dual ? "dual" : ionosphere);
    this.tally.epochs++;
    if (typeof modelled === "string") {
      this.tally.gaps[modelled]++;
      return;
    }
    this.tally.solved++;
    this.antennaM = modelled.site.positionM;
    this.codes = modelled.signals[0].codes;
    for (const signal of modelled.signals) {
      const ray = modelled.rays.find(({ emission }) => emission.id === signal.id);
      if (ray) this.samples.push({ time: epoch.time, ray, signal });
    }
  }

  finish(): CggttsTrack[] {
    this.closeTrack();
    return this.tracks;
  }

  /** The corrections that the format calls for and that could not be applied. */
  omissions(): string[] {
    return this.preprocessor.omissions.list().filter((text) => this.options.dual || !text.startsWith("code bias"));
  }

  private ephemerisOf(id: string): KeplerEphemeris | null {
    const ephemeris = this.start === null ? null : this.orbits.ephemerisAt(id, addSeconds(this.start, TRACK_S / 2));
    return ephemeris?.kind === "kepler" ? ephemeris : null;
  }

  private closeTrack(): void {
    const bySatellite = [...groupBy(this.samples, ({ signal }) => signal.id)].sort(([a], [b]) => a.localeCompare(b));
    this.samples = [];
    for (const [id, samples] of bySatellite) {
      const intervalS = median(samples.slice(1).map(({ time }, index) => time - samples[index].time));
      const ephemeris = this.ephemerisOf(id);
      if (this.start === null || !ephemeris || !(Math.round(samples.length * intervalS) >= LEAST_COVERED_S)) continue;
      const track = this.fitTrack(this.start, ephemeris, samples);
      if (track.elevationDeg >= this.options.maskDeg && track.scatterNs <= MAX_SCATTER_NS) this.tracks.push(track);
    }
  }

  private fitTrack(start: GpsTime, ephemeris: KeplerEphemeris, samples: readonly Sample[]): CggttsTrack {
    const { system, receiverDelaysNs, outerDelayNs } = this.options;
    const { codes } = samples[0].signal;
    const times = samples.map(({ time }) => time);
    const line = (value: (sample: Sample) => number): ReturnType<typeof trend> =>
      trend(times, samples.map(value), start + TRACK_S / 2);
    const receiverSplitNs = codes.secondShare * (receiverDelaysNs[1] - receiverDelaysNs[0]);
    const refSysNs = ({ ray }: Sample): number =>
      ray.residualM * NS_PER_METER - (receiverDelaysNs[0] - receiverSplitNs) - outerDelayNs;
    const satelliteNs = ({ time }: Sample): number => {
      const sinceS = time - ephemeris.toc;
      return (
        1e9 * (ephemeris.clockBiasS + sinceS * (ephemeris.clockDriftSPerS + sinceS * ephemeris.clockDriftRateSPerS2))
      );
    };
    const groupDelayNs = 1e9 * (codes.second?.[1] === "7" ? ephemeris.secondGroupDelayS : ephemeris.groupDelayS);
    const refSys = line(refSysNs);
    const refSv = line((sample) => refSysNs(sample) - satelliteNs(sample));
    const troposphere = line(({ ray }) => ray.troposphereM * NS_PER_METER);
    const measured = line(({ signal }) => signal.codeIonosphereM * NS_PER_METER - groupDelayNs - receiverSplitNs);
    const ionosphere = codes.second ? measured : line(({ ray }) => ray.ionosphereM * NS_PER_METER);
    const firstRad = samples[0].ray.azimuthRad;
    const turnRad = line(({ ray }) =>
      Math.atan2(Math.sin(ray.azimuthRad - firstRad), Math.cos(ray.azimuthRad - firstRad)),
    );
    return {
      id: ephemeris.id,
      commonViewClass: "FF",
      start,
      lengthS: TRACK_S,
      elevationDeg: line(({ ray }) => ray.elevationRad).value * DEG_PER_RAD,
      azimuthDeg: ((firstRad + turnRad.value) * DEG_PER_RAD + 360) % 360,
      refSvNs: refSv.value,
      refSvSlopePsS: refSv.slopePerS * 1e3,
      refSysNs: refSys.value,
      refSysSlopePsS: refSys.slopePerS * 1e3,
      scatterNs: refSys.scatter,
      issue: ephemeris.issue,
      troposphereNs: troposphere.value,
      troposphereSlopePsS: troposphere.slopePerS * 1e3,
      ionosphereNs: ionosphere.value,
      ionosphereSlopePsS: ionosphere.slopePerS * 1e3,
      measuredIonosphereNs: measured.value,
      measuredIonosphereSlopePsS: measured.slopePerS * 1e3,
      measuredIonosphereScatterNs: measured.scatter,
      glonassChannel: 0,
      hardwareChannel: 0,
      signal: signalName(system, codes),
    };
  }
}
