import { EARTH_ROTATION_RAD_S } from "../constants.ts";
import type { Ecef } from "../frames.ts";

/** A satellite's position and velocity in the Earth-fixed frame. */
export interface Motion {
  readonly positionM: Ecef;
  readonly velocityMS: Ecef;
  /** The pull of the Sun and the Moon, taken as constant. */
  readonly accelerationMS2?: Ecef;
}

// The PZ-90 values.
const GM_M3_S2 = 3.986004418e14;
const OBLATENESS_M2 = 1.5 * 1.08262575e-3 * 6_378_136 * 6_378_136;
/** Over an ephemeris's half hour, this step errs by about a centimetre. */
const MAX_STEP_S = 120;
const STAGE_FRACTIONS = [0.5, 0.5, 1, 0];
const STAGE_WEIGHTS = [1 / 6, 1 / 3, 1 / 3, 1 / 6];

/** Central gravity, the Earth's flattening, and the centrifugal and Coriolis terms (GLONASS ICD, appendix J). */
function writeRates(state: number[], extra: Ecef | undefined, rates: number[]): void {
  const [x, y, z, vx, vy, vz] = state;
  const radiusSquared = x * x + y * y + z * z;
  const central = -GM_M3_S2 / (radiusSquared * Math.sqrt(radiusSquared));
  const oblate = (central * OBLATENESS_M2) / radiusSquared;
  const gravity = central + oblate * (1 - (5 * z * z) / radiusSquared);
  const spin = EARTH_ROTATION_RAD_S;
  rates[0] = vx;
  rates[1] = vy;
  rates[2] = vz;
  rates[3] = (gravity + spin * spin) * x + 2 * spin * vy + (extra?.x ?? 0);
  rates[4] = (gravity + spin * spin) * y - 2 * spin * vx + (extra?.y ?? 0);
  rates[5] = (gravity + 2 * oblate) * z + (extra?.z ?? 0);
}

/** The position `durationS` later (or earlier), by fourth-order Runge-Kutta steps. */
export function integrateOrbit({ positionM, velocityMS, accelerationMS2 }: Motion, durationS: number): Ecef {
  const steps = Math.ceil(Math.abs(durationS) / MAX_STEP_S);
  const stepS = durationS / steps;
  const state = [positionM.x, positionM.y, positionM.z, velocityMS.x, velocityMS.y, velocityMS.z];
  const [start, trial, rates] = [[...state], [...state], [...state]];
  for (let step = 0; step < steps; step++) {
    for (let i = 0; i < 6; i++) start[i] = trial[i] = state[i];
    for (let stage = 0; stage < 4; stage++) {
      writeRates(trial, accelerationMS2, rates);
      for (let i = 0; i < 6; i++) {
        state[i] += STAGE_WEIGHTS[stage] * stepS * rates[i];
        trial[i] = start[i] + STAGE_FRACTIONS[stage] * stepS * rates[i];
      }
    }
  }
  return { x: state[0], y: state[1], z: state[2] };
}
