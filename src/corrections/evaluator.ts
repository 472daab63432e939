import { sunAndMoonAt } from "../gnss/model/sun-moon.ts";
import { solidTideM } from "../gnss/model/tides.ts";
import { dot } from "../gnss/vectors.ts";
import { BaseEvaluator } from "./base-evaluator.ts";
import type { Delay } from "./combination.ts";
import type { Grid } from "./grid/grid.ts";
import { GridRanges } from "./grid/grid-ranges.ts";
import type { CorrectionsQuery } from "./query.ts";

/** The tide moves the antenna, which shortens the range to a satellite in that direction. */
function withTide(delays: readonly Delay[], { site, time }: CorrectionsQuery): Delay[] {
  const tideM = solidTideM(site.positionM, sunAndMoonAt(time));
  const [eastM, northM, upM] = [site.east, site.north, site.up].map((axis) => dot(tideM, axis));
  return delays.map((delay) => ({
    ...delay,
    delayM: delay.delayM - eastM * delay.east - northM * delay.north - upM * delay.up,
  }));
}

/**
 * Answers queries from one grid, from none, or from a blend. The edge, the client library and the commands all
 * answer with it.
 * @example new Evaluator(await fetchGrid(server, time)).corrections({ site, time, ranges: true })
 */
export class Evaluator extends BaseEvaluator {
  /** `blend` is for `blendedWith`. */
  constructor(grid: Grid | null, blend?: ConstructorParameters<typeof BaseEvaluator>[1]) {
    super(grid, { ranges: grid?.ranges?.satellites.length ? new GridRanges(grid) : null, withTide, ...blend });
  }
}
