import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { type Codes, ionosphereFreeShare, type TimingSystem } from "../../gnss/model/codes.ts";
import type { ObservationEpoch, SatelliteObservations } from "../../gnss/observations.ts";
import { carrierHz, type GnssSystem, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { CLASS_NOISE_M, CODE_NOISE_M, type Pseudorange } from "./rays.ts";

/** A satellite's measurements on the chosen codes, combined where there are two. */
export interface Signal extends Pseudorange {
  readonly codes: Codes;
  /** NaN where missing. */
  readonly phaseM: number;
  /** First phase minus second; NaN on one frequency. */
  readonly geometryFreeM: number;
  /** The delay on the first frequency that the two codes show, with their biases; NaN on one frequency. */
  readonly codeIonosphereM: number;
  readonly lockLost: boolean;
  /** The phase may be half a cycle off. */
  readonly halfCycle: boolean;
  /** These four are of the first band, and NaN where the receiver does not give them. */
  readonly phaseSigmaM: number;
  readonly rangeRateMS: number;
  readonly rangeRateSigmaMS: number;
  readonly strengthDbHz: number;
}

export interface SignalOptions {
  readonly systems: readonly TimingSystem[];
  readonly dual: boolean;
  /** RINEX 3 codes to use in place of the best that the receiver has, such as `C1C`. */
  readonly codes?: readonly string[];
  /** Of one code at the zenith. By default, what suits the kind of receiver, or its own figure if that is more. */
  readonly noiseM?: number;
  /** Prefers C/A to the P code on GPS L1, as a single-frequency receiver has it. */
  readonly civil?: boolean;
  /** Has the readers keep Doppler and signal strength, which only PPP uses. */
  readonly doppler?: boolean;
}

const codesOf = (band: number, modes: string): string[] => [...modes].map((mode) => `C${band}${mode}`);

/** Best first: the codes to which satellite clocks refer need no bias. */
const PREFERENCES: Readonly<Record<TimingSystem, readonly [string[], string[]]>> = {
  G: [codesOf(1, "WPYCLXS"), [...codesOf(2, "WPYDLXSC"), ...codesOf(5, "QXI")]],
  E: [codesOf(1, "CXB"), [...codesOf(5, "QXI"), ...codesOf(7, "QXI")]],
};
/** A code wins on preference if it has this share of the satellites of the most widely tracked. */
const LEAST_SHARE = 0.75;
/** How long the chosen codes may be absent from every satellite before others are chosen. */
const RESELECT_AFTER_S = 600;
const LOCK_LOST = 1;
const HALF_CYCLE = 2;
/** Outside this range, a strength is not in dB-Hz. */
const STRENGTHS_DB_HZ = [10, 65];

export const isTimingCode = (code: string): boolean => Object.values(PREFERENCES).flat(2).includes(code);

/** Whether a timing solution can use an observation type; readers skip the rest. */
export function isTimingType({ systems, dual, doppler }: SignalOptions, system: GnssSystem, type: string): boolean {
  if (!systems.includes(system as TimingSystem) || !(doppler ? "CLDS" : "CL").includes(type[0])) return false;
  const [first, second] = PREFERENCES[system as TimingSystem];
  return (dual && "CL".includes(type[0]) ? [...first, ...second] : first).includes(`C${type.slice(1)}`);
}

function codeValue({ types, values }: SatelliteObservations, code: string): number {
  return values[types.indexOf(code)] || Number.NaN;
}

/** Where a code's phase, Doppler or strength is, or else any other's on its band: phases differ by a constant. */
function indexOn({ types, values }: SatelliteObservations, kind: string, code: string): number {
  let other = -1;
  for (let at = 0; at < types.length; at++) {
    const type = types[at];
    if (type[0] !== kind || type[1] !== code[1]) continue;
    if (type[2] === code[2]) return at;
    if (other < 0 && values[at]) other = at;
  }
  return other;
}

/** In metres, with its loss-of-lock bits. */
function phaseOn(satellite: SatelliteObservations, code: string): [number, number] {
  const index = indexOn(satellite, "L", code);
  const wavelengthM = SPEED_OF_LIGHT_M_S / (carrierHz(systemOf(satellite.id), Number(code[1])) ?? Number.NaN);
  return [(satellite.values[index] || Number.NaN) * wavelengthM, satellite.lossOfLock[index] ?? 0];
}

/** The strength of an encrypted code is that of its codeless tracking, and is not comparable. */
function strengthOf(satellite: SatelliteObservations, code: string): number {
  const index = indexOn(satellite, "S", code);
  const strengthDbHz = index < 0 || "WPY".includes(satellite.types[index][2]) ? Number.NaN : satellite.values[index];
  return strengthDbHz >= STRENGTHS_DB_HZ[0] && strengthDbHz <= STRENGTHS_DB_HZ[1] ? strengthDbHz : Number.NaN;
}

function signalOf(satellite: SatelliteObservations, codes: Codes, usualM: number, isSet: boolean): Signal | null {
  const share = codes.secondShare;
  const firstM = codeValue(satellite, codes.first);
  const [firstPhaseM, firstFlags] = phaseOn(satellite, codes.first);
  const [secondPhaseM, secondFlags] = codes.second ? phaseOn(satellite, codes.second) : [Number.NaN, 0];
  const codeIonosphereM = codes.second ? share * (codeValue(satellite, codes.second) - firstM) : Number.NaN;
  const rangeM = codes.second ? firstM - codeIonosphereM : firstM;
  if (Number.isNaN(rangeM)) return null;
  const geometryFreeM = firstPhaseM - secondPhaseM;
  const statedM = satellite.codeSigmasM?.[satellite.types.indexOf(codes.first)] || 0;
  const doppler = indexOn(satellite, "D", codes.first);
  const noiseM = isSet ? usualM : Math.max(usualM, statedM);
  return {
    id: satellite.id,
    codes,
    rangeM,
    noiseM: noiseM * Math.sqrt((1 + share) ** 2 + share ** 2),
    weightScale: (usualM / noiseM) ** 2,
    phaseM: codes.second ? firstPhaseM + share * geometryFreeM : firstPhaseM,
    geometryFreeM,
    codeIonosphereM,
    lockLost: ((firstFlags | secondFlags) & LOCK_LOST) !== 0,
    halfCycle: ((firstFlags | secondFlags) & HALF_CYCLE) !== 0,
    phaseSigmaM: satellite.phaseSigmasM?.[indexOn(satellite, "L", codes.first)] ?? Number.NaN,
    rangeRateMS: doppler < 0 ? Number.NaN : (-(satellite.values[doppler] || Number.NaN) * SPEED_OF_LIGHT_M_S) / L1_HZ,
    rangeRateSigmaMS: satellite.dopplerSigmasMS?.[doppler] ?? Number.NaN,
    strengthDbHz: strengthOf(satellite, codes.first),
  };
}

/**
 * Takes the same codes from every satellite of a system, epoch after epoch. A receiver delays each code differently,
 * so mixing them would move the clock by nanoseconds.
 */
export class SignalPicker {
  /** Every choice so far, such as `G C1W+C2W`. A second for one system means that the clock may step. */
  readonly choices: string[] = [];
  private readonly chosen = new Map<TimingSystem, { codes: Codes; lastSeen: GpsTime }>();

  constructor(private readonly options: SignalOptions) {}

  pick({ time, satellites, station: { receiverClass } }: ObservationEpoch): Signal[] {
    const { noiseM } = this.options;
    const usualM = noiseM ?? (receiverClass ? CLASS_NOISE_M[receiverClass] : CODE_NOISE_M);
    return this.options.systems.flatMap((system) => {
      const members = satellites.filter(({ id }) => id[0] === system);
      const signalsOn = (codes: Codes): Signal[] =>
        members
          .map((member) => signalOf(member, codes, usualM, noiseM !== undefined))
          .filter((signal) => signal !== null);
      const held = this.chosen.get(system);
      const signals = held ? signalsOn(held.codes) : [];
      if (held && signals.length > 0) held.lastSeen = time;
      if (held && time - held.lastSeen <= RESELECT_AFTER_S) return signals;
      const codes = this.choose(system, members);
      if (!codes) return [];
      this.chosen.set(system, { codes, lastSeen: time });
      this.choices.push(`${system} ${codes.first}${codes.second ? `+${codes.second}` : ""}`);
      return signalsOn(codes);
    });
  }

  private choose(system: TimingSystem, members: readonly SatelliteObservations[]): Codes | null {
    const [first, second] = PREFERENCES[system].map((preferred) => {
      const named = preferred.filter((code) => this.options.codes?.includes(code));
      const civil = this.options.civil ? preferred.filter((code) => code === "C1C") : [];
      const candidates = named.length > 0 ? named : [...civil, ...preferred];
      const counts = candidates.map((code) => members.filter((member) => codeValue(member, code) > 0).length);
      return candidates.find((_, index) => counts[index] >= Math.max(1, LEAST_SHARE * Math.max(...counts)));
    });
    if (!first || !this.options.dual) return first ? { first, second: null, secondShare: 0 } : null;
    return second ? { first, second, secondShare: ionosphereFreeShare(system, second) } : null;
  }
}
