import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../../errors.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { Tomography } from "../../../tomography/filter.ts";
import type { Kernels } from "../../../tomography/kernels.ts";
import { SETTLING_S } from "../../shared/store.ts";
import { passingChunks, writeGathered } from "../body.ts";
import type { RegionContext } from "../env.ts";
import { checkpointPrefix, timeInKey } from "../objects.ts";
import type { Records } from "../records/records.ts";
import type { Checkpoint, Cursor } from "../records/values.ts";
import { settingsOf } from "../settings.ts";
import { RangeRun } from "./range-run.ts";

export interface Run {
  readonly filter: Tomography;
  readonly ranges: RangeRun;
  readonly cursor: Cursor;
}

/** Enough for a stream that runs a few minutes behind the others. */
const RECENT_KEPT = 3;

/**
 * The first step at or after `step` that ends an hour of steps. It is the one at :55, since an hourly file starts
 * with the sample at :00, which belongs to the step at :00: a late file then costs no step before its own hour.
 */
export function hourMarkFrom(step: GpsTime): GpsTime {
  return (Math.ceil((step + HISTORY_STEP_S) / 3600) * 3600 - HISTORY_STEP_S) as GpsTime;
}

/** The filters' saved states: one for each hour that is not settled, and the last few. */
export class Checkpoints {
  constructor(
    private readonly context: RegionContext,
    private readonly records: Records,
  ) {}

  private get list(): readonly Checkpoint[] {
    return this.records.get("checkpoints") ?? [];
  }

  dropFrom(time: GpsTime): void {
    const { list } = this;
    const kept = list.filter(({ epoch }) => epoch < time);
    if (kept.length < list.length) this.records.set("checkpoints", kept);
  }

  /** Resumes from the newest undamaged one. Null if none is. */
  async restore(kernels: Kernels): Promise<Run | null> {
    for (const { key, rangesKey, ...cursor } of this.list.toReversed()) {
      try {
        const object = await this.context.env.STORE.get(key);
        if (!object) throw new SlantwiseError("missing-data", "the checkpoint is gone");
        const filter = await Tomography.restore(passingChunks(object.body), kernels, settingsOf(this.context).tuning);
        return { filter, ranges: await RangeRun.open(this.context, this.records, rangesKey), cursor };
      } catch (error) {
        if (!(error instanceof SlantwiseError)) throw error;
        this.records.journal.reject("damaged-object", key, error.message);
        this.dropFrom(cursor.epoch);
      }
    }
    return null;
  }

  /** Saves the range filter alone, as the state from which the steps of SSR start. Returns its key. */
  async saveRanges({ ranges, cursor: { epoch } }: Run): Promise<string> {
    const key = await ranges.save(epoch);
    ranges.keepSurveys();
    this.records.set("rangeCheckpoint", { epoch, key });
    this.records.set("ssrCheckpoint", null);
    return key;
  }

  async save(run: Run): Promise<void> {
    const { filter, cursor } = run;
    const key = `${checkpointPrefix(this.context.region.name)}${timeInKey(cursor.epoch)}-${crypto.randomUUID()}`;
    const { byteLength, views } = filter.checkpoint();
    const { readable, writable } = new FixedLengthStream(byteLength);
    await Promise.all([this.context.env.STORE.put(key, readable), writeGathered(views, writable)]);
    const rangesKey = await this.saveRanges(run);
    this.prune([...this.list.filter(({ epoch }) => epoch < cursor.epoch), { ...cursor, key, rangesKey }], cursor.epoch);
  }

  private prune(all: readonly Checkpoint[], newest: GpsTime): void {
    // Input that was accepted while this run was under way must still find a checkpoint before it.
    const dirtyFrom = this.records.get("dirtyFrom") ?? Number.POSITIVE_INFINITY;
    const settled = all.findLast(({ epoch }) => epoch <= newest - SETTLING_S && epoch < dirtyFrom);
    if (settled && settled.epoch > (this.records.get("settledUntil") ?? 0))
      this.records.set("settledUntil", settled.epoch);
    const isWanted = ({ epoch }: Checkpoint, index: number): boolean =>
      epoch >= (settled?.epoch ?? 0) &&
      (index >= all.length - RECENT_KEPT || all[index + 1].epoch > hourMarkFrom(epoch));
    this.records.set("checkpoints", all.filter(isWanted));
  }
}
