import type { InputFile, ProblemHandler } from "../formats/io/source.ts";
import { type ObservationOptions, readObservations } from "../formats/observations.ts";
import { openFile } from "../formats/open.ts";
import { SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { Ecef } from "../gnss/frames.ts";
import type { ObservationEpoch, SatelliteObservations, StationInfo } from "../gnss/observations.ts";
import { type SatelliteId, systemOf } from "../gnss/satellites.ts";
import { type GpsTime, gpsTime } from "../gnss/time.ts";
import {
  MAX_ANTENNA_OFFSET_M,
  type ObservationBatch,
  SAMPLE_INTERVAL_S,
  type StationAntenna,
  type TecEpoch,
  type TecSample,
} from "./batch.ts";
import { carrierPair, phaseTecu, wideLaneCycles } from "./combinations.ts";
import { chooseSignals, isImagingType } from "./signal-choice.ts";

/** A time tag this close to a sample instant stands for it: TEC does not change measurably in half a second. */
const TAG_TOLERANCE_S = 0.5;
/** Two codes that differ by more than this are not measurements of the same satellite. */
const MAX_CODE_TECU = 5000;
const HOUR_S = 3600;

/**
 * The id shared by a station's files and streams. IGS names become their four-character site code, so that
 * `BRUX00BEL`, `brux3030.20d` and the mount point `BRUX00BEL0` are one station. Other markers keep their name.
 */
export function stationId(markerName: string, fileName: string): string {
  const file = (fileName.split(/[\\/]/).pop() ?? "").toUpperCase();
  // An RTCM capture names no marker, and its file name often goes on with a date.
  const marker = markerName.normalize("NFD").replace(/\p{M}/gu, "").trim().toUpperCase() || file.split(/[_.-]/)[0];
  const siteCode =
    /^([A-Z0-9]{4})(\d\d[A-Z]{3}\d?)?$/.exec(marker) ??
    /^([A-Z0-9]{4})(\d\d[A-Z]{3}_[RSU]_|\d{3}[0A-X](\d\d)?\.\d\d[OD])/.exec(file);
  if (siteCode) return siteCode[1];
  return marker.replace(/[^A-Z0-9]+/g, "-").slice(0, 32) || "UNNAMED";
}

/** The sample instant that a time tag stands for, or null if it falls between two. */
function sampleInstant(tag: GpsTime): GpsTime | null {
  const nearest = Math.round(tag / SAMPLE_INTERVAL_S) * SAMPLE_INTERVAL_S;
  return Math.abs(tag - nearest) < TAG_TOLERANCE_S ? gpsTime(nearest) : null;
}

/** `lateS` is the time tag minus the sample instant. Moving a tag is the same as resetting the receiver's clock. */
function reduceSatellite(
  satellite: SatelliteObservations,
  station: StationInfo,
  lost: boolean,
  lateS: number,
): TecSample | null {
  const choice = chooseSignals(satellite);
  if (!choice) return null;
  const [first, second] = choice;
  const { id, types, values, lossOfLock } = satellite;
  // With an unknown GLONASS channel the band's centre scales TEC by 0.3% at most, but the wide lane is meaningless.
  const channel = systemOf(id) === "R" ? station.glonassChannels.get(id) : 0;
  const pair = carrierPair(systemOf(id), first.band, second.band, channel);
  const [firstM, secondM] = [values[first.code], values[second.code]];
  const codeTecu = (secondM - firstM) * pair.tecuPerM;
  if (!(Math.abs(codeTecu) < MAX_CODE_TECU)) return null;
  const phaseGapCycles = values[first.phase] - values[second.phase];
  const phaseM = (values[first.phase] / pair.firstHz - lateS) * SPEED_OF_LIGHT_M_S;
  return {
    id,
    codes: types[first.code].slice(1) + types[second.code].slice(1),
    phases: types[first.phase].slice(1) + types[second.phase].slice(1),
    phaseTecu: phaseTecu(pair, values[first.phase], values[second.phase]),
    codeTecu,
    wideLaneCycles: channel === undefined ? Number.NaN : wideLaneCycles(pair, phaseGapCycles, firstM, secondM),
    rangeM: firstM - lateS * SPEED_OF_LIGHT_M_S,
    ...("GE".includes(systemOf(id)) && { phaseM }),
    lockLost: lost || ((lossOfLock[first.phase] | lossOfLock[second.phase]) & 1) === 1,
  };
}

/** Turns one station's epochs, from a file or a stream, into 30 s samples of slant TEC and range. */
export class Reducer {
  private readonly station: string;
  private readonly lostSinceSample = new Set<SatelliteId>();
  private positionM: Ecef | null = null;
  private antenna: StationAntenna | undefined;
  private lastSample: GpsTime | null = null;
  private epochs: TecEpoch[] = [];

  constructor(station: string) {
    this.station = station;
  }

  push({ time: tag, station, powerFailure, satellites }: ObservationEpoch): void {
    this.positionM = station.positionM ?? this.positionM;
    const time = sampleInstant(tag);
    if (time === null || time === this.lastSample) {
      for (const satellite of satellites)
        if (powerFailure || lostLock(satellite)) this.lostSinceSample.add(satellite.id);
      return;
    }
    const samples = new Map<SatelliteId, TecSample>();
    for (const satellite of satellites) {
      const lost = powerFailure || this.lostSinceSample.has(satellite.id);
      const sample = reduceSatellite(satellite, station, lost, tag - time);
      if (!sample) continue;
      samples.set(sample.id, sample);
      this.lostSinceSample.delete(sample.id);
    }
    this.lastSample = time;
    this.antenna = antennaOf(station) ?? this.antenna;
    if (samples.size > 0) this.epochs.push({ time, samples: [...samples.values()] });
  }

  /** The samples since the last call. */
  take(): ObservationBatch {
    const epochs = this.epochs
      .sort((a, b) => a.time - b.time)
      .filter((epoch, i, all) => epoch.time !== all[i - 1]?.time);
    this.epochs = [];
    const { station, positionM, antenna } = this;
    return { station, positionM, ...(antenna && { antenna }), epochs };
  }
}

function antennaOf({ antennaType: type, antennaOffsetM: offsetM }: StationInfo): StationAntenna | undefined {
  const lengthM = Math.hypot(offsetM.east, offsetM.north, offsetM.up);
  return lengthM < MAX_ANTENNA_OFFSET_M && (type || lengthM > 0) ? { type, offsetM } : undefined;
}

function lostLock(satellite: SatelliteObservations): boolean {
  return chooseSignals(satellite)?.some(({ phase }) => (satellite.lossOfLock[phase] & 1) === 1) ?? false;
}

/** Reduces an observation file in bounded memory, as one batch for each hour (H, H + 1 h] that has samples. */
export async function* reduceFile(
  file: InputFile,
  onProblem: ProblemHandler,
  { captureDate }: Pick<ObservationOptions, "captureDate"> = {},
): AsyncIterable<ObservationBatch> {
  const options = { wanted: isImagingType, everyS: SAMPLE_INTERVAL_S, captureDate };
  let reducer: Reducer | undefined;
  let hour: number | undefined;
  const finishHour = (): ObservationBatch[] => (reducer ? [reducer.take()] : []).filter(({ epochs }) => epochs.length);
  for await (const epochs of readObservations(await openFile(file, onProblem), onProblem, options)) {
    for (const epoch of epochs) {
      const epochHour = Math.ceil((epoch.time - TAG_TOLERANCE_S) / HOUR_S);
      if (epochHour !== hour) yield* finishHour();
      hour = epochHour;
      reducer ??= new Reducer(stationId(epoch.station.markerName, file.name));
      reducer.push(epoch);
    }
  }
  yield* finishHour();
}
