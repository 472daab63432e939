// From the signals that a raw log lists one by one, to epochs like those of any observation file.
import type { ObservationEpoch, ReceiverClass, SatelliteObservations, StationInfo } from "../../gnss/observations.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Selection } from "../rinex/obs/collector.ts";

export const LOCK_LOST = 1;
export const HALF_CYCLE = 2;

/** One signal of one satellite. What the receiver did not measure is NaN. */
export interface RawMeasurement {
  readonly id: SatelliteId;
  /** RINEX 3 band and attribute, such as `1C`. */
  readonly signal: string;
  readonly rangeM: number;
  readonly rangeSigmaM: number;
  readonly phaseCycles: number;
  readonly phaseSigmaM: number;
  readonly lossOfLock: number;
  readonly dopplerHz: number;
  readonly dopplerSigmaMS: number;
  readonly strengthDbHz: number;
  readonly glonassChannel: number | null;
}

export interface RawEpoch {
  readonly time: GpsTime;
  readonly measurements: readonly RawMeasurement[];
  /** The receiver's clock was stopped since the last epoch, so every phase restarts. */
  readonly clockRestarted: boolean;
}

const FIELDS = { C: "rangeM", L: "phaseCycles", D: "dopplerHz", S: "strengthDbHz" } as const;
type Kind = keyof typeof FIELDS;

/** The wanted types of one set of signals, and for each the signal that it comes from. */
interface Layout {
  readonly types: readonly string[];
  readonly sources: readonly number[];
}

/** These receivers do not steer their clocks, so an epoch lies up to this far from the whole second. */
const TAG_TOLERANCE_S = 0.5;
/** Real logs have a few dozen sets of signals. */
const MAX_LAYOUTS = 1000;

/** Selects, thins and orders raw epochs. */
export class RawEpochs {
  /** Epochs left out for having the time of the one before. */
  repeats = 0;
  /** Epochs earlier than the one before. They are kept, as where two logs were joined. */
  stepsBack = 0;
  private station: StationInfo;
  private readonly layouts = new Map<string, Layout>();
  /** Signals that lost lock since their phase was last passed on. */
  private readonly lostMeanwhile = new Set<string>();
  private restarted = false;
  private lastTime = Number.NaN;

  constructor(
    receiverClass: ReceiverClass,
    receiverType: string,
    private readonly selection: Selection,
  ) {
    this.station = {
      markerName: "",
      positionM: null,
      antennaOffsetM: { east: 0, north: 0, up: 0 },
      receiverType,
      antennaType: "",
      glonassChannels: new Map(),
      receiverClass,
    };
  }

  /** Null for an epoch that is empty, repeated or thinned out. */
  epochOf({ time, measurements, clockRestarted }: RawEpoch): ObservationEpoch | null {
    this.restarted ||= clockRestarted;
    if (measurements.length === 0) return null;
    const stepS = time - this.lastTime;
    this.lastTime = time;
    if (stepS < 0) this.stepsBack++;
    if (stepS === 0) this.repeats++;
    for (const { id, signal, lossOfLock } of measurements)
      if (lossOfLock & LOCK_LOST) this.lostMeanwhile.add(id + signal);
    if (stepS === 0 || !this.isKept(time, stepS)) return null;

    const bySatellite = new Map<SatelliteId, RawMeasurement[]>();
    for (const measurement of measurements) {
      const { id, signal, glonassChannel } = measurement;
      if (glonassChannel !== null) this.noteChannel(id, glonassChannel);
      const signals = bySatellite.get(id) ?? [];
      if (!signals.some((other) => other.signal === signal)) bySatellite.set(id, [...signals, measurement]);
    }
    const satellites = [...bySatellite].flatMap(([id, signals]) => this.satellite(id, signals) ?? []);
    const powerFailure = this.restarted;
    this.restarted = false;
    return { time, station: this.station, powerFailure, satellites };
  }

  /** What was wrong with the order of the epochs, in words. */
  faults(): string[] {
    return [
      ...(this.repeats > 0 ? [`epochs that repeat the one before, and are skipped: ${this.repeats}`] : []),
      ...(this.stepsBack > 0 ? [`epochs at which time runs back: ${this.stepsBack}`] : []),
    ];
  }

  private isKept(time: GpsTime, stepS: number): boolean {
    const { everyS } = this.selection;
    if (!everyS) return true;
    const toleranceS = Math.min(TAG_TOLERANCE_S, Math.abs(stepS) / 2 || TAG_TOLERANCE_S);
    const offsetS = time - Math.round(time / everyS) * everyS;
    return offsetS >= -toleranceS && offsetS < toleranceS;
  }

  private noteChannel(id: SatelliteId, channel: number): void {
    const { glonassChannels } = this.station;
    if (glonassChannels.get(id) === channel) return;
    this.station = { ...this.station, glonassChannels: new Map(glonassChannels).set(id, channel) };
  }

  private satellite(id: SatelliteId, signals: RawMeasurement[]): SatelliteObservations | null {
    signals.sort((a, b) => (a.signal < b.signal ? -1 : 1));
    const { types, sources } = this.layoutOf(id, signals);
    if (types.length === 0) return null;
    const values = types.map((type, slot) => signals[sources[slot]][FIELDS[type[0] as Kind]]);
    const lossOfLock = types.map((type, slot) => {
      if (type[0] !== "L" || Number.isNaN(values[slot])) return 0;
      const { signal, lossOfLock: bits } = signals[sources[slot]];
      return this.lostMeanwhile.delete(id + signal) ? bits | LOCK_LOST : bits;
    });
    const sigmas = (kind: Kind, field: keyof RawMeasurement & `${string}Sigma${string}`): number[] =>
      types.map((type, slot) => (type[0] === kind ? signals[sources[slot]][field] : Number.NaN));
    const stated = {
      codeSigmasM: sigmas("C", "rangeSigmaM"),
      phaseSigmasM: sigmas("L", "phaseSigmaM"),
      dopplerSigmasMS: sigmas("D", "dopplerSigmaMS"),
    };
    return { id, types, values, lossOfLock, ...stated };
  }

  private layoutOf(id: SatelliteId, signals: readonly RawMeasurement[]): Layout {
    const system = systemOf(id);
    const key = system + signals.map(({ signal }) => signal).join("");
    const known = this.layouts.get(key);
    if (known) return known;
    const columns = signals
      .flatMap(({ signal }, source) => Object.keys(FIELDS).map((kind) => ({ type: kind + signal, source })))
      .filter(({ type }) => this.selection.wanted?.(system, type) ?? true);
    const layout = { types: columns.map(({ type }) => type), sources: columns.map(({ source }) => source) };
    if (this.layouts.size < MAX_LAYOUTS) this.layouts.set(key, layout);
    return layout;
  }
}
