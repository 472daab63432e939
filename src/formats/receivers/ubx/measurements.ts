// RXM-RAWX (u-blox 8 and later) and RXM-RAW (Antaris to u-blox 7).
import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import { carrierHz, systemOf } from "../../../gnss/satellites.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { SkipCounts } from "../../io/source.ts";
import { HALF_CYCLE, LOCK_LOST, type RawEpoch, type RawMeasurement } from "../raw-epochs.ts";
import { timeInWeek } from "./dates.ts";
import { oldUbxSatellite, sendsD2, ubxChannel, ubxSatellite, ubxSignal } from "./signals.ts";

const RAWX = { headerBytes: 16, blockBytes: 32, countAt: 11 };
const RAW = { headerBytes: 8, blockBytes: 24, countAt: 6 };
/** The bits of trkStat. */
const TRACKING = { range: 1, phase: 2, halfCycleKnown: 4, halfCycleTaken: 8 };
/** In steps of 0.004 cycles. A noisier phase slips with no flag. */
const WORST_PHASE_SIGMA = 8;
/** Where the receiver's count of lock time stops. */
const LONGEST_LOCK_MS = 64_500;
/** A clock that is 0.1 s off, and a geostationary satellite, stay within this. */
const LONGEST_RANGE_M = 1e8;

/** A signal's tracking state when it last had a phase. */
interface Lock {
  readonly time: GpsTime;
  readonly lockMs: number;
  readonly halfCycleBits: number;
}

/** Receivers write zero for what they lack. */
const within = (value: number, most: number): number => (value !== 0 && Math.abs(value) < most ? value : Number.NaN);

/** Where each signal's block starts. Null if the count does not fit the length. */
function blocksOf(payload: DataView, { headerBytes, blockBytes, countAt }: typeof RAW): number[] | null {
  const count = payload.byteLength >= headerBytes ? payload.getUint8(countAt) : Number.NaN;
  if (!(payload.byteLength >= headerBytes + blockBytes * count)) return null;
  return Array.from({ length: count }, (_, index) => headerBytes + blockBytes * index);
}

const hasValue = ({ rangeM, phaseCycles }: RawMeasurement): boolean =>
  !Number.isNaN(rangeM) || !Number.isNaN(phaseCycles);

/** Decodes a log's measurements in order, since a slip shows only against the message before. */
export class MeasurementDecoder {
  /** Messages whose length does not fit their count of signals. */
  malformed = 0;
  /** Messages with measurements but no date. */
  undated = 0;
  /** Signals that were left out. */
  readonly skipped = new SkipCounts();
  private readonly locks = new Map<string, Lock>();

  rawx(payload: DataView): RawEpoch | null {
    return this.epoch(
      blocksOf(payload, RAWX),
      () => timeInWeek(payload.getUint16(8, true), payload.getFloat64(0, true)),
      (at, time) => this.rawxSignal(payload, at, time),
    );
  }

  raw(payload: DataView): RawEpoch | null {
    return this.epoch(
      blocksOf(payload, RAW),
      () => timeInWeek(payload.getInt16(4, true), payload.getInt32(0, true) / 1000),
      (at) => rawSignal(payload, at),
    );
  }

  private epoch(
    blocks: number[] | null,
    readTime: () => GpsTime | null,
    readSignal: (at: number, time: GpsTime) => RawMeasurement | null,
  ): RawEpoch | null {
    const time = blocks && readTime();
    if (!blocks) this.malformed++;
    else if (time === null && blocks.length > 0) {
      this.undated++;
      this.skipped.add("from before the receiver had the date", blocks.length);
    }
    if (!blocks || time === null) return null;
    const measurements: RawMeasurement[] = [];
    for (const measurement of blocks.map((at) => readSignal(at, time))) {
      if (measurement && hasValue(measurement)) measurements.push(measurement);
      else this.skipped.add(measurement ? "with no valid range or phase" : "of an unknown satellite or signal");
    }
    return { time, measurements, clockRestarted: false };
  }

