import { L1_HZ, metersPerTecu, NS_PER_METER } from "../../gnss/constants.ts";
import { projection } from "../../gnss/dop.ts";
import type { Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Ray } from "../ranging/rays.ts";
import { rayWeight, type SolveOptions } from "./solution.ts";

/**
 * How much later a clock solved from these rays with the model `applied` is than one solved with the model that
 * modelled them. Null where `applied` does not cover them.
 */
export function remainderNs(
  rays: readonly Ray[],
  site: Site,
  time: GpsTime,
  applied: IonosphereModel | "none",
  { mode, weighting }: Pick<SolveOptions, "mode" | "weighting">,
): number | null {
  const weights = rays.map((ray) => rayWeight(ray, weighting));
  const gains = projection(rays, weights, mode)?.clock;
  const appliedM = (ray: Ray): number =>
    applied === "none" ? 0 : (applied.slant(site, ray, time)?.tecu ?? Number.NaN) * metersPerTecu(L1_HZ);
  const remainderM = rays.reduce(
    (sum, ray, at) => sum + (gains?.[at] ?? Number.NaN) * (ray.ionosphereM - appliedM(ray)),
    0,
  );
  return Number.isNaN(remainderM) ? null : remainderM * NS_PER_METER;
}
