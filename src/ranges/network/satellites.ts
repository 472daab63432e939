// The satellites' states: errors of the broadcast clock, and of the precise orbit or else the broadcast one.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { minus } from "../../gnss/vectors.ts";
import { type OrbitVector, type SatelliteCorrection, TYPICAL_CLOCK_WALK_M_PER_ROOT_S } from "../corrections.ts";
import { isInFitInterval } from "../evaluate.ts";
import { type BroadcastState, type OrbitAxes, toAxes } from "../orbit-axes.ts";
import { polynomialsThrough, type Terms } from "../polynomials.ts";
import { Apriori, ephemerisFor, type Orbits } from "./apriori.ts";
import type { Row, SparseKalman } from "./kalman.ts";
import { NOISE, type Process } from "./noise.ts";

/** What is kept of a satellite beside its Kalman states. Stored as JSON. */
export interface Satellite {
  /** The a priori position and clock at the last step, about which the states are errors. */
  positionM: Ecef;
  clockS: number;
  clockDriftSPerS: number;
  /** From the centre of mass of the precise orbit to the broadcast antenna. Null while the broadcast orbit is used. */
  radialOffsetM: number | null;
  /** The clock's estimated random walk. */
  walkM2PerS: number;
  /** The number of arcs on it in the last step. */
  arcs: number;
}

/** Clock, radial, along, cross: the order of `Terms`. */
export const termNames = (id: SatelliteId): string[] => [`${id} clock`, `${id} radial`, `${id} along`, `${id} cross`];
/** C1C minus C1W. A GPS satellite has this state only while no product gives it. */
export const caBiasName = (id: SatelliteId): string => `${id} C/A`;
const rateName = (id: SatelliteId): string => `${id} rate`;
const stateNames = (id: SatelliteId): string[] => [...termNames(id), rateName(id)];

const FORECAST_SPANS_S = [3600, 1800, 600];
/** A larger change of ephemeris, on a satellite that no station tracks, starts the state again. */
const RESTART_SIGMAS = 3;
/** Only this much of a clock's error decays. Any more is a jump, which lasts until the next upload. */
const MAX_DECAYING_M = 2;

