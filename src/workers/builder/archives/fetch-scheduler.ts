import { DurableObject } from "cloudflare:workers";
import { addSeconds } from "../../../gnss/time.ts";
import { parseRegions } from "../../shared/regions.ts";
import { SETTLING_S } from "../../shared/store.ts";
import { type BuilderEnv, type RegionContext, regionContext, schedulerOf } from "../env.ts";
import type { PackRecord } from "../records/observation-ledger.ts";
import { Records } from "../records/records.ts";
import type { ArchiveCalls } from "./calls.ts";
import { fileJob, type Job } from "./jobs.ts";
import { DownloadSlots } from "./schedule/download-slots.ts";
import { type Assignment, type JobResult, JobTable } from "./schedule/job-table.ts";
import {
  type Discovered,
  type DiscoveryRequest,
  type LegacyDiscovery,
  locateId,
  StationDiscovery,
} from "./station-discovery.ts";

/**
 * The part of a region's Durable Object that deals with the archives. Only the first region's is called, and it does
 * so for all of them: that is what has each file fetched once, and keeps a host's load the same for any number.
 */
export abstract class FetchScheduler extends DurableObject<BuilderEnv> implements ArchiveCalls {
  protected readonly context: RegionContext;
  protected readonly records: Records;
  private readonly jobs: JobTable;
  private readonly discovery: StationDiscovery;
  private readonly slots = new DownloadSlots();
  /** Listings to wake. If the object is evicted, they are read again at their usual time. */
  private readonly awaitingDiscovery = new Set<string>();

  constructor(state: DurableObjectState, env: BuilderEnv) {
    super(state, env);
    const own = parseRegions(env.REGIONS).find(({ name }) => env.REGION_BUILDERS.idFromName(name).equals(state.id));
    if (!own) throw new Error("this object's region is no longer configured");
    this.context = regionContext(env, own.name);
    this.records = new Records(state.storage, own.name);
    this.jobs = new JobTable(state.storage.sql, own.name);
    this.discovery = new StationDiscovery(state.storage.sql);
  }

  /** Enters the jobs now planned, and returns the first of those that are due. */
  plan(jobs: readonly Job[]): string[] {
    this.jobs.enter(jobs);
    return this.jobs.queue.tick();
  }

  /** Resolves when the job has a download slot, which it keeps until `finishJob`. Null if the job is no longer out. */
  async assignment(id: string): Promise<Assignment | null> {
    await this.slots.acquire(id);
    const assignment = this.jobs.assignment(id);
    if (!assignment) this.slots.release(id);
    return assignment;
  }

  /** Records how a job went. Returns the next jobs, which the caller must queue. */
  finishJob(id: string, result: JobResult): { found: string[]; isLast: boolean } {
    const { jobs, awaitingDiscovery } = this;
    this.slots.release(id);
    const wasAnyOut = jobs.isAnyOut();
    const found = [...(result.located ? this.noteLocated(result.located) : []), ...jobs.finish(id, result)];
    if (result.awaitsDiscovery) awaitingDiscovery.add(id);
    if (awaitingDiscovery.size > 0 && !jobs.hasUntried("survey")) {
      jobs.wake([...awaitingDiscovery]);
      awaitingDiscovery.clear();
      found.push(...jobs.queue.refill());
    }
    return { found, isLast: wasAnyOut && !jobs.isAnyOut() };
  }

  abandonJob(id: string): { regions: readonly string[]; failure: string | null } {
    return this.jobs.abandon(id);
  }

  /** Notes what a feed has just listed, and selects the stations of the regions that discover theirs in it. */
  chooseStations(feed: string, listed: readonly string[], requests: readonly DiscoveryRequest[]): Discovered {
    const { jobs, discovery } = this;
    const unlocated = discovery.noteListed(feed, listed).filter((station) => !jobs.has(locateId(station)));
    const isComplete = !jobs.hasUntried("survey");
    const chosen = requests.flatMap((request) =>
      discovery.choice(request, feed, isComplete).map((station) => ({ region: request.region, station })),
    );
    return { chosen, unlocated, isComplete };
  }

  adoptDiscovery(legacy: LegacyDiscovery): void {
    this.discovery.adopt(legacy);
  }

  /** Has a stored copy that was lost fetched anew. */
  refetch(lost: PackRecord | "products"): void {
    if (lost === "products") this.jobs.refetchProducts();
    else this.jobs.refetchFiles(lost);
  }

  protected expireArchives(): void {
    this.jobs.expire();
    this.discovery.expire();
  }

  /** Moves this region's table of release 0.1 to the scheduler, so that its stations stay selected. */
  protected async migrateDiscovery(): Promise<void> {
    const legacy = this.discovery.legacy(this.context.region.name);
    if (!legacy) return;
    await schedulerOf(this.env).adoptDiscovery(legacy);
    this.discovery.dropLegacy();
  }

  /** A station that is selected at once has the same file read, so that its regions need not wait for a listing. */
  private noteLocated({ job, place, requests }: NonNullable<JobResult["located"]>): string[] {
    this.discovery.record(job.station, place);
    const regions = place ? this.discovery.selectEarly(job.station, place, requests) : [];
    if (regions.length === 0) return [];
    const file = fileJob({ ...job, giveUpAt: addSeconds(job.end, SETTLING_S) }, job.station, job.urls, regions);
    this.jobs.enter([file]);
    return this.jobs.queue.expedite(file.id);
  }
}
