// Turns SSR epochs and ephemerides into range corrections. docs/reference/ssr.md has the method.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { ephemerisRanging } from "../../gnss/model/broadcast-ranging.ts";
import { type MovingState, motionOf } from "../../gnss/model/satellite.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import {
  ephemerisOfSsr,
  SSR_MAX_AGE_S,
  type SsrEpoch,
  type SsrSatellite,
  ssrSatellites,
  ssrSeriesKey,
} from "../../gnss/orbits/ssr.ts";
import type { Products } from "../../gnss/products.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { countUpTo, seriesByKey } from "../../gnss/series.ts";
import { groupBy, quantile } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot } from "../../gnss/vectors.ts";
import {
  independentErrors,
  type OrbitVector,
  type RangeCorrections,
  type SatelliteCorrection,
  TYPICAL_CLOCK_WALK_M_PER_ROOT_S,
} from "../corrections.ts";
import { type CheckedBiases, checkedBiases, MIN_BIASES } from "./biases.ts";

/** Why SSR, or a part of it, is not used. */
export const SSR_PROBLEMS = {
  undated: "an SSR capture gives no date, and its issues of data match no week of the ephemerides",
  noEphemeris: "most SSR corrections name ephemerides that are missing",
  centreOfMass: "the SSR orbits are of the centre of mass, and are not used: take an SSRA mount point, not SSRC",
  biasesRefused: "the SSR code biases disagree with the broadcast group delays, and are not used",
} as const;
export type SsrProblem = keyof typeof SSR_PROBLEMS;

const SPAN_S = 300;
/** Real corrections are a few metres at most. Beyond this the satellite is manoeuvring, or the message is wrong. */
const MAX_ORBIT_M = 10;
/**
 * Broadcast orbits are of the antenna, so for the centre of mass all radial terms are well below zero. The test is on
 * their upper quartile, since those of GPS block III are −0.8 m for the antenna too.
 */
const CENTRE_OF_MASS_RADIAL_M = -0.35;
const MIN_SATELLITES_FOR_QUARTILE = 8;
/** For a stream that states no accuracy. Most are better, and Galileo HAS is about this. */
const DEFAULT_URA_M = 0.1;
const LEAST_URA_M = 0.03;
const ORBIT_SIGMA_M = 0.05;
const BIAS_SIGMA_M = 0.05;
/** Another solution is taken only if it has this many times the satellites, since a change moves the clocks' reference. */
const SWITCH_RATIO = 1.5;

/** One epoch of one solution, applied. */
interface Applied {
  readonly corrections: readonly SatelliteCorrection[];
  /** Satellites whose correction names an ephemeris that is not held. */
  readonly unmatched: readonly SatelliteId[];
}

const timeOf = ({ time }: SsrEpoch): number => time;
const negated = ([radial, along, cross]: OrbitVector): OrbitVector => [-radial, -along, -cross];

/**
 * The clock that SSR corrects, minus `keplerState`'s. It is the polynomial as broadcast, with no shift from E5b to E5a,
 * and its relativistic term is −2 r·v/c², which differs from the ephemeris's own by up to 2 cm.
 */
function clockConventionM(
  ephemeris: KeplerEphemeris,
  { positionM, velocityMS, clockS }: MovingState,
  time: GpsTime,
): number {
  const sinceS = time - ephemeris.toc;
  const polynomialS =
    ephemeris.clockBiasS + sinceS * (ephemeris.clockDriftSPerS + sinceS * ephemeris.clockDriftRateSPerS2);
  return SPEED_OF_LIGHT_M_S * (polynomialS - clockS) - (2 * dot(positionM, velocityMS)) / SPEED_OF_LIGHT_M_S;
}

interface Matched extends SsrSatellite {
  readonly ephemeris: KeplerEphemeris;
  readonly broadcast: MovingState;
}

function correctionOf(
  { ephemeris, broadcast, orbitM, orbitRateMS, clockM: [offsetM, ...ratesM], uraM }: Matched,
  time: GpsTime,
  biases: CheckedBiases | undefined,
): SatelliteCorrection {
  return {
    ephemeris,
    source: "ssr",
    time,
    orbitM: [negated(orbitM), negated(orbitRateMS)],
    clockM: [offsetM + clockConventionM(ephemeris, broadcast, time) + (biases?.clockShiftM ?? 0), ...ratesM],
    spanS: SPAN_S,
    biasesM: biases?.biasesM ?? {},
    biasSigmaM: BIAS_SIGMA_M,
    covarianceM2: independentErrors(Math.max(LEAST_URA_M, uraM ?? DEFAULT_URA_M), ORBIT_SIGMA_M),
    clockWalkMPerRootS: TYPICAL_CLOCK_WALK_M_PER_ROOT_S,
  };
}