/** In the order of `stateNames`. */
function processesOf({ ephemeris, radialOffsetM }: Apriori): Process[] {
  const scale = systemOf(ephemeris.id) === "E" ? NOISE.galileoShare : 1;
  const broadcast = ({ sigma, timeS }: Process): Process => ({ sigma: scale * sigma, timeS });
  const { sigmasM, timeS } = radialOffsetM === null ? NOISE.broadcastOrbit : NOISE.preciseOrbit;
  const orbit = sigmasM.map((sigma): Process => ({ sigma, timeS }));
  return [
    broadcast(NOISE.clock),
    ...(radialOffsetM === null ? orbit.map(broadcast) : orbit),
    broadcast(NOISE.clockRate),
  ];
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
      this.held[id] = {
        positionM,
        clockS,
        clockDriftSPerS: ephemeris.clockDriftSPerS,
        radialOffsetM: apriori.radialOffsetM,
        walkM2PerS,
        arcs,
      };
      this.apriori.set(id, apriori);
    }
    for (const id of Object.keys(this.held).filter((each) => !this.apriori.has(each))) {
      for (const name of stateNames(id)) this.kalman.remove(name);
      if (this.kalman.has(caBiasName(id))) this.kalman.remove(caBiasName(id));
      delete this.held[id];
    }
    for (const system of "GE") this.constrainLevel(system, epoch - previous);
  }

  /** How the range from a station depends on the states. */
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
    const lessCommon: Row = this.commonRow(observed).map(([name, share]) => [name, -share]);
    return ids.map((id) => {
      const apriori = this.apriori.get(id) as Apriori;
      const names = termNames(id);
      // Errors as a receiver on C/A meets them: with that code's bias, and without what all satellites share.
      const ownBias: Row = kalman.has(caBiasName(id)) ? [[caBiasName(id), -1]] : [];
      const rows = names.map((name, i): Row => (i > 0 ? [[name, 1]] : [[name, 1], ...ownBias, ...lessCommon]));
      const covarianceM2 = rows.flatMap((row, i) => rows.slice(0, i + 1).map((other) => kalman.variance(row, other)));
      covarianceM2[0] += NOISE.floorM ** 2;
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

  /** The error that satellites share, which goes into a receiver's clock: a weighted mean of clock minus radial. */
  private commonRow(ids: readonly SatelliteId[]): Row {
    const rows = ids.map(termNames).map(
      ([clock, radial]): Row => [
        [clock, 1],
        [radial, -1],
      ],
    );
    const weights = rows.map((row) => 1 / this.kalman.variance(row));
    const total = weights.reduce((sum, weight) => sum + weight);
    return rows.flatMap((row, i) => row.map(([name, sign]) => [name, (sign * weights[i]) / total] as const));
  }

  /** A network sees only differences between clocks. This ties their mean to that of the broadcast ones. */
  private constrainLevel(system: string, elapsedS: number): void {
    const { kalman } = this;
    const clocks = [...this.apriori.keys()].filter((id) => id[0] === system).map((id) => termNames(id)[0]);
    const usual = clocks.filter((name) => Math.abs(kalman.mean(name)) < MAX_DECAYING_M);
    const varianceM2 = (NOISE.level.sigmaM ** 2 * NOISE.level.timeS) / elapsedS / usual.length;
    if (usual.length > 0)
      kalman.update(
        usual.map((name) => [name, 1 / usual.length]),
        0,
        varianceM2,
      );
  }

  private start(id: SatelliteId, apriori: Apriori): void {
    for (const [i, name] of stateNames(id).entries()) this.kalman.reset(name, 0, processesOf(apriori)[i].sigma ** 2);
  }

  /** `before` is this step's a priori state at the last step's epoch. It differs after a change of ephemeris or orbit. */
  private carryOver(id: SatelliteId, apriori: Apriori, before: BroadcastState, elapsedS: number): void {
    const { kalman } = this;
    const held = this.held[id];
    const [names, processes] = [stateNames(id), processesOf(apriori)];
    const changes = [
      (held.clockS - before.clockS) * SPEED_OF_LIGHT_M_S,
      ...toAxes(before.axes, minus(held.positionM, before.positionM)),
      (held.clockDriftSPerS - apriori.ephemeris.clockDriftSPerS) * SPEED_OF_LIGHT_M_S,
    ];
    for (const [i, name] of names.entries()) {
      const prior = processes[i].sigma ** 2;
      // Out of sight, a new upload may be better than the estimate, so the two are weighted.
      if (held.arcs > 0) kalman.shift(name, changes[i]);
      else if (changes[i] ** 2 > RESTART_SIGMAS ** 2 * prior) kalman.reset(name, 0, prior);
      else kalman.shift(name, changes[i] * Math.max(0, 1 - kalman.covariance(name) / prior));
    }
    if (held.radialOffsetM === null && apriori.radialOffsetM !== null) {
      for (const i of [1, 2, 3]) kalman.update([[names[i], 1]], 0, processes[i].sigma ** 2);
    }

    const [clock, ...others] = names;
    const [keptOfClock, ...kept] = processes.map(({ timeS }) => Math.exp(-elapsedS / timeS));
    const jumpM = kalman.mean(clock) - Math.max(-MAX_DECAYING_M, Math.min(MAX_DECAYING_M, kalman.mean(clock)));
    kalman.propagate(
      clock,
      [
        [clock, keptOfClock],
        [rateName(id), elapsedS],
      ],
      held.walkM2PerS * elapsedS,
    );
    kalman.shift(clock, jumpM * (1 - keptOfClock));
    for (const [i, name] of others.entries()) {
      kalman.propagate(name, [[name, kept[i]]], processes[i + 1].sigma ** 2 * (1 - kept[i] ** 2));
    }
  }
}
