import { decodeProducts } from "../../formats/products/codec.ts";
import type { SsrEpoch } from "../../gnss/orbits/ssr.ts";
import { addSeconds, type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { Kernels } from "../../tomography/kernels.ts";
import { log, messageOf } from "../shared/log.ts";
import type { RegionStatus } from "../shared/status.ts";
import { currentGridKey, SETTLING_S, statusKey } from "../shared/store.ts";
import { FetchScheduler } from "./archives/fetch-scheduler.ts";
import type { Delivery, RegionCalls } from "./calls.ts";
import type { BuilderEnv } from "./env.ts";
import { expireIfDue } from "./expiry.ts";
import { acceptedSpan } from "./intake/packer.ts";
import { storeStreamProducts } from "./intake/stream-products.ts";
import { publishMonitorHistory } from "./monitors/monitors.ts";
import { isFreeToWrite } from "./pacing.ts";
import { RANGE_STATIONS } from "./rebuild/distant-stations.ts";
import { isRenewed, publish } from "./rebuild/grids.ts";
import { publishHistory } from "./rebuild/history.ts";
import type { KernelLease } from "./rebuild/kernel-lease.ts";
import { noteKill } from "./rebuild/load-shedding.ts";
import { ProductWindow } from "./rebuild/product-window.ts";
import { Rebuilder } from "./rebuild/rebuilder.ts";
import { FRESH_OBSERVATIONS_S, runSsrSlice } from "./rebuild/ssr-steps.ts";
import type { Reject, RejectKind } from "./records/journal.ts";
import type { ProductRecord } from "./records/product-ledger.ts";
import { reportStatus, writeStatus } from "./status-report.ts";

/** Debounce delay for each rebuild trigger. */
const DEBOUNCE_S = { newMinute: 1, lateStream: 60, upload: 30, restOfFetches: 240, lastFetch: 2, leaseBusy: 2 };
/** SSR renews the current grid this often. A satellite's clock drifts by about 2 cm meanwhile. */
const SSR_RENEWAL_S = 60;

const RETRY_S = { first: 2, longest: 300 };
const backOffS = (earlierTries: number): number => Math.min(RETRY_S.first * 2 ** earlierTries, RETRY_S.longest);

/** An hour's files come in a burst, and a rebuild for each few of them would run the same steps over and over. */
const fileWaitS = (isFetched: boolean): number => (isFetched ? DEBOUNCE_S.restOfFetches : DEBOUNCE_S.upload);

/**
 * One region's Durable Object. Its methods only record input and set the alarm; the alarm does all the work, so
 * rebuilds never overlap.
 */
export abstract class RegionBuilder extends FetchScheduler implements RegionCalls {
  protected abstract readonly kernelLease: KernelLease;
  private readonly products: ProductWindow;
  private readonly rebuilder: Rebuilder;
  private productMerges: Promise<unknown> = Promise.resolve();

  constructor(state: DurableObjectState, env: BuilderEnv) {
    super(state, env);
    const { context, records } = this;
    noteKill(records);
    this.products = new ProductWindow(context, records);
    this.rebuilder = new Rebuilder(context, records, this.products);
    if (JSON.stringify(records.get("centre")) !== JSON.stringify(context.region.centre)) {
      records.set("centre", context.region.centre);
      this.rebuilder.reset();
    }
  }

  /** Records packs that are already in R2. Returns the time up to which they are too late to be used, if any. */
  async acceptObservations({ origin, packs, arrivals }: Delivery, isFetched: boolean): Promise<GpsTime | null> {
    const { records, rebuilder } = this;
    const [settledUntil, frontier] = [records.get("settledUntil"), rebuilder.frontier];
    const fresh = packs.filter((pack) => pack.last > (settledUntil ?? 0) && records.observations.add(pack, origin));
    if (fresh.length === 0) return settledUntil;
    for (const { first } of fresh) records.markDirty(first);
    records.observations.noteArrivals(arrivals, origin, this.context.replay ? null : gpsNow());
    records.journal.count(origin === "stream" ? "batchesAccepted" : "filesAccepted");
    const streamWaitS = rebuilder.frontier === frontier ? DEBOUNCE_S.lateStream : DEBOUNCE_S.newMinute;
    await this.wakeForInput(origin === "stream" ? streamWaitS : fileWaitS(isFetched));
    return settledUntil;
  }

  /** Records packs of other regions' stations. Returns false if this region has enough of its own, and wants none. */
  async acceptDistant({ origin, packs, arrivals }: Delivery, isFetched: boolean): Promise<boolean> {
    const { records, context } = this;
    const recent = records.observations
      .sources()
      .filter(({ lastObservation }) => gpsNow() - lastObservation < SETTLING_S);
    if (!context.replay && (recent.length === 0 || recent.length >= RANGE_STATIONS)) return false;
    const late = packs.filter(
      (pack) => records.distant.add(pack, origin) && pack.first <= (this.rebuilder.frontier ?? -1),
    );
    records.distant.noteArrivals(arrivals, origin, null);
    for (const { first } of late) records.markDirty(first);
    if (late.length > 0) await this.wakeForInput(origin === "stream" ? DEBOUNCE_S.lateStream : fileWaitS(isFetched));
    return true;
  }

  /** Records a product file that is already in R2. */
  async acceptProducts(record: ProductRecord, isFetched: boolean): Promise<void> {
    this.records.journal.count("filesAccepted");
    await this.addProducts([record], isFetched);
  }

  /** Stores an encoded set of SSR corrections. Returns how many of their epochs were recent enough. */
  async acceptSsr(encoded: Uint8Array): Promise<number> {
    return this.addSsr(decodeProducts(encoded).ssr ?? []);
  }

  /** Stores an encoded set of a stream's ephemerides, real-time maps or SSR corrections. */
  async acceptStreamProducts(encoded: Uint8Array): Promise<void> {
    const { ssr = [], ...products } = decodeProducts(encoded);
    await this.addSsr(ssr);
    const merge = async (): Promise<void> => {
      const added = await storeStreamProducts(this.context, this.records.products, products);
      if (added.length > 0) await this.addProducts(added, false);
    };
    const merged = this.productMerges.then(merge, merge);
    this.productMerges = merged;
    await merged;
  }

  /** The cron's call. It renews the grid and the status, and starts any rebuild that is waiting. */
  async tick(): Promise<void> {
    if (!this.isIdle) await this.wake(0);
    await this.migrateDiscovery();
  }

  /** No more files are on their way, so the debounce ends. */
  async fetchesEnded(): Promise<void> {
    if (this.records.get("dirtyFrom") !== null) await this.wakeForInput(DEBOUNCE_S.lastFetch);
  }

  /** Rebuilds now, running the last `repeatS` of steps again; "all" also discards every checkpoint. */
  async rebuild(repeatS: number | "all"): Promise<void> {
    if (repeatS === "all") this.rebuilder.reset();
    else this.records.markDirty(addSeconds(this.rebuilder.frontier ?? gpsNow(), 1 - repeatS));
    this.records.set("failures", 0);
    await this.wake(0);
  }

  /** `pending` lasts from when input is accepted until the grid that uses it is published. */
  status(): RegionStatus & { readonly pending: boolean } {
    return { ...reportStatus(this.context, this.records), pending: this.hasWork };
  }

  countFetchFailures(count: number): void {
    this.records.journal.count("fetchFailures", count);
  }

  reject(kind: RejectKind, subject: string, reason: string): void {
    if (kind === "dead-letter") this.records.journal.count("deadLetters");
    this.records.journal.reject(kind, subject, reason);
  }

  rejects(): Reject[] {
    return this.records.journal.rejects();
  }

  override async alarm(): Promise<void> {
    const { context, records } = this;
    const [failures, kills] = [records.get("failures") ?? 0, records.get("kills")];
    if (kills && !kills.isReported) {
      records.set("kills", { ...kills, isReported: true });
      await this.wake(backOffS(kills.inARow - 1));
      return writeStatus(context, reportStatus(context, records)).catch(() => {});
    }
    try {
      const isDone = await this.work();
      if (isDone !== null && failures > 0) records.set("failures", 0);
      if (isDone !== true) await this.wake(isDone === null ? DEBOUNCE_S.leaseBusy : 0);
    } catch (error) {
      // The platform would give up after six tries; this never does. The count is stored, since the object may be evicted.
      log("error", "rebuild-failed", { region: context.region.name, reason: messageOf(error) });
      records.journal.count("rebuildFailures");
      records.set("failure", messageOf(error));
      records.set("failures", failures + 1);
      await this.wake(backOffS(failures));
      await writeStatus(context, reportStatus(context, records)).catch(() => {});
    }
  }

  private get hasWork(): boolean {
    return this.hasStepsToRun || this.records.get("ssrDeliveries") !== this.records.get("ssrPublished");
  }

  private get hasStepsToRun(): boolean {
    return this.records.get("dirtyFrom") !== null || this.records.get("rebuild") !== null;
  }

  /** A region with no observations wakes only to renew the orbits and maps in its blob. */
  private get isIdle(): boolean {
    return this.rebuilder.frontier === null && !this.hasWork && isRenewed(this.records);
  }

  /** Returns whether all is done, or null if another region holds the kernels. */
  private async work(): Promise<boolean | null> {
    const { context, records } = this;
    const { name } = context.region;
    // A replay saves no checkpoint, so it holds the lease until it is done.
    const keeps = (isDone: boolean): boolean => context.replay && !isDone;
    const ssrDeliveries = records.get("ssrDeliveries");
    const isDone = await this.kernelLease.run(
      name,
      (kernels) => this.markedAsRunning(() => this.build(kernels)),
      keeps,
    );
    if (isDone === null) return null;
    const kills = records.get("kills");
    if (isDone && kills?.inARow) records.set("kills", { ...kills, inARow: 0 });
    if (records.get("failure") !== null) records.set("failure", null);
    const status = reportStatus(context, records);
    if (!isDone) {
      if (!context.replay && isFreeToWrite(statusKey(name))) await writeStatus(context, status);
      return false;
    }
    await publishMonitorHistory(context, records);
    await writeStatus(context, { ...status, rebuild: null });
    if (ssrDeliveries !== records.get("ssrPublished")) records.set("ssrPublished", ssrDeliveries);
    if (status.rebuild) {
      log("info", "rebuilt", { region: name, ...status.grid, problem: status.problem });
      records.set("rebuild", null);
    }
    if (await expireIfDue(context, records)) this.expireArchives();
    return true;
  }

  private async markedAsRunning<Result>(work: () => Promise<Result>): Promise<Result> {
    this.records.set("isRunning", true);
    await this.ctx.storage.sync();
    try {
      return await work();
    } finally {
      this.records.set("isRunning", false);
    }
  }

  /** Runs a slice, and publishes. One that is not the last publishes only what is new, and only if the key is free. */
  private async build(kernels: () => Kernels): Promise<boolean> {
    const { context, records } = this;
    const isImaged = !this.hasStepsToRun || (await this.rebuilder.runSlice(kernels));
    const isDone =
      isImaged && (!this.hasWork || (await runSsrSlice(context, records, this.products, this.rebuilder.frontier)));
    const isNew = records.get("newest")?.epoch !== records.get("published")?.epoch;
    if (isDone || (isNew && !context.replay && isFreeToWrite(currentGridKey(context.region.name)))) {
      await publishHistory(context, records);
      await publish(context, records, this.products);
    }
    return isDone;
  }

  private async addProducts(added: readonly ProductRecord[], isFetched: boolean): Promise<void> {
    for (const record of added) {
      const newFrom = this.records.products.add(record);
      if (newFrom !== null && newFrom <= (this.rebuilder.frontier ?? -1)) this.records.markDirty(newFrom);
      if (newFrom !== null && this.context.replay && this.records.ssr.newest() !== null) this.noteSsr(newFrom);
    }
    if (!this.isIdle) await this.wakeForInput(fileWaitS(isFetched));
  }

  private async addSsr(all: readonly SsrEpoch[]): Promise<number> {
    const { context, records } = this;
    const now = context.replay ? null : gpsNow();
    const { after, until } = acceptedSpan(context);
    const epochs = all.filter(({ time }) => time > (now === null ? after : now - SETTLING_S) && time <= until);
    if (epochs.length === 0) return 0;
    this.noteSsr(records.ssr.add(epochs, now));
    if (now !== null && (this.hasStepsToRun || now - (this.rebuilder.frontier ?? 0) > FRESH_OBSERVATIONS_S)) {
      await this.wakeForInput(Math.max(1, (records.get("ssrRanges")?.epoch ?? 0) + SSR_RENEWAL_S - now));
    }
    return epochs.length;
  }

  /** Has the steps that use SSR run again from `time`. */
  private noteSsr(time: GpsTime): void {
    const { records } = this;
    records.set("ssrDeliveries", (records.get("ssrDeliveries") ?? 0) + 1);
    if (!this.context.replay && time >= gpsNow()) return;
    if (time <= (this.rebuilder.frontier ?? -1)) records.markDirty(time);
    records.set("ssrCheckpoint", null);
    records.set("ssrRewinds", (records.get("ssrRewinds") ?? 0) + 1);
  }

  /** Input does not cut short the wait after a failure, or a stream would have it tried again every minute. */
  private async wakeForInput(waitS: number): Promise<void> {
    // While an alarm runs none is set, and input that arrives then must still trigger one.
    const hasFailed = Boolean(this.records.get("failures") || this.records.get("kills")?.inARow);
    const isBackingOff = hasFailed && (await this.ctx.storage.getAlarm()) !== null;
    if (!this.context.replay && !isBackingOff) await this.wake(waitS);
  }

  /** Sets the alarm, unless an earlier one is set. */
  private async wake(waitS: number): Promise<void> {
    const [wantedMs, setMs] = [Date.now() + 1000 * waitS, await this.ctx.storage.getAlarm()];
    if (setMs === null || setMs > wantedMs) await this.ctx.storage.setAlarm(wantedMs);
  }
}
