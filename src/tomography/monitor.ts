import { RAD_PER_DEG } from "../gnss/constants.ts";
import { mix } from "../gnss/series.ts";
import { quantile, summarise } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Ray } from "./network/rays.ts";
import type { InnovationFigures } from "./report.ts";
import { ROTI } from "./tuning/thresholds.ts";

/** What a checkpoint keeps of the monitor. */
export interface MonitorRecord {
  recent: InnovationFigures | null;
  rotiTecuPerMin: number;
  lastDisturbed: GpsTime | null;
}

/** A ray's phase against the filter's prediction of it. */
export interface RayInnovation {
  /** Before any of the step's rays were used. */
  readonly errorTecu: number;
  /** Its innovation over the predicted sigma, given the rays before it. */
  readonly z: number;
}

const FIGURE_MEMORY_S = 3600;
/** Innovations are clipped here, so that one undetected slip cannot dominate the RMS. */
const LARGEST_Z = 25;

export function innovationFigures(innovations: readonly RayInnovation[]): InnovationFigures | null {
  if (innovations.length === 0) return null;
  return {
    rmsTecu: summarise(innovations.map(({ errorTecu }) => errorTecu)).rms,
    rmsZ: summarise(innovations.map(({ z }) => Math.min(Math.abs(z), LARGEST_Z))).rms,
    within2Sigma: innovations.filter(({ z }) => Math.abs(z) <= 2).length / innovations.length,
  };
}

/** ROTI is the scatter of a track's rate of TEC (Pi et al., 1997). That of several is a high quantile; null with too few. */
export function rotiOf(rays: readonly Ray[]): number | null {
  const indices = rays
    .filter(({ direction }) => direction.elevationRad >= ROTI.maskDeg * RAD_PER_DEG)
    .flatMap(({ track }) => (track.ratesTecuPerMin.length >= 5 ? [summarise(track.ratesTecuPerMin).deviation] : []));
  return indices.length >= 3 ? quantile(indices, ROTI.quantile) : null;
}

/** Keeps running figures on the filter's fit and on how disturbed the ionosphere is. */
export class Monitor {
  readonly record: MonitorRecord;

  constructor(record: MonitorRecord = { recent: null, rotiTecuPerMin: 0, lastDisturbed: null }) {
    this.record = record;
  }

  isDisturbed(now: GpsTime): boolean {
    return this.record.lastDisturbed !== null && now - this.record.lastDisturbed <= ROTI.holdS;
  }

  noteFit(figures: InnovationFigures | null, elapsedS: number): void {
    const { recent } = this.record;
    if (!figures) return;
    const share = Math.min(1, elapsedS / FIGURE_MEMORY_S);
    const blend = (before: number, latest: number): number => mix(before, latest, share);
    this.record.recent = recent
      ? {
          rmsTecu: Math.sqrt(blend(recent.rmsTecu ** 2, figures.rmsTecu ** 2)),
          rmsZ: Math.sqrt(blend(recent.rmsZ ** 2, figures.rmsZ ** 2)),
          within2Sigma: blend(recent.within2Sigma, figures.within2Sigma),
        }
      : figures;
  }

  noteRates(rays: readonly Ray[], now: GpsTime): void {
    const rotiTecuPerMin = rotiOf(rays);
    if (rotiTecuPerMin === null) return;
    this.record.rotiTecuPerMin = rotiTecuPerMin;
    if (rotiTecuPerMin > ROTI.disturbedTecuPerMin) this.record.lastDisturbed = now;
  }
}
