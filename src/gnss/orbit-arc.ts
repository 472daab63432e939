import { EARTH_ROTATION_RAD_S } from "./constants.ts";
import type { Motion } from "./orbit-integration.ts";
import type { OrbitSample } from "./products.ts";
import type { GpsTime } from "./time.ts";

/** Samples under one polynomial: at 15-minute steps, enough for millimetres. */
export const WINDOW_SAMPLES = 10;

/** Evenly spaced samples of one satellite, with none missing. */
export class OrbitArc {
  readonly start: GpsTime;
  readonly end: GpsTime;
  readonly stepS: number;
  private readonly samples: readonly OrbitSample[];
  /** Newton coefficients of x, y and z over the window last used, which consecutive epochs nearly always share. */
  private readonly coefficients = new Float64Array(3 * WINDOW_SAMPLES);
  private windowStart = -1;

  /** Takes at least `WINDOW_SAMPLES` samples in time order. */
  constructor(samples: readonly OrbitSample[]) {
    this.samples = samples;
    this.start = samples[0].time;
    this.end = samples[samples.length - 1].time;
    this.stepS = (this.end - this.start) / (samples.length - 1);
  }

  motionAt(time: GpsTime): Motion {
    const steps = (time - this.start) / this.stepS;
    const centred = Math.floor(steps) + 1 - WINDOW_SAMPLES / 2;
    const first = Math.max(0, Math.min(this.samples.length - WINDOW_SAMPLES, centred));
    if (first !== this.windowStart) this.fitWindow(first);

    const terms = this.coefficients;
    let [x, y, z, dx, dy, dz] = [0, 0, 0, 0, 0, 0];
    for (let k = WINDOW_SAMPLES - 1; k >= 0; k--) {
      const offset = steps - first - k;
      dx = dx * offset + x;
      dy = dy * offset + y;
      dz = dz * offset + z;
      x = x * offset + terms[3 * k];
      y = y * offset + terms[3 * k + 1];
      z = z * offset + terms[3 * k + 2];
    }

    const turnRad = EARTH_ROTATION_RAD_S * (steps - first) * this.stepS;
    const sin = Math.sin(turnRad);
    const cos = Math.cos(turnRad);
    const positionM = { x: x * cos + y * sin, y: y * cos - x * sin, z };
    return {
      positionM,
      velocityMS: {
        x: (dx * cos + dy * sin) / this.stepS + EARTH_ROTATION_RAD_S * positionM.y,
        y: (dy * cos - dx * sin) / this.stepS - EARTH_ROTATION_RAD_S * positionM.x,
        z: dz / this.stepS,
      },
    };
  }

  /** Linear between the two nearest samples, since a clock wanders at random. Null if either has none. */
  clockAt(time: GpsTime): number | null {
    const steps = (time - this.start) / this.stepS;
    const index = Math.max(0, Math.min(this.samples.length - 2, Math.floor(steps)));
    const early = this.samples[index].clockS;
    const late = this.samples[index + 1].clockS;
    return early === null || late === null ? null : early + (steps - index) * (late - early);
  }

  /** Fits in a frame that stops turning at the window's start, where the orbit is far smoother. */
  private fitWindow(first: number): void {
    const terms = this.coefficients;
    for (let k = 0; k < WINDOW_SAMPLES; k++) {
      const { x, y, z } = this.samples[first + k].positionM;
      const turnRad = EARTH_ROTATION_RAD_S * k * this.stepS;
      terms[3 * k] = x * Math.cos(turnRad) - y * Math.sin(turnRad);
      terms[3 * k + 1] = x * Math.sin(turnRad) + y * Math.cos(turnRad);
      terms[3 * k + 2] = z;
    }
    for (let order = 1; order < WINDOW_SAMPLES; order++) {
      for (let i = terms.length - 1; i >= 3 * order; i--) terms[i] = (terms[i] - terms[i - 3]) / order;
    }
    this.windowStart = first;
  }
}
