// Does one archive job, and says when it is due again.
import { SlantwiseError } from "../../../errors.ts";
import { placeOf } from "../../../gnss/frames.ts";
import { addSeconds, gpsNow } from "../../../gnss/time.ts";
import { reduceFile } from "../../../observations/reduce.ts";
import { messageOf } from "../../shared/log.ts";
import type { BuilderEnv } from "../env.ts";
import { type IntakeOptions, takeFile } from "../intake/files.ts";
import { type TargetRegions, targetRegionsOf } from "../intake/target-regions.ts";
import { ArchiveClient, type Download } from "./client.ts";
import type { Config, RegionSources } from "./config.ts";
import { discoveryRequests } from "./feeds.ts";
import { findFiles } from "./find-files.ts";
import { type ProductJob, type StationJob, TICK_S } from "./jobs.ts";
import { takeLiveMaps } from "./live-maps.ts";
import { afterMisses, type Miss, type Outcome } from "./outcome.ts";
import type { Assignment, JobResult } from "./schedule/job-table.ts";
import { isCalled } from "./station-names.ts";

/** Tries each mirror until `take` has had a whole copy from one. `take` returns null for a copy that is not. */
async function fromMirrors(
  client: ArchiveClient,
  { job, validators: held }: Assignment,
  take: (download: Download) => Promise<Outcome | null>,
): Promise<Outcome> {
  const misses: Miss[] = [];
  let validators = held ?? undefined;
  for (const url of job.urls) {
    const reply = await client.get(url, held);
    if (reply.kind === "unchanged" && job.kind === "product") return { next: addSeconds(gpsNow(), job.everyS) };
    if (reply.kind !== "download") {
      misses.push(reply);
      continue;
    }
    const outcome = await take(reply).catch((error) => {
      if (error instanceof SlantwiseError) return null;
      throw error;
    });
    if (reply.failure === null && outcome)
      return { ...outcome, validators: { ...reply.validators, ...outcome.validators } };
    // An error page's date says nothing of the file that it stands in for, but its tag still differs.
    if (reply.failure === null) validators = { ...reply.validators, lastModified: null };
    if (reply.failure !== null) misses.push({ kind: "failed", failure: reply.failure });
  }
  // A damaged file may have been caught in mid-upload, so it is asked for again, if it has changed.
  return { ...afterMisses(job, misses), validators };
}

/**
 * The regions that asked for a file, and for a station's file also those that might ask later, if it lies in them.
 * So it need never be fetched again.
 */
function targetsOf(env: BuilderEnv, { regions }: Config, job: StationJob | ProductJob): TargetRegions {
  const mightAsk = ({ stations, observations }: RegionSources): boolean =>
    job.kind !== "product" &&
    observations.length > 0 &&
    ("discover" in stations || stations.some((name) => isCalled(job.station, name)));
  const sure = regions.filter(({ name }) => job.regions.includes(name));
  return { ...targetRegionsOf(env), sure, possible: regions.filter(mightAsk), isFetched: true };
}

async function fetchFile(
  targets: TargetRegions,
  client: ArchiveClient,
  assignment: Assignment,
  job: StationJob | ProductJob,
): Promise<Outcome> {
  if (targets.sure.length === 0 || assignment.longerFile === "held") return { next: "never" };
  if (assignment.longerFile === "coming") return { next: addSeconds(gpsNow(), TICK_S) };
  const options: IntakeOptions =
    job.kind === "product"
      ? { kind: "products", productName: job.name }
      : { kind: "observations", span: { after: addSeconds(job.start, -1), until: job.end } };
  return fromMirrors(client, assignment, async (download) => {
    if (job.kind === "product" && job.isLive) {
      const newestMap = await takeLiveMaps(targets, download, assignment.validators?.newestMap);
      return newestMap === null
        ? null
        : { next: addSeconds(gpsNow(), job.everyS), validators: { ...download.validators, newestMap } };
    }
    const { problemCount } = await takeFile(targets, download, options);
    if (problemCount > 0) return null;
    return { next: job.kind === "product" ? addSeconds(gpsNow(), job.everyS) : "never" };
  });
}

async function locateStation(
  client: ArchiveClient,
  assignment: Assignment,
  job: StationJob,
  { regions }: Config,
): Promise<Outcome> {
  const outcome = await fromMirrors(client, assignment, async (download) => {
    for await (const batch of reduceFile(download, () => {})) {
      return {
        next: "never",
        located: { job, place: batch.positionM && placeOf(batch.positionM), requests: discoveryRequests(regions) },
      };
    }
    return null;
  });
  // Many a listed station has daily files only. It is asked again when the job lapses, in a day.
  return outcome.next === "retry" || client.hostResults.length === 0 ? outcome : { ...outcome, next: "never" };
}

/** An operator may have put a key in an address's query, and failures are logged and listed. */
const withoutQueries = (text: string): string => text.replace(/(https?:\/\/[^\s?]*)\?\S*/g, "$1");

/** Never throws: a job that breaks off is to be tried again. */
export async function runJob(env: BuilderEnv, config: Config, assignment: Assignment): Promise<JobResult> {
  const client = new ArchiveClient(assignment.pausedHosts, config.timeoutSeconds);
  const { job } = assignment;
  const run = async (): Promise<Outcome> => {
    if (job.kind === "listing") return findFiles(env, config.regions, client, job);
    if (job.kind === "survey") return locateStation(client, assignment, job, config);
    return fetchFile(targetsOf(env, config, job), client, assignment, job);
  };
  const outcome = await run().catch((error): Outcome => ({ next: "retry", failure: messageOf(error) }));
  return { ...outcome, failure: outcome.failure && withoutQueries(outcome.failure), hostResults: client.hostResults };
}
