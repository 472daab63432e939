// Carries the range filter on past the newest observation, with SSR alone. So a region with hourly files, or with no
// station, still serves fresh corrections. When observations come, these steps start again from the rebuild's state.
import { HISTORY_STEP_S } from "../../../corrections/grid/grid.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import type { RegionContext } from "../env.ts";
import { stepOf } from "../intake/pack.ts";
import type { Records } from "../records/records.ts";
import type { RangeResult } from "../records/values.ts";
import { writeRangeHistory } from "./grids.ts";
import type { ProductWindow } from "./product-window.ts";
import { RangeRun } from "./range-run.ts";

/** While streamed observations are this fresh, their own steps renew the corrections. */
export const FRESH_OBSERVATIONS_S = 150;
const STEPS_A_SLICE = 12;

/** Keeps a step's corrections for the current grid, if they are the newest. */
export function keepSsrRanges(records: Records, result: RangeResult): void {
  if (result.epoch >= (records.get("ssrRanges")?.epoch ?? 0)) records.set("ssrRanges", result);
}

/** Runs at most an hour of steps. Returns whether it reached the newest SSR. `frontier` is that of the observations. */
export async function runSsrSlice(
  context: RegionContext,
  records: Records,
  window: ProductWindow,
  frontier: GpsTime | null,
): Promise<boolean> {
  const newest = records.ssr.newest();
  const until = gpsTime(Math.min(newest ?? 0, context.replay ? Number.POSITIVE_INFINITY : Math.floor(gpsNow())));
  if (until <= (frontier ?? 0) + (context.replay ? 0 : FRESH_OBSERVATIONS_S)) return true;

  const start = records.get("ssrCheckpoint") ?? records.get("rangeCheckpoint");
  const [run, revision] = [await RangeRun.open(context, records, start?.key), records.get("ssrRewinds")];
  let done = gpsTime(Math.max(start?.epoch ?? 0, floorTime(frontier ?? gpsTime(0), HISTORY_STEP_S)));
  const step = async (epoch: GpsTime): Promise<void> => {
    const vetting = await window.vettedAt(epoch, records.get("lastStep"));
    const result = run.step(epoch, [], vetting.products);
    keepSsrRanges(records, result);
    if (result.corrections && epoch % HISTORY_STEP_S === 0)
      await writeRangeHistory(context, records, vetting, result.corrections);
  };
  const nextStep = (): GpsTime => stepOf(records.ssr.firstAfter(done) ?? addSeconds(until, 1));
  let steps = 0;
  for (; steps < STEPS_A_SLICE && nextStep() <= until; steps++) {
    done = nextStep();
    await step(done);
  }
  if (steps > 0) {
    const key = await run.save(done);
    // Late SSR may have come meanwhile.
    if (records.get("ssrRewinds") !== revision) return false;
    records.set("ssrCheckpoint", { epoch: done, key });
  }
  if (nextStep() <= until) return false;
  // As with observations, a step between five-minute marks gives the current grid only.
  if (until > done) await step(until);
  return true;
}
