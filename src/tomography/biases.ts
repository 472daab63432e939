import type { CodeBiases } from "../gnss/code-biases.ts";
import { NS_PER_METER } from "../gnss/constants.ts";
import { systemOf } from "../gnss/satellites.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { carriersOf } from "../observations/combinations.ts";
import { type KalmanState, MAX_OFFSETS } from "./algebra/state.ts";
import { MAX_RAYS, type Ray } from "./network/rays.ts";
import type { Tuning } from "./tuning/tuning.ts";

const MAX_BIASES = MAX_OFFSETS - MAX_RAYS;
const FORGET_S = 2 * DAY_S;
/** Wide enough for any real hardware, 100 ns. */
const UNKNOWN_RECEIVER_TECU = 300;
const UNKNOWN_SATELLITE_TECU = 30;
/** Receivers of different makes see a satellite's bias differently, by about this much. */
const LEAST_SATELLITE_SIGMA_TECU = 0.3;

/** The names of a ray's two code biases in the state. */
export type BiasPair = readonly [receiver: string, satellite: string];

export function biasNames({ station, id, track }: Ray): BiasPair {
  return [`receiver ${station.id} ${systemOf(id)} ${track.codes}`, `satellite ${id} ${track.codes}`];
}

/** The code biases in the state: one per receiver, system and code pair, and one per satellite and code pair. */
export class Biases {
  /** When each was last used. */
  readonly lastUsed: Map<string, GpsTime>;
  private readonly state: KalmanState;
  private readonly tuning: Tuning;

  constructor(state: KalmanState, tuning: Tuning, lastUsed: Iterable<[string, GpsTime]> = []) {
    this.state = state;
    this.tuning = tuning;
    this.lastUsed = new Map(lastUsed);
  }

  /** The time update: biases wander, with temperature above all, and unused ones are dropped. */
  advance(elapsedS: number, now: GpsTime): void {
    for (const [name, time] of this.lastUsed) {
      const walkTecu = name.startsWith("receiver") ? this.tuning.receiverWalkTecu : this.tuning.satelliteWalkTecu;
      if (now - time > FORGET_S) this.remove(name);
      else this.state.addVariance(name, (walkTecu ** 2 * elapsedS) / 3600);
    }
  }

  /** Puts a ray's biases in the state if they are not there yet. False if there is no room. */
  ensure(ray: Ray, products: CodeBiases, now: GpsTime): boolean {
    const [receiver, satellite] = biasNames(ray);
    for (const name of [receiver, satellite]) {
      if (!this.lastUsed.has(name)) {
        if (!this.makeRoom(now)) return false;
        const [meanTecu, sigmaTecu] =
          name === receiver ? [0, UNKNOWN_RECEIVER_TECU] : satellitePrior(ray, products, now);
        this.state.addOffset(name, meanTecu, sigmaTecu ** 2);
      }
      this.lastUsed.set(name, now);
    }
    return true;
  }

  /** Resets a bias's variance after a jump. The arcs that were levelled with it keep their levels. */
  release(name: string): void {
    this.state.addVariance(name, UNKNOWN_RECEIVER_TECU ** 2);
  }

  private remove(name: string): void {
    this.state.removeOffset(name);
    this.lastUsed.delete(name);
  }

  private makeRoom(now: GpsTime): boolean {
    if (this.lastUsed.size < MAX_BIASES) return true;
    const [name, time] = [...this.lastUsed].reduce((a, b) => (b[1] < a[1] ? b : a));
    if (now - time < 3600) return false;
    this.remove(name);
    return true;
  }
}

/** The mean and sigma of what a satellite's bias adds to code TEC, which is the second code minus the first. */
function satellitePrior({ id, track: { codes } }: Ray, products: CodeBiases, now: GpsTime): [number, number] {
  const known = products.differenceNs(id, `C${codes.slice(0, 2)}`, `C${codes.slice(2)}`, now);
  if (!known) return [0, UNKNOWN_SATELLITE_TECU];
  const tecuPerNs = carriersOf(systemOf(id), codes).tecuPerM / NS_PER_METER;
  return [-known.biasNs * tecuPerNs, Math.hypot(known.sigmaNs * tecuPerNs, LEAST_SATELLITE_SIGMA_TECU)];
}
