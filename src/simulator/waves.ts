import type { Site } from "../gnss/frames.ts";
import { deriveKey, uniform } from "./random.ts";

const TURN_RAD = 2 * Math.PI;

/** A plane wave of relative density: amplitude · sin(k · r − rate · t). */
export interface Wave {
  readonly amplitude: number;
  /** The wave vector in Earth-fixed axes, in radians a metre. */
  readonly kx: number;
  readonly ky: number;
  readonly kz: number;
  readonly rateRadS: number;
  /** The amplitude is modulated at this rate. */
  readonly envelopeRadS: number;
}

interface WaveKind {
  readonly count: number;
  readonly amplitude: number;
  readonly wavelengthM: number;
  readonly periodS: number;
}

/** Day-to-day variability, then large and medium travelling disturbances. */
export const QUIET_WAVES: readonly WaveKind[] = [
  { count: 3, amplitude: 0.1, wavelengthM: 7e6, periodS: 40_000 },
  { count: 1, amplitude: 0.025, wavelengthM: 1.6e6, periodS: 4200 },
  { count: 2, amplitude: 0.02, wavelengthM: 3e5, periodS: 1500 },
];

/** Surges launched by the aurora, then irregularities that change from one sample to the next. */
export const STORM_WAVES: readonly WaveKind[] = [
  { count: 2, amplitude: 0.2, wavelengthM: 1.8e6, periodS: 3000 },
  { count: 2, amplitude: 0.14, wavelengthM: 3.5e5, periodS: 500 },
  { count: 2, amplitude: 0.09, wavelengthM: 9e4, periodS: 130 },
];

/** Waves of these kinds, crossing `centre` on random bearings with their fronts tilted as gravity waves' are. */
export function makeWaves(key: number, kinds: readonly WaveKind[], { east, north, up }: Site): Wave[] {
  return kinds
    .flatMap((kind): WaveKind[] => Array(kind.count).fill(kind))
    .map(({ amplitude, wavelengthM, periodS }, index) => {
      const waveKey = deriveKey(key, index);
      const size = TURN_RAD / (wavelengthM * uniform(waveKey, 0, 0.7, 1.3));
      const bearingRad = uniform(waveKey, 1, 0, TURN_RAD);
      const along = (axis: "x" | "y" | "z"): number =>
        size * (Math.sin(bearingRad) * east[axis] + Math.cos(bearingRad) * north[axis] - 0.5 * up[axis]);
      const rateRadS = TURN_RAD / (periodS * uniform(waveKey, 2, 0.7, 1.3));
      const envelopeRadS = rateRadS / uniform(waveKey, 3, 7, 13);
      return { amplitude, kx: along("x"), ky: along("y"), kz: along("z"), rateRadS, envelopeRadS };
    });
}

/** The waves at one instant, five numbers each: amplitude, kx, ky, kz and phase. */
export function wavesAt(waves: readonly Wave[], timeS: number): Float64Array {
  return Float64Array.from(
    waves.flatMap(({ amplitude, kx, ky, kz, rateRadS, envelopeRadS }) => [
      amplitude * (0.7 + 0.3 * Math.sin(envelopeRadS * timeS)),
      kx,
      ky,
      kz,
      (rateRadS * timeS) % TURN_RAD,
    ]),
  );
}

/** The sum of those waves at an Earth-fixed point. */
export function sumWaves(waves: Float64Array, x: number, y: number, z: number): number {
  let sum = 0;
  for (let at = 0; at < waves.length; at += 5) {
    // A cubic that is within 2% of the sine and several times cheaper; the exact shape of a wave is of no account.
    const turns = (waves[at + 1] * x + waves[at + 2] * y + waves[at + 3] * z - waves[at + 4]) / TURN_RAD;
    const ramp = 4 * Math.abs(turns - Math.floor(turns) - 0.5) - 1;
    sum += waves[at] * ramp * (1.5 - 0.5 * ramp * ramp);
  }
  return sum;
}
