// Does one archive job, and says when it is due again.

import { SlantwiseError } from "../../errors.ts";
import { placeOf } from "../../gnss/frames.ts";
import { addSeconds, DAY_S, type GpsTime, gpsNow, gpsTime } from "../../gnss/time.ts";
import { reduceFile } from "../../tomography/reduce.ts";
import { builderOf, type RegionContext } from "../env.ts";
import { type IntakeOptions, takeFile } from "../intake/files.ts";
import { ArchiveClient, type Download, type Reply } from "./client.ts";
import type { Config, RegionSources } from "./config.ts";
import type { Assignment, JobResult } from "./job-book.ts";
import { fileJob, type Job, type ListingJob, nextLook, type ProductJob, type StationJob, TICK_S } from "./jobs.ts";
import { listFolder } from "./listings.ts";
import { listingOf, shortName } from "./templates.ts";

type Outcome = Omit<JobResult, "visits">;
type Miss = Exclude<Reply, Download>;

/** A file must be this old before a station's lack of it says anything about the station. */
const SURVEY_AGE_S = 3600;

/** What to do when no mirror served. */
function afterMisses(job: Job, misses: readonly Miss[]): Outcome {
  const failed = misses.find((miss) => miss.kind === "failed");
  if (failed) return { next: "retry", failure: failed.failure };
  const pauses = misses.flatMap((miss) => (miss.kind === "paused" ? [miss.until] : []));
  return { next: pauses.length > 0 ? gpsTime(Math.min(...pauses)) : nextLook(job, gpsNow()) };
}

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
    if (reply.failure === null && outcome) return { ...outcome, validators: reply.validators };
    // An error page's date says nothing of the file that it stands in for, but its tag still differs.
    if (reply.failure === null) validators = { ...reply.validators, lastModified: null };
    if (reply.failure !== null) misses.push({ kind: "failed", failure: reply.failure });
  }
  // A damaged file may have been caught in mid-upload, so it is asked for again, if it has changed.
  return { ...afterMisses(job, misses), validators };
}

function fetchFile(
  context: RegionContext,
  client: ArchiveClient,
  assignment: Assignment,
  job: StationJob | ProductJob,
): Promise<Outcome> {
  const options: IntakeOptions =
    job.kind === "product"
      ? { kind: "products", productName: job.name }
      : { kind: "observations", span: { after: addSeconds(job.start, -1), until: job.end } };
  return fromMirrors(client, assignment, async (download) => {
    const { problemCount } = await takeFile(context, download, options);
    if (problemCount > 0) return null;
    return { next: job.kind === "product" ? addSeconds(gpsNow(), job.everyS) : "never" };
  });
}

async function surveyStation(client: ArchiveClient, assignment: Assignment, { station }: StationJob): Promise<Outcome> {
  const outcome = await fromMirrors(client, assignment, async (download) => {
    for await (const batch of reduceFile(download, () => {})) {
      return { next: "never", surveyed: { station, place: batch.positionM && placeOf(batch.positionM) } };
    }
    return null;
  });
  // Many a listed station has daily files only. It is asked again when the job lapses, in a day.
  return outcome.next === "retry" || client.visits.length === 0 ? outcome : { ...outcome, next: "never" };
}

/** The addresses of each station's file, from as many mirrors as it takes to find every `wanted` one. */
async function listMirrors(
  client: ArchiveClient,
  job: ListingJob,
  wanted: readonly string[] | null,
): Promise<{ files: Map<string, string[]>; misses: Miss[] }> {
  const files = new Map<string, string[]>();
  const misses: Miss[] = [];
  for (const { folder, fileOf } of job.urls.map(listingOf)) {
    if (wanted?.every((station) => files.has(station))) break;
    const listing = await listFolder(client, folder, job.listing);
    if (listing.kind !== "listed") misses.push(listing);
    for (const entry of listing.kind === "listed" ? new Set(listing.entries) : []) {
      const file = fileOf(entry);
      if (file) files.set(file.station, [...(files.get(file.station) ?? []), file.url]);
    }
  }
  return { files, misses };
}

async function listFiles(
  context: RegionContext,
  client: ArchiveClient,
  job: ListingJob,
  { stations }: RegionSources,
): Promise<Outcome> {
  const named = "discover" in stations ? null : stations.map(shortName);
  const { files, misses } = await listMirrors(client, job, named);
  const { chosen, unsurveyed } =
    "discover" in stations
      ? await builderOf(context).chooseStations([...files.keys()], stations.discover)
      : { chosen: named, unsurveyed: [] };
  const jobFor = (station: string): StationJob => fileJob(job, station, files.get(station) ?? []);
  const giveUpAt: GpsTime = addSeconds(gpsNow(), DAY_S);
  const surveyFor = (station: string): StationJob => ({
    ...jobFor(station),
    kind: "survey",
    id: `survey/${station}`,
    giveUpAt,
  });
  const present = chosen?.filter((station) => files.has(station)) ?? [];
  const found = [...present.map(jobFor), ...(gpsNow() - job.end >= SURVEY_AGE_S ? unsurveyed.map(surveyFor) : [])];
  if (chosen === null) return { next: addSeconds(gpsNow(), TICK_S), found };
  return { ...(present.length === chosen.length ? { next: "never" } : afterMisses(job, misses)), found };
}

export async function runJob(context: RegionContext, config: Config, assignment: Assignment): Promise<JobResult> {
  const client = new ArchiveClient(assignment.pausedHosts, config.timeoutSeconds);
  const { job } = assignment;
  const sources = config.regions.find(({ name }) => name === context.region.name);
  const run = (): Promise<Outcome> | Outcome => {
    if (!sources) return { next: "never" };
    if (job.kind === "listing") return listFiles(context, client, job, sources);
    return job.kind === "survey" ? surveyStation(client, assignment, job) : fetchFile(context, client, assignment, job);
  };
  return { ...(await run()), visits: client.visits };
}
