import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { noiseGrowth, type Ray } from "./rays.ts";
import type { Signal } from "./signals.ts";

/** One satellite's unbroken run of phase. */
interface Arc {
  readonly start: GpsTime;
  time: GpsTime;
  /** The running mean of code minus phase, and the weight behind it. */
  offsetM: number;
  weight: number;
  /** The side of the mean on which the last code was an outlier, or 0. */
  outlierSign: number;
  geometryFreeM: number;
  geometryFreeRateMS: number;
}

const MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000;
const MAX_GAP_S = 120;
/** Code this far from its phase is a spike of multipath or, if it stays there, a slip. */
const OUTLIER_SIGMAS = 5;
/** More than multipath does: a slip or a fault, which the fault test must see at once. */
const JUMP_M = 20;
/** Under one cycle of either carrier, yet above what a storm adds to the trend in 30 s. */
const GEOMETRY_FREE_JUMP_M = 0.15;
/** Multipath stays alike for about this long, so that averaging gains nothing sooner. */
const MULTIPATH_S = 120;

/**
 * Smooths code with phase (a Hatch filter, weighted by elevation). On one frequency the two drift apart by twice the
 * change in the ionosphere, so the model's own delay is taken out first: the better the model, the less is left.
 */
export class Smoother {
  private readonly arcs = new Map<SatelliteId, Arc>();

  constructor(private readonly windowS: number) {}

  /** Forgets every arc, as after a power failure. */
  reset(): void {
    this.arcs.clear();
  }

  /** Takes in one epoch and returns the ray with its code smoothed. */
  smooth(ray: Ray, signal: Signal, time: GpsTime): Ray {
    const offsetM = signal.rangeM - signal.phaseM - 2 * ray.ionosphereM;
    if (Number.isNaN(offsetM)) {
      this.arcs.delete(signal.id);
      return ray;
    }
    const rawNoiseM = signal.noiseM * noiseGrowth(ray.elevationRad);
    const arc = this.continued(signal, offsetM, rawNoiseM, time) ?? this.started(signal, time);
    const weight = arc.outlierSign === 0 ? rawNoiseM ** -2 : 0;
    arc.weight = arc.weight * Math.exp((arc.time - time) / this.windowS) + weight;
    arc.offsetM += (weight / arc.weight) * (offsetM - arc.offsetM);
    arc.geometryFreeRateMS = (signal.geometryFreeM - arc.geometryFreeM) / (time - arc.time);
    arc.geometryFreeM = signal.geometryFreeM;
    arc.time = time;

    const changeM = arc.offsetM - offsetM;
    const varianceShare = 1 / (1 + Math.min(time - arc.start, this.windowS) / MULTIPATH_S);
    const { emission } = ray;
    return {
      ...ray,
      emission: { ...emission, rangeM: emission.rangeM + changeM, noiseM: emission.noiseM * Math.sqrt(varianceShare) },
      residualM: ray.residualM + changeM,
      sigmaM: Math.sqrt(ray.sigmaM ** 2 - (1 - varianceShare) * rawNoiseM ** 2),
    };
  }

  private continued(signal: Signal, offsetM: number, noiseM: number, time: GpsTime): Arc | null {
    const arc = this.arcs.get(signal.id);
    if (!arc || signal.lockLost || !(time > arc.time && time - arc.time <= MAX_GAP_S)) return null;
    // Some receivers step their clock by a millisecond in the code and not in the phase, or the other way about.
    arc.offsetM += Math.round((offsetM - arc.offsetM) / MILLISECOND_M) * MILLISECOND_M;
    const apartM = offsetM - arc.offsetM;
    const outlierSign =
      Math.abs(apartM) > OUTLIER_SIGMAS * Math.sqrt(noiseM ** 2 + 1 / arc.weight) ? Math.sign(apartM) : 0;
    // In a young arc it may be the mean that is wrong.
    const isSpike = outlierSign !== arc.outlierSign && arc.time - arc.start >= MULTIPATH_S;
    if (Math.abs(apartM) > JUMP_M || (outlierSign !== 0 && !isSpike)) return null;
    arc.outlierSign = outlierSign;
    const expectedM = arc.geometryFreeM + (arc.geometryFreeRateMS || 0) * (time - arc.time);
    const toleranceM = GEOMETRY_FREE_JUMP_M * (Number.isNaN(arc.geometryFreeRateMS) ? 4 : 1);
    return Math.abs(signal.geometryFreeM - expectedM) > toleranceM ? null : arc;
  }

  private started({ id, geometryFreeM }: Signal, time: GpsTime): Arc {
    const arc = {
      start: time,
      time,
      offsetM: 0,
      weight: 0,
      outlierSign: 0,
      geometryFreeM,
      geometryFreeRateMS: Number.NaN,
    };
    this.arcs.set(id, arc);
    return arc;
  }
}
