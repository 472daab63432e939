import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import type { ObservationEpoch, SatelliteObservations } from "../../../gnss/observations.ts";
import { carrierHz, type GnssSystem, prnOf, systemOf } from "../../../gnss/satellites.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { concatBytes } from "../../io/bytes.ts";
import { BitWriter } from "../bits.ts";
import { frame } from "../frames.ts";
import { coarseLockIndicator, fineLockIndicator, HALF_CYCLE, LOCK_LOST } from "../locks.ts";
import { tagOfTime } from "../time-tags.ts";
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
  msmType,
  prnOffset,
  ROUGH_STEPS_PER_MS,
} from "./msm-layout.ts";

/** The fine phase reaches 2^-8 ms, or 1171 m, from the rough range. */
const PHASE_RANGE_M = 1170;
const UNKNOWN_CHANNEL = 15;

/** Lengths and rates are relative to the satellite's rough ones. */
interface Cell {
  readonly place: number;
  readonly codeM: number;
  readonly phaseM: number;
  readonly rateMS: number;
  readonly lockS: number;
  readonly halfCycle: boolean;
  readonly strengthDbHz: number;
}

interface Row {
  readonly system: GnssSystem;
  readonly place: number;
  readonly roughSteps: number;
  readonly roughRateMS: number;
  readonly extra: number;
  readonly cells: readonly Cell[];
}

const signalPlaces = (rows: readonly Row[]): number[] =>
  [...new Set(rows.flatMap(({ cells }) => cells.map(({ place }) => place)))].sort((a, b) => a - b);

/** Packs rows, which are in order of system and number, into messages of one system and at most 64 cells. */
function splitIntoMessages(rows: readonly Row[]): Row[][] {
  const messages: Row[][] = [];
  for (const row of rows) {
    const last = messages.at(-1);
    const fits =
      last?.[0].system === row.system && (last.length + 1) * signalPlaces([...last, row]).length <= MAX_CELLS;
    if (fits) last.push(row);
    else messages.push([row]);
  }
  return messages;
}

/**
 * Encodes one station's epochs as MSM frames, as a receiver would: loss-of-lock bits become lock times, and each arc's
 * phase is moved by whole cycles if it lies too far from the code. Signals that MSM has no place for are left out.
 */
export class MsmWriter {
  private readonly arcs = new Map<string, { readonly since: GpsTime; readonly shiftCycles: number }>();

  constructor(
    private readonly level: MsmLevel = 7,
    private readonly stationNumber = 0,
    /** The lock time that an arc starts with. */
    private readonly firstLockS = 0,
  ) {}

  /** Epochs must come in time order. */
  write(epoch: ObservationEpoch): Uint8Array {
    if (epoch.powerFailure) this.arcs.clear();
    const satellites = epoch.satellites.toSorted((a, b) => (a.id < b.id ? -1 : 1));
    const messages = splitIntoMessages(satellites.flatMap((satellite) => this.rowOf(satellite, epoch) ?? []));
    return concatBytes(messages.map((rows, i) => frame(this.message(rows, epoch.time, i + 1 < messages.length))));
  }

  private rowOf({ id, types, values, lossOfLock }: SatelliteObservations, epoch: ObservationEpoch): Row | null {
    const system = systemOf(id);
    const place = prnOf(id) - prnOffset(system);
    const rangeM = values[types.findIndex((type, index) => type[0] === "C" && values[index] > 0)];
    const roughSteps = Math.round((rangeM / METERS_PER_MS) * ROUGH_STEPS_PER_MS);
    if (!(roughSteps < INVALID_WHOLE_MS * ROUGH_STEPS_PER_MS && place >= 1 && place <= 64)) return null;
    const roughM = (roughSteps / ROUGH_STEPS_PER_MS) * METERS_PER_MS;
    const channel = system === "R" ? (epoch.station.glonassChannels.get(id) ?? Number.NaN) : 0;

    let roughRateMS = Number.NaN;
    const cells: Cell[] = [];
    for (const [signalPlace, signal] of MSM_SIGNALS[system]) {
      const indices = ["C", "L", "D", "S"].map((kind) => types.indexOf(kind + signal));
      const [codeM, phaseCycles, dopplerHz, strengthDbHz] = indices.map((index) => values[index] || Number.NaN);
      if (Number.isNaN(codeM) && Number.isNaN(phaseCycles)) continue;
      const wavelengthM = SPEED_OF_LIGHT_M_S / (carrierHz(system, Number(signal[0]), channel) ?? Number.NaN);
      const bits = lossOfLock[indices[1]] ?? 0;
      if (bits & LOCK_LOST) this.arcs.delete(id + signal);
      if (Number.isNaN(roughRateMS)) roughRateMS = Math.round(-dopplerHz * wavelengthM);
      cells.push({
        place: signalPlace,
        codeM: codeM - roughM,
        ...this.trackArc(id + signal, epoch.time, phaseCycles * wavelengthM - roughM, wavelengthM),
        rateMS: -dopplerHz * wavelengthM - roughRateMS,
        halfCycle: (bits & HALF_CYCLE) !== 0,
        strengthDbHz,
      });
    }
    const extra = system !== "R" ? 0 : Number.isNaN(channel) ? UNKNOWN_CHANNEL : channel + CHANNEL_BIAS;
    return cells.length > 0 ? { system, place, roughSteps, roughRateMS, extra, cells } : null;
  }

