// Runs the filters over whatever is new. The result depends only on the input held, not on the order in which it came:
// late input sends them back to a checkpoint before it, and the steps since are run again.

import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import { addSeconds, floorTime, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { Kernels } from "../../../tomography/kernels.ts";
import { SETTLING_S } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { stepOf } from "../intake/pack.ts";
import { monitorNames } from "../monitors/choice.ts";
import { Monitors } from "../monitors/monitors.ts";
import type { Records } from "../records/records.ts";
import { settingsOf } from "../settings.ts";
import { Checkpoints, hourMarkFrom, type Run } from "./checkpoints.ts";
import { loadDistant } from "./distant-stations.ts";
import { limitsOf } from "./load-shedding.ts";
import { ObservationWindow } from "./observation-window.ts";
import type { ProductWindow } from "./product-window.ts";
import { RangeRun } from "./range-run.ts";
import { newFilter, runStep } from "./step.ts";

/** The current grid follows the newest observation in steps of this. */
const REFRESH_S = 60;

/**
 * The run that the last slice left in the kernels, which saves reading its checkpoint. The isolate holds one, so that
 * a region that releases the lease leaves nothing in memory.
 */
let paused: { readonly owner: Rebuilder; readonly run: Run } | null = null;

export class Rebuilder {
  private readonly checkpoints: Checkpoints;

  constructor(
    private readonly context: RegionContext,
    private readonly records: Records,
    private readonly products: ProductWindow,
  ) {
    this.checkpoints = new Checkpoints(context, records);
  }

  /** The epoch that the observations reach. */
  get frontier(): GpsTime | null {
    const newest = this.records.observations.newestObservation();
    return newest === null ? null : floorTime(newest, REFRESH_S);
  }

  /** Forgets the filter's state, which the next rebuild then learns again from the stored observations. */
  reset(): void {
    this.records.set("dirtyFrom", gpsTime(0));
  }

  /** Runs at most an hour of steps, to stay far inside the CPU limit. Returns whether it reached the frontier. */
  async runSlice(getKernels: () => Kernels): Promise<boolean> {
    const { frontier } = this;
    if (frontier === null) {
      this.records.set("dirtyFrom", null);
      return true;
    }
    // From here until the grid is published, this record replaces `dirtyFrom` as the mark of pending work.
    const { from, at } = this.records.get("rebuild") ?? { from: frontier, at: frontier };
    this.records.set("rebuild", { from, at, until: frontier });
    const kernels = getKernels();
    const start = await this.resume(kernels);
    const { context, records, products } = this;
    const [{ epoch: done, roster }, limits] = [start.cursor, limitsOf(records)];
    const first = records.observations.firstReachingPast(done);
    if (first === null) return true;
    const firstInput = gpsTime(Math.min(first, records.ssr.firstAfter(done) ?? first));
    const skippedUntil = context.replay ? 0 : stepOf(gpsTime(Math.max(0, frontier - limits.catchUpS)));
    const after = gpsTime(Math.max(done, stepOf(firstInput) - HISTORY_STEP_S, skippedUntil));
    if (frontier <= after) return true;

    const until = gpsTime(Math.min(frontier, after + limits.sliceS, hourMarkFrom(addSeconds(after, HISTORY_STEP_S))));
    records.set("rebuild", { from: gpsTime(Math.min(from, after)), at: after, until: frontier });
    const span = { after, until };
    const choice = { previous: roster, maxSites: limits.sites, included: monitorNames(settingsOf(context).monitors) };
    const observations = await ObservationWindow.load(context, records, records.observations, span, choice);
    const distant = limits.hasRangeStations
      ? await loadDistant(context, records, span, observations, start.cursor.distant)
      : null;
    const slice = { context, records, kernels, products, observations, distant, monitors: new Monitors(records) };
    let run: Run = {
      ...start,
      cursor: { ...start.cursor, roster: observations.stationSet, distant: distant?.stationSet },
    };
    for (let epoch = addSeconds(after, HISTORY_STEP_S); epoch <= until; epoch = addSeconds(epoch, HISTORY_STEP_S)) {
      run = await runStep(slice, run, epoch);
    }
    // A replay holds all its input from the start, and would only lose time by saving states that it never reads.
    if (context.replay && until === frontier) await this.checkpoints.saveRanges(run);
    if (!context.replay && run.cursor.epoch > done && run.filter.epoch !== null) await this.checkpoints.save(run);
    // A step to a frontier between five-minute epochs gives the current grid only. The filters are then thrown away,
    // so that history is the same whether streams or files fed it.
    if (until % HISTORY_STEP_S === 0) paused = { owner: this, run };
    else await runStep(slice, run, until);
    slice.monitors.save();
    return until === frontier;
  }

  /** The newest state of the filter that no new input affects. */
  private async resume(kernels: Kernels): Promise<Run> {
    const { records } = this;
    const dirtyFrom = records.get("dirtyFrom");
    if (dirtyFrom !== null) this.checkpoints.dropFrom(dirtyFrom);
    records.set("dirtyFrom", null);
    const own =
      paused?.owner === this && (dirtyFrom === null || dirtyFrom > paused.run.cursor.epoch) ? paused.run : null;
    paused = null;
    if (own?.filter.isLive) return own;
    const restored = await this.checkpoints.restore(kernels);
    if (restored) return restored;
    // With no checkpoint left, the hours before the settled ones serve to warm the filter up.
    const epoch = gpsTime(Math.max(0, (records.get("settledUntil") ?? 0) - SETTLING_S));
    const ranges = await RangeRun.open(this.context, records, undefined);
    return { filter: newFilter(this.context, kernels), ranges, cursor: { epoch, roster: [], withheld: 0 } };
  }
}
