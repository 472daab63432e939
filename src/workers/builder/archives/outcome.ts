import { gpsNow, gpsTime } from "../../../gnss/time.ts";
import type { Download, Reply } from "./client.ts";
import { type Job, nextPoll } from "./jobs.ts";
import type { JobResult } from "./schedule/job-table.ts";

export type Outcome = Omit<JobResult, "hostResults">;
export type Miss = Exclude<Reply, Download>;

/** What to do when no mirror served. */
export function afterMisses(job: Job, misses: readonly Miss[]): Outcome {
  const failed = misses.find((miss) => miss.kind === "failed");
  if (failed) return { next: "retry", failure: failed.failure };
  const pauses = misses.flatMap((miss) => (miss.kind === "paused" ? [miss.until] : []));
  // A mirror that is up is asked again at the usual time, however long another is paused.
  const isAnyUp = pauses.length === 0 || pauses.length < misses.length;
  return { next: gpsTime(Math.min(...pauses, ...(isAnyUp ? [nextPoll(job, gpsNow())] : []))) };
}
