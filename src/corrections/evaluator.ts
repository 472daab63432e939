import { BaseEvaluator } from "./base-evaluator.ts";
import type { Grid } from "./grid/grid.ts";
import { GridRanges } from "./grid/grid-ranges.ts";

/**
 * Answers queries from one grid, from none, or from a blend. The edge, the client library and the commands all
 * answer with it.
 * @example new Evaluator(await fetchGrid(server, time)).corrections({ site, time, ranges: true })
 */
export class Evaluator extends BaseEvaluator {
  /** `blend` is for `blendedWith`. */
  constructor(grid: Grid | null, blend?: ConstructorParameters<typeof BaseEvaluator>[1]) {
    super(grid, { ranges: grid?.ranges?.satellites.length ? new GridRanges(grid) : null, ...blend });
  }
}