  private rawxSignal(payload: DataView, at: number, time: GpsTime): RawMeasurement | null {
    const id = ubxSatellite(payload.getUint8(at + 20), payload.getUint8(at + 21));
    // Version 0 of the message has one signal for each system, and no sigId.
    const sigId = payload.getUint8(13) > 0 ? payload.getUint8(at + 22) : 0;
    const signal = id && ubxSignal(id, sigId);
    if (!id || !signal) return null;
    const status = payload.getUint8(at + 30);
    const phaseSigmaSteps = payload.getUint8(at + 28) & 15;
    const hasPhase = status & TRACKING.phase && phaseSigmaSteps <= WORST_PHASE_SIGMA;
    const glonassChannel = ubxChannel(id, payload.getUint8(at + 23));
    const wavelengthM =
      SPEED_OF_LIGHT_M_S / (carrierHz(systemOf(id), Number(signal[0]), glonassChannel ?? 0) ?? Number.NaN);
    const phaseCycles = hasPhase ? within(payload.getFloat64(at + 8, true), 1e9) : Number.NaN;
    const halfCycleBits = status & (TRACKING.halfCycleKnown | TRACKING.halfCycleTaken);
    const lock = { time, lockMs: payload.getUint16(at + 24, true), halfCycleBits };
    const slipped = !Number.isNaN(phaseCycles) && this.hasSlipped(id + signal, lock);
    return {
      id,
      signal,
      rangeM: status & TRACKING.range ? within(payload.getFloat64(at, true), LONGEST_RANGE_M) : Number.NaN,
      rangeSigmaM: 0.01 * 2 ** (payload.getUint8(at + 27) & 15),
      // The receiver's phase of BeiDou's geostationary satellites is half a cycle from RINEX's.
      phaseCycles: signal.endsWith("I") && sendsD2(id, sigId) ? phaseCycles + 0.5 : phaseCycles,
      phaseSigmaM: hasPhase ? 0.004 * Math.max(1, phaseSigmaSteps) * wavelengthM : Number.NaN,
      lossOfLock: (slipped ? LOCK_LOST : 0) | (status & TRACKING.halfCycleKnown ? 0 : HALF_CYCLE),
      dopplerHz: within(payload.getFloat32(at + 16, true), 1e6),
      dopplerSigmaMS: 0.002 * 2 ** (payload.getUint8(at + 29) & 15) * wavelengthM,
      strengthDbHz: payload.getUint8(at + 26),
      glonassChannel,
    };
  }

  /** Lock that is younger than the gap since the last phase was lost in that gap, however long it has been held since. */
  private hasSlipped(key: string, lock: Lock): boolean {
    const last = this.locks.get(key);
    this.locks.set(key, lock);
    if (!last || lock.lockMs === 0) return true;
    const gapMs = Math.min(1000 * (lock.time - last.time), LONGEST_LOCK_MS);
    return lock.lockMs < Math.max(last.lockMs, gapMs) || lock.halfCycleBits !== last.halfCycleBits;
  }
}

function rawSignal(payload: DataView, at: number): RawMeasurement | null {
  const id = oldUbxSatellite(payload.getUint8(at + 20));
  if (!id || !"GSJ".includes(systemOf(id))) return null;
  return {
    id,
    signal: "1C",
    rangeM: within(payload.getFloat64(at + 8, true), LONGEST_RANGE_M),
    rangeSigmaM: Number.NaN,
    phaseCycles: within(payload.getFloat64(at, true), 1e9),
    phaseSigmaM: Number.NaN,
    lossOfLock: payload.getUint8(at + 23) & (LOCK_LOST | HALF_CYCLE),
    dopplerHz: within(payload.getFloat32(at + 16, true), 1e6),
    dopplerSigmaMS: Number.NaN,
    strengthDbHz: payload.getInt8(at + 22),
    glonassChannel: null,
  };
}
