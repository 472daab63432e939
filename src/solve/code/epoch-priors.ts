import type { GpsTime } from "../../gnss/time.ts";
import type { SystemBias } from "./integrity.ts";
import type { RaySolution, SolveOptions } from "./solution.ts";

/** The bias between systems moves with the receiver's temperature: about 0.15 ns in an hour. */
const BIAS_WANDER_M2_PER_S = 0.05 ** 2 / 3600;
/** The scatter is followed over this long, so a storm widens the fault test while a sudden fault does not. */
const SCATTER_MEMORY_S = 300;
/** No ionosphere explains more than this, so a slow fault cannot hide by widening the test for ever. */
const MAX_SIGMA_SCALE = 6;

/** What carries over from one epoch's solution to the next: the bias between systems, and how noisy the rays really are. */
export class EpochPriors {
  private time: GpsTime | null = null;
  private systemBias: SystemBias | null = null;
  private varianceScale = 1;

  optionsAt(time: GpsTime, { mode, maskDeg, weighting, exclusion }: SolveOptions): SolveOptions {
    const bias = this.systemBias;
    const wanderM2 = BIAS_WANDER_M2_PER_S * Math.abs(time - (this.time ?? time));
    return {
      mode,
      maskDeg,
      weighting,
      exclusion,
      systemBias: bias && { valueM: bias.valueM, sigmaM: Math.sqrt(bias.sigmaM ** 2 + wanderM2) },
      sigmaScale: this.sigmaScale(),
    };
  }

  update(time: GpsTime, { systemBias, misfit, alarm }: Pick<RaySolution, "systemBias" | "misfit" | "alarm">): void {
    if (misfit !== null && !alarm) {
      const gain = 1 - Math.exp(-Math.abs(time - (this.time ?? Number.NEGATIVE_INFINITY)) / SCATTER_MEMORY_S);
      this.varianceScale += gain * ((misfit * this.sigmaScale()) ** 2 - this.varianceScale);
    }
    if (systemBias && !alarm) this.systemBias = systemBias;
    this.time = time;
  }

  private sigmaScale(): number {
    return Math.min(MAX_SIGMA_SCALE, Math.max(1, Math.sqrt(this.varianceScale)));
  }
}
