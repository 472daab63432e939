import { DurableObject } from "cloudflare:workers";
import { decodeProducts } from "../formats/products/codec.ts";
import { mergeProducts, NO_PRODUCTS } from "../gnss/product-sets.ts";
import { addSeconds, DAY_S, type GpsTime, gpsNow } from "../gnss/time.ts";
import { log, messageOf } from "../service/log.ts";
import { parseRegions } from "../service/regions.ts";
import type { RegionStatus } from "../service/status.ts";
import { statusKey } from "../service/store.ts";
import type { Assignment, JobResult } from "./archives/job-book.ts";
import type { Job } from "./archives/jobs.ts";
import { type BuilderEnv, type RegionContext, regionContext } from "./env.ts";
import { expire } from "./expiry.ts";
import { coverageOf, loadProducts, storeProducts } from "./intake/products.ts";
import { publish } from "./rebuild/grids.ts";
import { ProductWindow } from "./rebuild/product-window.ts";
import { Rebuilder } from "./rebuild/rebuilder.ts";
import type { Workbench } from "./rebuild/workbench.ts";
import type { Reject, RejectKind } from "./records/journal.ts";
import type { Origin, PackRecord, Sighting } from "./records/observation-ledger.ts";
import type { ProductRecord } from "./records/product-ledger.ts";
import { Records } from "./records/records.ts";
import { reportStatus } from "./status-report.ts";

/** How long each cause of a rebuild waits for company, in seconds. */
const WAIT_S = { newMinute: 1, lateStream: 60, upload: 30, restOfFetches: 240, lastFetch: 2, turn: 2 };
const RETRY_S = { first: 2, longest: 300 };
const EXPIRY_EVERY_S = 3600;

/**
 * One region's Durable Object. Its methods only take notes and set the alarm; the alarm does all the work, so
 * rebuilds never overlap.
 */
export abstract class RegionBuilder extends DurableObject<BuilderEnv> {
  protected abstract readonly workbench: Workbench;
  private readonly context: RegionContext;
  private readonly records: Records;
  private readonly products: ProductWindow;
  private readonly rebuilder: Rebuilder;
  private failures = 0;
  private productMerges: Promise<unknown> = Promise.resolve();

  constructor(state: DurableObjectState, env: BuilderEnv) {
    super(state, env);
    const own = parseRegions(env.REGIONS).find(({ name }) => env.REGION_BUILDERS.idFromName(name).equals(state.id));
    if (!own) throw new Error("this object's region is no longer configured");
    this.context = regionContext(env, own.name);
    this.records = new Records(state.storage, own.name);
    this.products = new ProductWindow(this.context, this.records);
    this.rebuilder = new Rebuilder(this.context, this.records, this.products);
    if (JSON.stringify(this.records.get("centre")) !== JSON.stringify(own.centre)) {
      this.records.set("centre", own.centre);
      this.rebuilder.reset();
    }
  }

  /** Notes packs that are already in R2. Returns the time up to which they are too late to be used, if any. */
  async acceptObservations(
    origin: Origin,
    packs: readonly PackRecord[],
    sightings: readonly Sighting[],
  ): Promise<GpsTime | null> {
    const { records, rebuilder } = this;
    const [settledUntil, frontier] = [records.get("settledUntil"), rebuilder.frontier];
    const fresh = packs.filter((pack) => pack.last > (settledUntil ?? 0) && records.observations.add(pack, origin));
    if (fresh.length === 0) return settledUntil;
    for (const { first } of fresh) records.markDirty(first);
    for (const sighting of sightings) {
      const latencyS = this.context.replay ? null : Math.round(10 * (gpsNow() - sighting.last)) / 10;
      records.observations.noteSighting(sighting, origin, latencyS);
    }
    records.journal.count(origin === "stream" ? "batchesAccepted" : "filesAccepted");
    const streamWaitS = rebuilder.frontier === frontier ? WAIT_S.lateStream : WAIT_S.newMinute;
    await this.wakeForInput(origin === "stream" ? streamWaitS : this.fileWaitS);
    return settledUntil;
  }

  /** Notes a product file that is already in R2. */
  async acceptProducts(record: ProductRecord): Promise<void> {
    this.records.journal.count("filesAccepted");
    await this.addProduct(record);
  }

  /** Adds a relay's ephemerides to the one object that holds their day's, rather than keep an object for each post. */
  async acceptStreamProducts(encoded: Uint8Array): Promise<void> {
    const merge = async (): Promise<void> => {
      const products = decodeProducts(encoded);
      const name = `streams/${Math.floor((coverageOf(products)?.last ?? 0) / DAY_S)}`;
      const key = this.records.products.keyOf(name);
      const held = key === null ? null : await loadProducts(this.context, key);
      await this.addProduct(await storeProducts(this.context, mergeProducts([held ?? NO_PRODUCTS, products]), name));
    };
    const merged = this.productMerges.then(merge, merge);
    this.productMerges = merged;
    await merged;
  }

  /** The cron's call: starts a rebuild, enters the jobs now planned, and returns every job that is due. */
  async tick(planned: readonly Job[]): Promise<string[]> {
    await this.wake(0);
    this.records.jobs.enter(planned);
    return this.records.jobs.dispatchDue();
  }

