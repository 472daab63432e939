// Android gives the times of sending and of receipt. A range is their difference.
import { SPEED_OF_LIGHT_M_S } from "../../../gnss/constants.ts";
import { carrierHz, type GnssSystem, satelliteId } from "../../../gnss/satellites.ts";
import { BEIDOU_OFFSET_S, DAY_S, type GpsTime, gpsTime, gpsToUtc, leapSeconds, WEEK_S } from "../../../gnss/time.ts";
import { HALF_CYCLE, LOCK_LOST, type RawMeasurement } from "../raw-epochs.ts";
import { BadRow, type RawRow } from "./rows.ts";

/** The phone's clock at one epoch. GPS time is `ticksNs − fullBiasNs − biasNs`. */
export interface PhoneClock {
  readonly ticksNs: bigint;
  readonly fullBiasNs: bigint;
  readonly biasNs: number;
  /** Changes whenever the clock has been stopped. */
  readonly discontinuities: number;
  readonly time: GpsTime;
}

interface Constellation {
  readonly system: GnssSystem;
  /** What to take off Svid, and the highest number then. */
  readonly numbers: readonly [offset: number, most: number];
  /** For rows with no CodeType. The first is that of rows with no frequency either. */
  readonly signals: readonly string[];
}

const CONSTELLATIONS: Readonly<Record<number, Constellation>> = {
  1: { system: "G", numbers: [0, 32], signals: ["1C", "5Q", "2L"] },
  3: { system: "R", numbers: [0, 32], signals: ["1C", "2C"] },
  4: { system: "J", numbers: [192, 10], signals: ["1C", "5Q", "2L"] },
  5: { system: "C", numbers: [0, 63], signals: ["2I", "1P", "5P", "7I", "6I"] },
  6: { system: "E", numbers: [0, 36], signals: ["1C", "5Q", "7Q", "6C"] },
  7: { system: "I", numbers: [0, 14], signals: ["5A", "1P"] },
};

/** The bits of State: any kind of code lock, and a time of week, or for GLONASS of day, that is decoded or known. */
const STATE = { codeLock: 1 | 1024, timeOfWeek: 8 | 16_384, timeOfDay: 128 | 32_768, ambiguous: 16 };
/** Galileo's time is known modulo 100 ms with E1C's secondary code or E1B's page, or with any pilot's secondary code. */
const GALILEO_STATE = { e1: 2048 | 4096, secondaryCode: 65_536 };
const GALILEO_PILOTS = ["1C", "5Q", "7Q", "6C"];
const GALILEO_CODE_NS = 100_000_000n;
/** The bits of AccumulatedDeltaRangeState. */
const PHASE = { valid: 1, resetOrSlip: 2 | 4, halfCycleResolved: 8, halfCycleReported: 16 };

const BILLION = 1_000_000_000n;
const METERS_PER_NS = SPEED_OF_LIGHT_M_S / 1e9;
const MOSCOW_S = 3 * 3600;
/** From 1990 to 2100. */
const TIMES_S = [3e8, 3.8e9] as const;
/** Wide enough for a clock that is some milliseconds off. */
const RANGES_M = [1.5e7, 4.6e7] as const;
/** Phones write a second for a time that they do not have. */
const WORST_SIGMA_NS = 10_000;
/** Takes in GLONASS's channels, and tells BeiDou's B1I from its B1C. */
const BAND_REACH_HZ = 6e6;

/** Phones write the largest float, or the speed of light, for an uncertainty that they do not have. */
const statedSigma = (sigma: number): number => (sigma > 0 && sigma < 1e4 ? sigma : Number.NaN);

/** Null until the phone has GPS time. */
export function clockOf(row: RawRow): PhoneClock | null {
  const [ticksNs, stated] = [row.nanoseconds("TimeNanos"), row.nanoseconds("FullBiasNanos")];
  if (ticksNs === null) throw new BadRow("TimeNanos is empty");
  if (!stated) return null;
  // Some early phones have the sign wrong.
  const fullBiasNs = stated > 0n ? -stated : stated;
  const biasNs = row.number("BiasNanos") || 0;
  const wholeNs = ticksNs - fullBiasNs;
  const time = gpsTime(Number(wholeNs / BILLION) + (Number(wholeNs % BILLION) - biasNs) / 1e9);
  if (!(time > TIMES_S[0] && time < TIMES_S[1])) throw new BadRow("TimeNanos and FullBiasNanos give no date of GPS");
  return { ticksNs, fullBiasNs, biasNs, discontinuities: row.number("HardwareClockDiscontinuityCount") || 0, time };
}

/** From sending to the epoch. Each system counts its own week, and GLONASS the day in Moscow. */
function flightNs(system: GnssSystem, clock: PhoneClock, sentNs: bigint): number {
  const aheadS = system === "R" ? MOSCOW_S - leapSeconds(gpsToUtc(clock.time)) : system === "C" ? -BEIDOU_OFFSET_S : 0;
  const periodNs = BigInt(system === "R" ? DAY_S : WEEK_S) * BILLION;
  const apartNs = clock.ticksNs - clock.fullBiasNs + BigInt(aheadS) * BILLION - sentNs + periodNs / 2n;
  return Number((apartNs % periodNs) - periodNs / 2n) - clock.biasNs;
}

