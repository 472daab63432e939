// A region's past grids in R2, and the index by which the edge finds them.
import { decodeGrid, type Grid } from "../../../corrections/grid/blob.ts";
import { SlantwiseError } from "../../../errors.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { HistoryIndex } from "../../shared/history-index.ts";
import { historyIndexKey, historyKey, listHistory, readHistoryAt } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { pacedWrite } from "../pacing.ts";
import type { Records } from "../records/records.ts";

/** History that was written before there was an index is listed, once. */
async function indexOf({ env, region }: RegionContext, records: Records): Promise<HistoryIndex> {
  const runs = records.get("history")?.runs;
  return runs ? new HistoryIndex(runs) : listHistory(env, region.name);
}

/** The newest grid at or before `time`. Null if there is none, or it is damaged. */
export async function readHistory(context: RegionContext, records: Records, time: GpsTime): Promise<Grid | null> {
  const mark = (await indexOf(context, records)).atOrBefore(time);
  const blob = mark === null ? null : await readHistoryAt(context.env, context.region.name, mark);
  try {
    return blob && decodeGrid(blob);
  } catch (error) {
    if (error instanceof SlantwiseError) return null;
    throw error;
  }
}

export async function writeHistory(
  context: RegionContext,
  records: Records,
  time: GpsTime,
  blob: Uint8Array,
): Promise<void> {
  const key = historyKey(context.region.name, time);
  await pacedWrite(key, () => context.env.STORE.put(key, blob));
  const index = await indexOf(context, records);
  const grown = index.with(time);
  if (grown !== index || !records.get("history")) records.set("history", { runs: grown.runs, isPublished: false });
  if (time < (records.get("historyFrom") ?? Number.POSITIVE_INFINITY)) records.set("historyFrom", time);
}

/** Writes the index if it has changed. With `since`, it drops the grids before that, and is written in any case. */
export async function publishHistory(context: RegionContext, records: Records, since?: GpsTime): Promise<void> {
  if (since === undefined && records.get("history")?.isPublished) return;
  const whole = await indexOf(context, records);
  const [index, key] = [since === undefined ? whole : whole.since(since), historyIndexKey(context.region.name)];
  await pacedWrite(key, () => context.env.STORE.put(key, index.toText()));
  records.set("history", { runs: index.runs, isPublished: true });
}