/**
 * The SSR of a set of products, at any time. The clocks keep the stream's own level.
 * @example const state = correctedState(new SsrCorrections(products).at(time).satellites[0], time);
 */
export class SsrCorrections {
  /** Those met so far. */
  readonly problems = new Set<SsrProblem>();
  private readonly orbits: BroadcastOrbits;
  /** For each system, its solutions' epochs in time order. */
  private readonly systems: SsrEpoch[][][];
  private applied = new Map<SsrEpoch, Applied>();

  constructor({ ephemerides, ssr = [], undatedSsr }: Pick<Products, "ephemerides" | "ssr" | "undatedSsr">) {
    this.orbits = new BroadcastOrbits(ssr.length > 0 ? ephemerides : []);
    const series = [...seriesByKey(ssr, ssrSeriesKey, timeOf)].sort(([a], [b]) => (a < b ? -1 : 1));
    const solutions = series.map(([, epochs]) => epochs);
    this.systems = [...groupBy(solutions, ([{ system }]) => system).values()];
    if (undatedSsr) this.problems.add("undated");
  }

  /** From the newest epochs up to `time`, and for each system from one solution. Null if none is fresh. */
  at(time: GpsTime): RangeCorrections | null {
    const before = this.applied;
    this.applied = new Map();
    const satellites = this.systems.flatMap((solutions) => {
      const candidates = solutions.map((series) => this.solutionAt(series, time, before));
      const most = Math.max(...candidates.map(({ length }) => length));
      return candidates.find(({ length }) => length * SWITCH_RATIO > most) ?? [];
    });
    return satellites.length > 0 ? { epoch: time, satellites } : null;
  }

  /** A correction may come before its ephemeris. The previous one then serves, for the previous ephemeris. */
  private solutionAt(series: readonly SsrEpoch[], time: GpsTime, cache: Map<SsrEpoch, Applied>): SatelliteCorrection[] {
    const found: SatelliteCorrection[] = [];
    let wanted: readonly SatelliteId[] | null = null;
    for (let index = countUpTo(series, time, timeOf) - 1; index >= 0 && wanted?.length !== 0; index--) {
      const epoch = series[index];
      if (time - epoch.time > SSR_MAX_AGE_S) break;
      const applied = cache.get(epoch) ?? this.apply(epoch);
      this.applied.set(epoch, applied);
      const isWanted = (id: SatelliteId): boolean => wanted?.includes(id) ?? true;
      found.push(...applied.corrections.filter(({ ephemeris }) => isWanted(ephemeris.id)));
      wanted = applied.unmatched.filter(isWanted);
    }
    return found.sort((a, b) => (a.ephemeris.id < b.ephemeris.id ? -1 : 1));
  }

  private apply(epoch: SsrEpoch): Applied {
    const sent = ssrSatellites(epoch);
    const radialM = quantile(
      sent.map(({ orbitM }) => orbitM[0]),
      0.75,
    );
    if (sent.length >= MIN_SATELLITES_FOR_QUARTILE && radialM < CENTRE_OF_MASS_RADIAL_M) {
      this.problems.add("centreOfMass");
      return { corrections: [], unmatched: [] };
    }
    const ephemerides = sent.map(({ id, issue }) => ephemerisOfSsr(this.orbits, epoch, id, issue));
    const unmatched = sent.filter((_, index) => !ephemerides[index]).map(({ id }) => id);
    // A receiver's own navigation file has only the satellites in its view.
    const outdated = unmatched.filter((id) => this.orbits.ephemerisAt(id, epoch.time));
    if (outdated.length >= sent.length - unmatched.length) this.problems.add("noEphemeris");
    const usable = sent.flatMap((satellite, index): Matched[] => {
      const ephemeris = ephemerides[index];
      const broadcast = motionOf(ephemerisRanging(ephemeris), satellite.id, epoch.time);
      const isUsable = ephemeris && broadcast && Math.hypot(...satellite.orbitM) <= MAX_ORBIT_M;
      return isUsable ? [{ ...satellite, ephemeris, broadcast }] : [];
    });
    const biases = checkedBiases(epoch.system, usable);
    const withBiases = usable.filter(({ biasesM }) => "C1C" in biasesM);
    if (!biases && withBiases.length >= MIN_BIASES) this.problems.add("biasesRefused");
    const corrections = usable.map((each, index) => correctionOf(each, epoch.time, biases?.[index]));
    return { corrections, unmatched };
  }
}

/** The corrections for one epoch. For many epochs, or to learn why there are none, use `SsrCorrections`. */
export const ssrCorrections = (products: Products, epoch: GpsTime): RangeCorrections | null =>
  new SsrCorrections(products).at(epoch);
