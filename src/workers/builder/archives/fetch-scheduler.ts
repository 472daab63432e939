import { DurableObject } from "cloudflare:workers";
import { parseRegions } from "../../shared/regions.ts";
import type { ArchiveCalls } from "../calls.ts";
import { type BuilderEnv, keeperOf, type RegionContext, regionContext } from "../env.ts";
import type { PackRecord } from "../records/observation-ledger.ts";
import { Records } from "../records/records.ts";
import type { Assignment, JobResult } from "./job-table.ts";
import type { Job } from "./jobs.ts";
import { type Choice, type EarlierDiscovery, type Seeker, surveyId } from "./station-discovery.ts";
import { Turns } from "./turns.ts";

/**
 * The part of a region's Durable Object that deals with the archives. Only the first region's is called, and it does
 * so for all of them: that is what has each file fetched once, and keeps a host's load the same for any number.
 */
export abstract class FetchScheduler extends DurableObject<BuilderEnv> implements ArchiveCalls {
  protected readonly context: RegionContext;
  protected readonly records: Records;
  private readonly turns = new Turns();

  constructor(state: DurableObjectState, env: BuilderEnv) {
    super(state, env);
    const own = parseRegions(env.REGIONS).find(({ name }) => env.REGION_BUILDERS.idFromName(name).equals(state.id));
    if (!own) throw new Error("this object's region is no longer configured");
    this.context = regionContext(env, own.name);
    this.records = new Records(state.storage, own.name);
  }

  /** Enters the jobs now planned, and returns every job that is due. */
  plan(jobs: readonly Job[]): string[] {
    this.records.jobs.enter(jobs);
    return this.records.jobs.dispatchDue();
  }

  /** Resolves when it is the job's turn, which lasts until `finishJob`. Null if the job is no longer out. */
  async assignment(id: string): Promise<Assignment | null> {
    await this.turns.take(id);
    const assignment = this.records.jobs.assignment(id);
    if (!assignment) this.turns.giveBack(id);
    return assignment;
  }

  /** Records how a job went. Returns the jobs that it gave rise to, which the caller must queue. */
  finishJob(id: string, result: JobResult): { found: string[]; isLast: boolean } {
    const { jobs, survey } = this.records;
    this.turns.giveBack(id);
    if (result.surveyed) survey.record(result.surveyed.station, result.surveyed.place);
    const wasAnyOut = jobs.isAnyOut();
    return { found: jobs.finish(id, result), isLast: wasAnyOut && !jobs.isAnyOut() };
  }

  abandonJob(id: string): { regions: readonly string[]; failure: string | null } {
    return this.records.jobs.abandon(id);
  }

  /** Notes what a feed has just listed, and seats the stations of the regions that discover theirs in it. */
  chooseStations(feed: string, listed: readonly string[], seekers: readonly Seeker[]): Choice {
    const { survey, jobs } = this.records;
    const unsurveyed = survey.noteListed(feed, listed).filter((station) => !jobs.has(surveyId(station)));
    const isComplete = !jobs.hasUntried("survey");
    const chosen = seekers.flatMap((seeker) =>
      survey.choice(seeker, feed, isComplete).map((station) => ({ region: seeker.region, station })),
    );
    return { chosen, unsurveyed, isFinal: isComplete && unsurveyed.length === 0 };
  }

  adoptSurvey(survey: EarlierDiscovery): void {
    this.records.survey.adopt(survey);
  }

  /** Has a stored copy that was lost fetched anew. */
  refetch(lost: PackRecord | "products"): void {
    if (lost === "products") this.records.jobs.refetchProducts();
    else this.records.jobs.refetchFiles(lost);
  }

  /** Passes on what this region surveyed for itself before, so that its stations keep their seats. */
  protected async handOverSurvey(): Promise<void> {
    const earlier = this.records.survey.earlier(this.context.region.name);
    if (!earlier) return;
    await keeperOf(this.env).adoptSurvey(earlier);
    this.records.survey.dropEarlier();
  }
}
