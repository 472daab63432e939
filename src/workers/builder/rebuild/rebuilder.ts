// Runs the filter over whatever is new. The result depends only on the input held, not on the order in which it came:
// late input sends the filter back to a checkpoint before it, and the steps since are run again.

import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import type { Products } from "../../../gnss/products.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import type { KnownStation } from "../../../observations/station-identity.ts";
import { Tomography } from "../../../tomography/filter.ts";
import type { Kernels } from "../../../tomography/kernels.ts";
import { messageOf } from "../../shared/log.ts";
import { SETTLING_S } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { stepOf } from "../intake/pack.ts";
import type { Records } from "../records/records.ts";
import { Checkpoints, hourMarkFrom, type Run } from "./checkpoints.ts";
import { writeHistory } from "./history.ts";
import { explainIdle, type Image, imageOf } from "./image.ts";
import { ObservationWindow } from "./observation-window.ts";
import type { ProductWindow } from "./product-window.ts";
import type { QualityFailure } from "./quality-check.ts";

/** The current grid follows the newest observation in steps of this. */
const REFRESH_S = 60;
/** After an hour of withheld grids the filter restarts. */
const MAX_WITHHELD = 12;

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
    const { epoch: done, roster } = start.cursor;
    const first = this.records.observations.firstReachingPast(done);
    const after = first === null ? done : gpsTime(Math.max(done, stepOf(first) - HISTORY_STEP_S));
    if (first === null || frontier <= after) return true;

    const until = gpsTime(Math.min(frontier, hourMarkFrom(addSeconds(after, HISTORY_STEP_S))));
    this.records.set("rebuild", { from: gpsTime(Math.min(from, after)), at: after, until: frontier });
    const window = await ObservationWindow.load(this.context, this.records, { after, until }, roster);
    let run: Run = { filter: start.filter, cursor: { ...start.cursor, roster: window.stationSet } };
    for (let epoch = addSeconds(after, HISTORY_STEP_S); epoch <= until; epoch = addSeconds(epoch, HISTORY_STEP_S)) {
      run = await this.step(run, epoch, window, kernels);
    }
    // A replay holds all its input from the start, and would only lose time by saving states that it never reads.
    if (run.cursor.epoch > done && run.filter.epoch !== null && !this.context.replay) await this.checkpoints.save(run);
    // A step to a frontier between five-minute epochs gives the current grid only. The filter is then thrown away,
    // so that history is the same whether streams or files fed it.
    if (until % HISTORY_STEP_S === 0) paused = { owner: this, run };
    else await this.step(run, until, window, kernels);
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
    return { filter: new Tomography(this.context.region.centre, kernels), cursor: { epoch, roster: [], withheld: 0 } };
  }

  private async step(run: Run, epoch: GpsTime, window: ObservationWindow, kernels: Kernels): Promise<Run> {
    // Locally every Worker shares this thread, and only a timer lets waiting requests in.
    await scheduler.wait(1);
    const products = await this.products.at(epoch);
    const { batches, known: identified } = window.stationsAt(epoch, run.cursor.known ?? []);
    if (batches.length === 0) return { ...run, cursor: { ...run.cursor, epoch } };
    const { failure, blob, known } = this.assimilate(run.filter, epoch, batches, products, window.leftOut, identified);
    if (blob && epoch % HISTORY_STEP_S === 0 && epoch > (this.records.get("settledUntil") ?? 0)) {
      await writeHistory(this.context, this.records, epoch, blob);
    }
    if (failure) {
      this.records.journal.count("gridsWithheld");
      this.records.journal.reject("withheld-grid", formatUtc(epoch), failure.reason);
    }
    const withheld = failure ? run.cursor.withheld + 1 : 0;
    if (!failure?.fatal && withheld < MAX_WITHHELD)
      return { ...run, cursor: { ...run.cursor, epoch, known, withheld } };
    const filter = new Tomography(this.context.region.centre, kernels);
    return { filter, cursor: { ...run.cursor, epoch, known, withheld: 0 } };
  }

  /** Runs a step, and records its report. */
  private assimilate(
    filter: Tomography,
    epoch: GpsTime,
    batches: readonly ObservationBatch[],
    products: Products,
    leftOut: readonly string[],
    identified: readonly KnownStation[],
  ): { failure: QualityFailure | null; blob: Uint8Array | null; known: readonly KnownStation[] } {
    const { context, records } = this;
    records.journal.count("steps");
    let image: Image;
    try {
      image = imageOf(context, filter, epoch, batches, products);
    } catch (error) {
      // Trying again would fail again, and hold up every later observation for good.
      return {
        failure: { reason: `the filter failed: ${messageOf(error)}`, fatal: true },
        blob: null,
        known: identified,
      };
    }
    const { report, failure, grid } = image;
    const quarantined = new Set(
      report.stations.filter(({ state }) => state === "quarantined").map(({ station }) => station),
    );
    const known = identified.map((station) => ({ ...station, isDoubted: quarantined.has(station.id) }));
    if (grid && epoch >= (records.get("newest")?.epoch ?? 0)) records.set("newest", grid);
    if (epoch >= (records.get("lastStep")?.report.epoch ?? 0)) {
      const withholding = failure && `the grid of ${formatUtc(epoch)} was withheld: ${failure.reason}`;
      const problem = grid ? null : (withholding ?? explainIdle(context, report, products, records.products.dates()));
      records.set("lastStep", { report, problem, leftOut, known });
    }
    return { failure, blob: grid?.blob ?? null, known };
  }
}
