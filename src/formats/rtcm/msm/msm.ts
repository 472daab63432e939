import { SlantwiseError } from "../../../errors.ts";
import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import { carrierHz, type GnssSystem, type SatelliteId, satelliteId } from "../../../gnss/satellites.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { BitReader } from "../bits.ts";
import { coarseLockS, fineLockS, LockTracker } from "../locks.ts";
import type { GlonassChannels, Measurement, MeasurementReader, ObservationHeader } from "../measurements.ts";
import {
  CHANNEL_BIAS,
  cellFields,
  FINE_RATE_STEP_M_S,
  hasRates,
  INVALID_WHOLE_MS,
  MAX_CELLS,
  METERS_PER_MS,
  MSM_SIGNALS,
  type MsmLevel,
  prnOffset,
  ROUGH_STEPS_PER_MS,
} from "./msm-layout.ts";

const MASKS_AT_BIT = 73;

/** What a satellite's signals have in common. */
interface RoughRange {
  readonly id: SatelliteId;
  readonly rangeM: number;
  readonly rateMS: number;
}

export function readMsmHeader(payload: Uint8Array, system: GnssSystem, level: MsmLevel): ObservationHeader {
  const bits = new BitReader(payload, 12);
  const stationNumber = bits.unsigned(12);
  return { system, stationNumber, timeTag: bits.unsigned(30), moreFollow: bits.unsigned(1) === 1, rank: level };
}

/** Decodes MSM4 to MSM7. Fields come column by column: every cell's code, then every cell's phase, and so on. */
export class MsmReader implements MeasurementReader {
  private readonly locks = new LockTracker();

  constructor(
    private readonly system: GnssSystem,
    private readonly level: MsmLevel,
    private readonly channels: GlonassChannels,
  ) {}

  read(payload: Uint8Array, time: GpsTime, keep: boolean): Measurement[] {
    const bits = new BitReader(payload, MASKS_AT_BIT);
    const satellites = bits.mask(64);
    const signals = bits.mask(32);
    if (satellites.length * signals.length > MAX_CELLS) {
      throw new SlantwiseError("bad-input", `an MSM message has more than ${MAX_CELLS} cells`);
    }
    const cells = bits.mask(satellites.length * signals.length);
    const satelliteData = bits.section(satellites.length * (hasRates(this.level) ? 36 : 18));
    const fields = cellFields(this.level);
    const widths = [fields.codeBits, fields.phaseBits, fields.lockBits, 1, fields.strengthBits];
    const [codes, phases, lockTimes, halfCycles, strengths] = widths.map((width) => bits.section(cells.length * width));
    const rates = hasRates(this.level) ? bits.section(cells.length * 15) : null;
    const ranges = keep ? this.readRoughRanges(satelliteData, satellites) : null;
    const lockS = this.level >= 6 ? fineLockS : coarseLockS;

    const measurements: Measurement[] = [];
    for (const cell of cells) {
      const row = Math.floor((cell - 1) / signals.length);
      const place = signals[(cell - 1) % signals.length];
      const key = satellites[row] * 32 + place;
      const finePhaseM = phases.signedOrNaN(fields.phaseBits) * fields.phaseStepMs * METERS_PER_MS;
      const lockTimeS = lockS(lockTimes.unsigned(fields.lockBits));
      const halfCycle = halfCycles.unsigned(1) === 1;
      if (!Number.isNaN(finePhaseM)) this.locks.update(key, time, lockTimeS, halfCycle);
      if (!ranges) continue;

      const { id, rangeM, rateMS } = ranges[row];
      const codeM = rangeM + codes.signedOrNaN(fields.codeBits) * fields.codeStepMs * METERS_PER_MS;
      const strengthDbHz = strengths.unsigned(fields.strengthBits) * fields.strengthStepDbHz || Number.NaN;
      const fineRateMS = rates && rates.signedOrNaN(15) * FINE_RATE_STEP_M_S;
      const signal = MSM_SIGNALS[this.system].get(place);
      if (!signal) continue;
      const frequencyHz = this.frequencyHz(id, signal);
      const phaseCycles = ((rangeM + finePhaseM) * frequencyHz) / SPEED_OF_LIGHT_M_S;
      const dopplerHz = fineRateMS === null ? null : (-(rateMS + fineRateMS) * frequencyHz) / SPEED_OF_LIGHT_M_S;
      const lossOfLock = Number.isNaN(phaseCycles) ? 0 : this.locks.report(key);
      measurements.push({ id, signal, codeM, phaseCycles, dopplerHz, strengthDbHz, lossOfLock });
    }
    return measurements;
  }

  private readRoughRanges(bits: BitReader, satellites: readonly number[]): RoughRange[] {
    const wholes = bits.section(satellites.length * 8);
    const extras = hasRates(this.level) ? bits.section(satellites.length * 4) : null;
    const fractions = bits.section(satellites.length * 10);
    return satellites.map((place) => {
      const id = satelliteId(this.system, place + prnOffset(this.system));
      if (extras && this.system === "R") this.channels.learnChannel(id, extras.unsigned(4) - CHANNEL_BIAS);
      const wholeMs = wholes.unsigned(8);
      const rangeMs = wholeMs + fractions.unsigned(10) / ROUGH_STEPS_PER_MS;
      const isValid = wholeMs !== INVALID_WHOLE_MS && rangeMs > 0;
      return {
        id,
        rangeM: isValid ? rangeMs * METERS_PER_MS : Number.NaN,
        rateMS: extras ? bits.signedOrNaN(14) : Number.NaN,
      };
    });
  }

  /** NaN for a GLONASS satellite until its channel is known: a guess would make every phase wrong. */
  private frequencyHz(id: SatelliteId, signal: string): number {
    const channel = this.system === "R" ? (this.channels.channelOf(id) ?? Number.NaN) : 0;
    return carrierHz(this.system, Number(signal[0]), channel) ?? Number.NaN;
  }
}
