// The satellites' states: errors of the broadcast clock, and of the precise orbit or else the broadcast one.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import type { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { PreciseOrbits } from "../../gnss/orbits/precise-orbits.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { summarise } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { minus } from "../../gnss/vectors.ts";
import { type OrbitVector, type SatelliteCorrection, TYPICAL_CLOCK_WALK_M_PER_ROOT_S } from "../corrections.ts";
import { isInFitInterval } from "../evaluate.ts";
import { type BroadcastState, broadcastState, displaced, type OrbitAxes, toAxes } from "../orbit-axes.ts";
import { polynomialsThrough, type Terms } from "../polynomials.ts";
import type { Row, SparseKalman } from "./kalman.ts";
import { NOISE } from "./noise.ts";

/** What is kept of a satellite beside its Kalman states. Stored as JSON. */
export interface Satellite {
  /** The a priori position and clock at the last step, about which the states are errors. */
  positionM: Ecef;
  clockS: number;
  /** From the centre of mass of the precise orbit to the broadcast antenna. Null while the broadcast orbit is used. */
  radialOffsetM: number | null;
  /** The clock's estimated random walk. */
  walkM2PerS: number;
  /** The number of arcs on it in the last step. */
  arcs: number;
}

export interface Orbits {
  readonly broadcast: BroadcastOrbits;
  readonly precise: PreciseOrbits;
}

/** Clock, radial, along, cross: the order of `Terms`. */
export const termNames = (id: SatelliteId): string[] => [`${id} clock`, `${id} radial`, `${id} along`, `${id} cross`];
const rateName = (id: SatelliteId): string => `${id} rate`;

const FORECAST_SPANS_S = [3600, 1800, 600];
/** A precise orbit further than this from the broadcast one has missed a manoeuvre, or is not precise. */
const MAX_ORBIT_DIFFERENCE_M = 12;
/** Only this much of a clock's error decays. Any more is a jump, which lasts until the next upload. */
const MAX_DECAYING_M = 2;

/** One satellite's a priori orbit and clock during a step. It takes no clock from the precise product. */
export class Apriori {
  readonly radialOffsetM: number | null;

  constructor(
    readonly ephemeris: KeplerEphemeris,
    private readonly precise: PreciseOrbits,
    epoch: GpsTime,
    knownOffsetM: number | null,
  ) {
    const radialM = (sinceS: number): number => this.differenceM(addSeconds(epoch, sinceS))?.[0] ?? Number.NaN;
    const isCovered = Number.isFinite(radialM(0) + radialM(-300));
    this.radialOffsetM = isCovered ? (knownOffsetM ?? -summarise([-1800, 0, 1800, 3600].map(radialM)).mean) : null;
  }

  /** The a priori orbit minus the broadcast one. Null where the precise orbit ends. */
  offsetM(time: GpsTime, state?: BroadcastState): OrbitVector | null {
    if (this.radialOffsetM === null) return [0, 0, 0];
    const differenceM = this.differenceM(time, state);
    return differenceM && [differenceM[0] + this.radialOffsetM, differenceM[1], differenceM[2]];
  }

  stateAt(time: GpsTime): BroadcastState | null {
    const state = broadcastState(this.ephemeris, time);
    const offsetM = this.offsetM(time, state);
    return offsetM && { ...state, positionM: displaced(state, offsetM) };
  }

  private differenceM(time: GpsTime, state = broadcastState(this.ephemeris, time)): OrbitVector | null {
    const precise = this.precise.stateAt(this.ephemeris.id, time);
    const differenceM =
      precise && !precise.extrapolated && toAxes(state.axes, minus(precise.positionM, state.positionM));
    return differenceM && Math.hypot(...differenceM) < MAX_ORBIT_DIFFERENCE_M ? differenceM : null;
  }
}

/** The healthy ephemeris that best fits the coming hour. */
function ephemerisFor({ broadcast }: Orbits, id: SatelliteId, epoch: GpsTime): KeplerEphemeris | null {
  const now = broadcast.ephemerisAt(id, epoch);
  const later = systemOf(id) === "G" ? broadcast.ephemerisAt(id, addSeconds(epoch, 1800)) : null;
  if (now?.kind !== "kepler" || !rangingState(now, epoch)) return null;
  return later?.kind === "kepler" && isInFitInterval(later, epoch) && rangingState(later, epoch) ? later : now;
}

/** All satellites' states in one Kalman filter. */
export class SatelliteStates {
  /** Of the current step. */
  readonly apriori = new Map<SatelliteId, Apriori>();

  constructor(
    private readonly kalman: SparseKalman,
    readonly held: Record<SatelliteId, Satellite>,
  ) {}

  /** The time update. Satellites come and go with their ephemerides. */
  advance(orbits: Orbits, previous: GpsTime, epoch: GpsTime): void {
    this.apriori.clear();
    for (const id of orbits.broadcast.satellites.filter((each) => "GE".includes(systemOf(each)))) {
      const ephemeris = ephemerisFor(orbits, id, epoch);
      if (!ephemeris) continue;
      const apriori = new Apriori(ephemeris, orbits.precise, epoch, this.held[id]?.radialOffsetM ?? null);
      const { positionM, clockS } = apriori.stateAt(epoch) as BroadcastState;
      const before = this.held[id] && isInFitInterval(ephemeris, previous) ? apriori.stateAt(previous) : null;
      if (before) this.carryOver(id, apriori, before, epoch - previous);
      else this.start(id, apriori);
      const { walkM2PerS = TYPICAL_CLOCK_WALK_M_PER_ROOT_S ** 2, arcs = 0 } = this.held[id] ?? {};
      this.held[id] = { positionM, clockS, radialOffsetM: apriori.radialOffsetM, walkM2PerS, arcs };
      this.apriori.set(id, apriori);
    }
    for (const id of Object.keys(this.held).filter((each) => !this.apriori.has(each))) {
      for (const name of [...termNames(id), rateName(id)]) this.kalman.remove(name);
      delete this.held[id];
    }
  }

