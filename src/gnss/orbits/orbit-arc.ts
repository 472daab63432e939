import { EARTH_ROTATION_RAD_S } from "../constants.ts";
import type { OrbitSample } from "../products.ts";
import type { GpsTime } from "../time.ts";
import type { Motion } from "./orbit-integration.ts";

/** Samples under one polynomial: at 15-minute steps, enough for millimetres. */
export const WINDOW_SAMPLES = 10;
const NINE_FACTORIAL = 362_880;

/** Evenly spaced samples of one satellite, with none missing. */
export class OrbitArc {
  readonly start: GpsTime;
  readonly end: GpsTime;
  readonly stepS: number;
  private readonly samples: readonly OrbitSample[];
  /** Newton coefficients of x, y and z over the window last used, which consecutive epochs nearly always share. */
  private readonly coefficients = new Float64Array(3 * WINDOW_SAMPLES);
  private windowStart = -1;
  private windowRoughnessM = 0;

  /** Takes at least `WINDOW_SAMPLES` samples in time order. */
  constructor(samples: readonly OrbitSample[]) {
    this.samples = samples;
    this.start = samples[0].time;
    this.end = samples[samples.length - 1].time;
    this.stepS = (this.end - this.start) / (samples.length - 1);
  }

  /**
   * The ninth difference of the samples around `time`, scaled down to 15-minute steps: metres in a round orbit, and
   * 300 m in the most eccentric. A garbled sample or an unmarked manoeuvre adds up to 126 times its own size.
   */
  roughnessAtM(time: GpsTime): number {
    this.moveWindowTo(time);
    return this.windowRoughnessM;
  }

  motionAt(time: GpsTime): Motion {
    this.moveWindowTo(time);
    // Counted from the window, so that the result does not depend on how far back the arc goes.
    const sinceS = time - this.samples[this.windowStart].time;
    const steps = sinceS / this.stepS;
    const terms = this.coefficients;
    let x = 0;
    let y = 0;
    let z = 0;
    let dx = 0;
    let dy = 0;
    let dz = 0;
    for (let k = WINDOW_SAMPLES - 1; k >= 0; k--) {
      const offset = steps - k;
      dx = dx * offset + x;
      dy = dy * offset + y;
      dz = dz * offset + z;
      x = x * offset + terms[3 * k];
      y = y * offset + terms[3 * k + 1];
      z = z * offset + terms[3 * k + 2];
    }

    const turnRad = EARTH_ROTATION_RAD_S * sinceS;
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
    const index = Math.max(0, Math.min(this.samples.length - 2, Math.floor((time - this.start) / this.stepS)));
    const early = this.samples[index];
    const late = this.samples[index + 1];
    if (early.clockS === null || late.clockS === null) return null;
    return early.clockS + ((time - early.time) / this.stepS) * (late.clockS - early.clockS);
  }

  /** Fits in a frame that stops turning at the window's start, where the orbit is far smoother. */
  private moveWindowTo(time: GpsTime): void {
    const centred = Math.floor((time - this.start) / this.stepS) + 1 - WINDOW_SAMPLES / 2;
    const first = Math.max(0, Math.min(this.samples.length - WINDOW_SAMPLES, centred));
    if (first === this.windowStart) return;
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
    this.windowRoughnessM = (NINE_FACTORIAL * Math.hypot(...terms.subarray(-3))) / Math.max(1, (this.stepS / 900) ** 9);
    this.windowStart = first;
  }
}