  /** Rebuilds now, running the last `repeatS` of steps again; "all" also discards every checkpoint. */
  async rebuild(repeatS: number | "all"): Promise<void> {
    if (repeatS === "all") this.rebuilder.reset();
    else this.records.markDirty(addSeconds(this.rebuilder.frontier ?? gpsNow(), 1 - repeatS));
    await this.wake(0);
  }

  /** `pending` lasts from when input is accepted until the grid that uses it is published. */
  status(): RegionStatus & { readonly pending: boolean } {
    return { ...reportStatus(this.context, this.records), pending: this.hasWork };
  }

  reject(kind: RejectKind, subject: string, reason: string): void {
    this.records.journal.reject(kind, subject, reason);
  }

  rejects(): Reject[] {
    return this.records.journal.rejects();
  }

  /** Null for a repeated message, whose job is no longer out. */
  assignment(id: string): Assignment | null {
    return this.records.jobs.assignment(id);
  }

  /** Records how a job went. Returns the jobs that it gave rise to, which the caller must queue. */
  async finishJob(id: string, result: JobResult): Promise<string[]> {
    for (const _ of result.visits.filter(({ failed }) => failed)) this.records.journal.count("fetchFailures");
    if (result.surveyed) this.records.survey.record(result.surveyed.station, result.surveyed.place);
    const found = this.records.jobs.finish(id, result);
    if (this.records.get("dirtyFrom") !== null && !this.records.jobs.isAnyOut())
      await this.wakeForInput(WAIT_S.lastFetch);
    return found;
  }

  abandonJob(id: string): void {
    this.records.journal.count("deadLetters");
    this.records.journal.reject("dead-letter", id, this.records.jobs.abandon(id) ?? "its consumer never finished");
  }

  /** Out of the stations that an archive lists: those to read, and those whose position is still to be learnt. */
  chooseStations(listed: readonly string[], count: number): { chosen: string[] | null; unsurveyed: string[] } {
    const { survey, jobs } = this.records;
    const unsurveyed = survey.noteListed(listed);
    return { chosen: survey.choice(count, this.context.region.centre, !jobs.hasUntried("survey")), unsurveyed };
  }

  override async alarm(): Promise<void> {
    try {
      const isDone = await this.work();
      this.failures = 0;
      if (isDone !== true) await this.wake(isDone === null ? WAIT_S.turn : 0);
    } catch (error) {
      // The platform would give up after six tries; this never does.
      log("error", "rebuild-failed", { region: this.context.region.name, reason: messageOf(error) });
      this.records.journal.count("rebuildFailures");
      this.records.set("failure", messageOf(error));
      await this.wake(Math.min(RETRY_S.first * 2 ** this.failures++, RETRY_S.longest));
      await this.writeStatus(reportStatus(this.context, this.records)).catch(() => {});
    }
  }

  private get hasWork(): boolean {
    return this.records.get("dirtyFrom") !== null || this.records.get("rebuild") !== null;
  }

  /** An hour's files come in a burst, and a rebuild for each few of them would run the same steps over and over. */
  private get fileWaitS(): number {
    return this.records.jobs.isAnyOut() ? WAIT_S.restOfFetches : WAIT_S.upload;
  }

  /** Returns whether all is done, or null if it must wait its turn for the kernels. */
  private async work(): Promise<boolean | null> {
    const { context, records, rebuilder } = this;
    const isDone =
      !this.hasWork || (await this.workbench.lend(context.region.name, (kernels) => rebuilder.runSlice(kernels)));
    if (isDone === null) return null;
    if (isDone || records.get("newest")?.epoch !== records.get("published")?.epoch) {
      await publish(context, records, this.products);
    }
    records.set("failure", null);
    const status = reportStatus(context, records);
    await this.writeStatus(isDone ? { ...status, rebuild: null } : status);
    if (!isDone) return false;
    if (status.rebuild) log("info", "rebuilt", { region: status.region, ...status.grid, problem: status.problem });
    records.set("rebuild", null);
    if (!context.replay && gpsNow() - (records.get("expiredAt") ?? 0) >= EXPIRY_EVERY_S) {
      await expire(context, records);
      records.set("expiredAt", gpsNow());
    }
    return true;
  }

  private async writeStatus(status: RegionStatus): Promise<void> {
    await this.env.STORE.put(statusKey(status.region), JSON.stringify(status));
  }

  private async addProduct(record: ProductRecord): Promise<void> {
    const newFrom = this.records.products.add(record);
    if (newFrom !== null && newFrom <= (this.rebuilder.frontier ?? -1)) this.records.markDirty(newFrom);
    await this.wakeForInput(this.fileWaitS);
  }

  private async wakeForInput(waitS: number): Promise<void> {
    if (!this.context.replay) await this.wake(waitS);
  }

  /** Sets the alarm, unless it is already set to ring sooner. */
  private async wake(waitS: number): Promise<void> {
    const [wantedMs, setMs] = [Date.now() + 1000 * waitS, await this.ctx.storage.getAlarm()];
    if (setMs === null || setMs > wantedMs) await this.ctx.storage.setAlarm(wantedMs);
  }
}
