import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../../formats/io/source.ts";
import { readObservations } from "../../formats/observations.ts";
import type { OpenedFile } from "../../formats/open.ts";
import type { ObservationHeader } from "../../formats/rinex/obs/header.ts";
import { type CaptureOptions, RtcmCapture } from "../../formats/rtcm/capture.ts";
import { CAPTURE_DATE_FLAG } from "../../formats/rtcm/dating.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { Fingerprint, type Summary, satelliteCounts, spanOf } from "./summary.ts";

/** Enough different spacings to find the usual one, and a bound for a file that has no two alike. */
const MAX_SPACINGS = 1000;

/** Running counts over epochs, in memory that does not grow with them. */
export class EpochTally {
  readonly fingerprint = new Fingerprint();
  private readonly satellites = new Set<SatelliteId>();
  private readonly types = new Map<string, Set<string>>();
  private readonly seenTypeLists = new WeakSet<readonly string[]>();
  private readonly spacingsMs = new Map<number, number>();
  private station: StationInfo | null = null;
  private earliest = Number.POSITIVE_INFINITY;
  private latest = Number.NEGATIVE_INFINITY;
  private epochs = 0;
  private observations = 0;
  private lockLosses = 0;

  add({ time, station, satellites }: ObservationEpoch): void {
    const spacingMs = Math.round((time - this.latest) * 1000);
    const count = this.spacingsMs.get(spacingMs) ?? 0;
    if (this.epochs++ > 0 && (count > 0 || this.spacingsMs.size < MAX_SPACINGS))
      this.spacingsMs.set(spacingMs, count + 1);
    this.earliest = Math.min(this.earliest, time);
    this.latest = Math.max(this.latest, time);
    this.station ??= station;
    this.fingerprint.number(time);
    for (const { id, types, values, lossOfLock } of satellites) {
      this.noteTypes(id, types);
      this.satellites.add(id);
      for (let slot = 0; slot < types.length; slot++) {
        if (Number.isNaN(values[slot])) continue;
        this.observations++;
        if (types[slot][0] === "L") this.lockLosses += lossOfLock[slot] & 1;
        this.fingerprint.number(values[slot]);
      }
    }
  }

  summary(station = this.station): Summary {
    const [usual] = [...this.spacingsMs].sort((a, b) => b[1] - a[1]);
    return {
      station: station?.markerName || null,
      positionM: station?.positionM ?? null,
      antennaOffsetM: station?.antennaOffsetM ?? null,
      receiver: station?.receiverType || null,
      antenna: station?.antennaType || null,
      ...spanOf(this.epochs > 0 ? [this.earliest, this.latest] : []),
      epochs: this.epochs,
      intervalS: usual ? usual[0] / 1000 : null,
      satellites: satelliteCounts(this.satellites),
      types: Object.fromEntries([...this.types].sort().map(([system, types]) => [system, [...types]])),
      observations: this.observations,
      lockLosses: this.lockLosses,
    };
  }

  private noteTypes(id: SatelliteId, types: readonly string[]): void {
    if (this.seenTypeLists.has(types) && this.satellites.has(id)) return;
    this.seenTypeLists.add(types);
    this.types.set(systemOf(id), new Set([...(this.types.get(systemOf(id)) ?? []), ...types]));
  }
}

export async function summariseRinex(opened: OpenedFile, onProblem: ProblemHandler): Promise<Summary> {
  const tally = new EpochTally();
  let station: StationInfo | undefined;
  let described: Summary | undefined;
  const onHeader = (header: ObservationHeader): void => {
    const { version, timeSystem, clockOffsetApplied } = header;
    station ??= header.station;
    described ??= { version, timeSystem, clockOffsetApplied };
  };
  for await (const epochs of readObservations(opened, onProblem, { onHeader })) {
    for (const epoch of epochs) tally.add(epoch);
  }
  return { ...described, ...tally.summary(station), fingerprint: tally.fingerprint.toString() };
}

export async function summariseRtcm(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: CaptureOptions,
): Promise<Summary> {
  const capture = new RtcmCapture(opened, onProblem, options);
  const tally = new EpochTally();
  let ephemerides = 0;
  try {
    for await (const decoded of capture.read()) {
      for (const epoch of decoded.epochs) tally.add(epoch);
      ephemerides += decoded.ephemerides.length;
      for (const { rows } of decoded.ssr) tally.fingerprint.add(rows);
    }
  } catch (error) {
    // With no date the messages have still been counted.
    if (!(error instanceof SlantwiseError && error.code === "missing-data")) throw error;
    onProblem({ file: opened.name, line: null, reason: error.reason });
  }
  if (capture.summary.ssr && capture.summary.datedBy === null) {
    const reason = `nothing in it gives the week of its SSR: give it together with that day's ephemerides, or add ${CAPTURE_DATE_FLAG} YYYY-MM-DD`;
    onProblem({ file: opened.name, line: null, reason, isNotice: true });
  }
  return { ...capture.summary, ephemerides, ...tally.summary(), fingerprint: tally.fingerprint.toString() };
}