  private trackArc(key: string, time: GpsTime, phaseM: number, wavelengthM: number): Pick<Cell, "phaseM" | "lockS"> {
    if (Number.isNaN(phaseM)) return { phaseM, lockS: 0 };
    let arc = this.arcs.get(key);
    if (!arc || Math.abs(phaseM - arc.shiftCycles * wavelengthM) > PHASE_RANGE_M) {
      // Half the range is left for the rough range's rounding and for the ionosphere.
      arc = { since: time, shiftCycles: Math.abs(phaseM) < PHASE_RANGE_M / 2 ? 0 : Math.round(phaseM / wavelengthM) };
      this.arcs.set(key, arc);
    }
    return { phaseM: phaseM - arc.shiftCycles * wavelengthM, lockS: this.firstLockS + time - arc.since };
  }

  private message(rows: readonly Row[], time: GpsTime, moreFollow: boolean): Uint8Array {
    const { system } = rows[0];
    const signals = signalPlaces(rows);
    const satellites = rows.map(({ place }) => place);
    const cellPlaces = rows.flatMap(({ cells }, row) =>
      cells.map(({ place }) => row * signals.length + signals.indexOf(place) + 1),
    );
    const bits = new BitWriter().unsigned(12, msmType(system, this.level)).unsigned(12, this.stationNumber);
    bits.unsigned(30, tagOfTime(system, time)).unsigned(1, Number(moreFollow)).unsigned(18, 0);
    bits.mask(64, satellites).mask(32, signals);
    bits.mask(rows.length * signals.length, cellPlaces);

    const rates = hasRates(this.level);
    for (const { roughSteps } of rows) bits.unsigned(8, Math.floor(roughSteps / ROUGH_STEPS_PER_MS));
    if (rates) for (const { extra } of rows) bits.unsigned(4, extra);
    for (const { roughSteps } of rows) bits.unsigned(10, roughSteps % ROUGH_STEPS_PER_MS);
    if (rates) for (const { roughRateMS } of rows) bits.signedOrNaN(14, roughRateMS);

    const cells = rows.flatMap((row) => row.cells);
    const fields = cellFields(this.level);
    const lockIndicator = this.level >= 6 ? fineLockIndicator : coarseLockIndicator;
    for (const { codeM } of cells) bits.signedOrNaN(fields.codeBits, codeM / METERS_PER_MS / fields.codeStepMs);
    for (const { phaseM } of cells) bits.signedOrNaN(fields.phaseBits, phaseM / METERS_PER_MS / fields.phaseStepMs);
    for (const { lockS } of cells) bits.unsigned(fields.lockBits, lockIndicator(lockS));
    for (const { halfCycle } of cells) bits.unsigned(1, Number(halfCycle));
    for (const { strengthDbHz } of cells) {
      bits.unsigned(fields.strengthBits, strengthDbHz > 0 ? Math.min(63, strengthDbHz) / fields.strengthStepDbHz : 0);
    }
    if (rates) for (const { rateMS } of cells) bits.signedOrNaN(15, rateMS / FINE_RATE_STEP_M_S);
    return bits.finish();
  }
}