/** A Galileo signal takes 60 to 110 ms, so its time modulo 100 ms gives the flight with no ambiguity. */
function galileoFlightNs(clock: PhoneClock, sentNs: bigint): number {
  const shortestNs = GALILEO_CODE_NS / 2n;
  return (
    Number(((clock.ticksNs - clock.fullBiasNs - sentNs - shortestNs) % GALILEO_CODE_NS) + shortestNs) - clock.biasNs
  );
}

const hasGalileoCode = (state: number, signal: string): boolean =>
  (state & GALILEO_STATE.e1) !== 0 || ((state & GALILEO_STATE.secondaryCode) !== 0 && GALILEO_PILOTS.includes(signal));

function signalOf({ system, signals }: Constellation, frequencyHz: number, codeType: string): string | undefined {
  const isOnBand = (signal: string): boolean =>
    Math.abs((carrierHz(system, Number(signal[0])) ?? 0) - frequencyHz) < BAND_REACH_HZ;
  const usual = frequencyHz > 0 ? signals.find(isOnBand) : signals[0];
  // BeiDou's B2a has no Q, though phones call its pilot so.
  const isNamed = /^[A-Z]$/.test(codeType) && !(system === "C" && usual === "5P" && codeType === "Q");
  return usual && isNamed ? usual[0] + codeType : usual;
}

function glonassChannelOf(band: number, frequencyHz: number): number | null {
  const [centreHz, nextHz] = [0, 1].map((channel) => carrierHz("R", band, channel) as number);
  const channel = Math.round((frequencyHz - centreHz) / (nextHz - centreHz)) + 0;
  return channel >= -7 && channel <= 6 ? channel : null;
}

/**
 * A row's measurement, or why it has none, in words that follow a count. `start` is the first clock since the last
 * discontinuity: the phone keeps revising its bias, which moves the code, so the phase is moved with it.
 */
export function measurementOf(row: RawRow, clock: PhoneClock, start: PhoneClock): RawMeasurement | string {
  const constellation = CONSTELLATIONS[row.number("ConstellationType")];
  if (!constellation) return "of SBAS or an unknown system";
  const { system, numbers } = constellation;
  const [number, state, sentNs] = [
    row.number("Svid") - numbers[0],
    row.number("State"),
    row.nanoseconds("ReceivedSvTimeNanos"),
  ];
  const statedHz = row.number("CarrierFrequencyHz");
  const signal = signalOf(constellation, statedHz, row.text("CodeType"));
  const sigmaNs = row.number("ReceivedSvTimeUncertaintyNanos");
  if (!Number.isInteger(number) || number < 1 || number > numbers[1]) return "with no satellite number";
  if (!signal) return "on an unknown frequency";
  const isModulo = system === "E" && hasGalileoCode(state, signal);
  if (!isModulo && !(state & STATE.codeLock)) return "with no code lock";
  if (state & STATE.ambiguous) return "with an ambiguous millisecond";
  const hasTime = isModulo || state & (system === "R" ? STATE.timeOfDay : STATE.timeOfWeek);
  if (!hasTime || sigmaNs > WORST_SIGMA_NS || sentNs === null) return "with no full time of sending";

  // A signal may be measured a little after its epoch, and is carried back to it.
  const lateNs = row.number("TimeOffsetNanos") || 0;
  const rateMS = row.number("PseudorangeRateMetersPerSecond");
  const movedM = ((rateMS || 0) * lateNs) / 1e9;
  const rangeM =
    ((isModulo ? galileoFlightNs(clock, sentNs) : flightNs(system, clock, sentNs)) + lateNs) * METERS_PER_NS - movedM;
  if (!(rangeM > RANGES_M[0] && rangeM < RANGES_M[1])) return "with an impossible range";

  const band = Number(signal[0]);
  const glonassChannel = system === "R" ? glonassChannelOf(band, statedHz) : null;
  const isTuned = system !== "R" || glonassChannel !== null;
  const cyclesPerM = isTuned
    ? (carrierHz(system, band, glonassChannel ?? 0) as number) / SPEED_OF_LIGHT_M_S
    : Number.NaN;
  const phaseState = row.number("AccumulatedDeltaRangeState");
  const hasSlipped = (phaseState & PHASE.resetOrSlip) !== 0;
  const revisedM = (Number(clock.fullBiasNs - start.fullBiasNs) + clock.biasNs - start.biasNs) * METERS_PER_NS;
  const phaseM = row.number("AccumulatedDeltaRangeMeters") - revisedM - movedM;
  const isHalfOpen = (phaseState & (PHASE.halfCycleReported | PHASE.halfCycleResolved)) === PHASE.halfCycleReported;
  return {
    id: satelliteId(system, number),
    signal,
    rangeM,
    rangeSigmaM: sigmaNs > 0 ? sigmaNs * METERS_PER_NS : Number.NaN,
    phaseCycles: phaseState & PHASE.valid && !hasSlipped && Math.abs(phaseM) < 1e9 ? phaseM * cyclesPerM : Number.NaN,
    lossOfLock: (hasSlipped || !(phaseState & PHASE.valid) ? LOCK_LOST : 0) | (isHalfOpen ? HALF_CYCLE : 0),
    dopplerHz: Math.abs(rateMS) < 1e5 ? -rateMS * cyclesPerM : Number.NaN,
    phaseSigmaM: statedSigma(row.number("AccumulatedDeltaRangeUncertaintyMeters")),
    dopplerSigmaMS: statedSigma(row.number("PseudorangeRateUncertaintyMetersPerSecond")),
    strengthDbHz: row.number("Cn0DbHz"),
    glonassChannel,
  };
}