  /** How the range from a station depends on the states, `lagS` before the step's epoch. */
  row(id: SatelliteId, axes: OrbitAxes, lineOfSight: Ecef): Row {
    const sight = [-1, ...toAxes(axes, lineOfSight)];
    return termNames(id).map((name, i) => [name, sight[i]]);
  }

  /** The satellites of one system, without their biases. `observed` are those whose mean defines the clock. */
  corrections(
    ids: readonly SatelliteId[],
    observed: readonly SatelliteId[],
    epoch: GpsTime,
  ): Omit<SatelliteCorrection, "biasesM" | "biasSigmaM">[] {
    const { kalman } = this;
    const share = 1 / observed.length;
    const common: Row = observed.flatMap((id) =>
      termNames(id)
        .slice(0, 2)
        .map((name, i) => [name, i ? -share : share] as const),
    );
    const commonM2 = kalman.variance(common);
    return ids.map((id) => {
      const apriori = this.apriori.get(id) as Apriori;
      const names = termNames(id);
      const shared = names.map((name) =>
        common.reduce((sum, [other, c]) => sum + c * kalman.covariance(name, other), 0),
      );
      const covarianceM2 = names.flatMap((name, row) =>
        names.slice(0, row + 1).map((other, column) => kalman.covariance(name, other) - (column ? 0 : shared[row])),
      );
      covarianceM2[0] += commonM2 - shared[0] + NOISE.floorM ** 2;
      const spanS = FORECAST_SPANS_S.find((span) =>
        [0.5, 1].every((part) => apriori.offsetM(addSeconds(epoch, part * span))),
      );
      const { timeS } = NOISE.clockRate;
      const termsAfter = (sinceS: number): Terms => {
        const clockM = kalman.mean(rateName(id)) * timeS * (1 - Math.exp(-sinceS / timeS));
        const offsetM = apriori.offsetM(addSeconds(epoch, spanS ? sinceS : 0)) as OrbitVector;
        return [clockM, ...offsetM].map((meters, i) => meters + kalman.mean(names[i]));
      };
      return {
        ephemeris: apriori.ephemeris,
        source: "network",
        ...polynomialsThrough(epoch, spanS ?? FORECAST_SPANS_S[0], termsAfter),
        covarianceM2,
        clockWalkMPerRootS: Math.sqrt(this.held[id].walkM2PerS),
      };
    });
  }

  private start(id: SatelliteId, { radialOffsetM }: Apriori): void {
    const { sigmasM } = radialOffsetM === null ? NOISE.broadcastOrbit : NOISE.preciseOrbit;
    for (const [i, name] of termNames(id).entries())
      this.kalman.reset(name, 0, [NOISE.clock.sigma, ...sigmasM][i] ** 2);
    this.kalman.reset(rateName(id), 0, NOISE.clockRate.sigma ** 2);
  }

  /** `before` is this step's a priori state at the last step's epoch. It differs after a change of ephemeris or orbit. */
  private carryOver(id: SatelliteId, { radialOffsetM }: Apriori, before: BroadcastState, elapsedS: number): void {
    const { kalman } = this;
    const held = this.held[id];
    const [clock, ...orbit] = termNames(id);
    const { sigmasM, timeS } = radialOffsetM === null ? NOISE.broadcastOrbit : NOISE.preciseOrbit;
    const changesM = toAxes(before.axes, minus(held.positionM, before.positionM));
    const clockChangeM = (held.clockS - before.clockS) * SPEED_OF_LIGHT_M_S;
    for (const [i, changeM] of [clockChangeM, ...changesM].entries()) {
      // Out of sight, a new upload is better than the estimate. The two are weighted, and any large change restarts it.
      const name = i === 0 ? clock : orbit[i - 1];
      const priorM2 = [NOISE.clock.sigma, ...sigmasM][i] ** 2;
      if (held.arcs > 0) kalman.shift(name, changeM);
      else if (changeM ** 2 > 9 * priorM2) kalman.reset(name, 0, priorM2);
      else kalman.shift(name, changeM * Math.max(0, 1 - kalman.covariance(name) / priorM2));
    }
    if (held.radialOffsetM === null && radialOffsetM !== null) {
      for (const [i, name] of orbit.entries()) kalman.update([[name, 1]], 0, sigmasM[i] ** 2);
    }

    const decay = (name: string, sigma: number, decayS: number): void => {
      const kept = Math.exp(-elapsedS / decayS);
      kalman.propagate(name, [[name, kept]], sigma ** 2 * (1 - kept ** 2));
    };
    const kept = Math.exp(-elapsedS / NOISE.clock.timeS);
    const jumpM = kalman.mean(clock) - Math.max(-MAX_DECAYING_M, Math.min(MAX_DECAYING_M, kalman.mean(clock)));
    kalman.propagate(
      clock,
      [
        [clock, kept],
        [rateName(id), elapsedS],
      ],
      held.walkM2PerS * elapsedS,
    );
    kalman.shift(clock, jumpM * (1 - kept));
    decay(rateName(id), NOISE.clockRate.sigma, NOISE.clockRate.timeS);
    for (const [i, name] of orbit.entries()) decay(name, sigmasM[i], timeS);
  }
}
