import { ByteWriter } from "../formats/io/bytes.ts";
import { encodeProducts } from "../formats/products/codec.ts";
import type { Ephemeris } from "../gnss/ephemeris.ts";
import { ephemerisKey } from "../gnss/orbits/ephemeris-checks.ts";
import type { SsrEpoch } from "../gnss/orbits/ssr.ts";
import { NO_PRODUCTS } from "../gnss/product-sets.ts";
import type { TecMap } from "../gnss/products.ts";
import { mergeBatches, type ObservationBatch } from "../observations/batch.ts";
import { encodeBatch } from "../observations/batch-codec.ts";
import type { StreamTiming } from "./timing.ts";

/** The builder's routes for posts, orbits first. */
export const ROUTES = ["products", "batches"] as const;
export type Route = (typeof ROUTES)[number];

/** Keeps a post to a few hundred kilobytes when a recording is played faster than real time. */
const MAX_PENDING_EPOCHS = 1000;
/** Some days' worth of all constellations. */
const MAX_REMEMBERED_EPHEMERIDES = 20_000;
/** Enough for a majority against one bad base. */
const MAX_SENDERS = 3;
/** About 1 kB each. */
const MAX_PENDING_SSR = 200;

/** Gathers all streams' batches, new ephemerides, SSR and maps into few posts, as each post costs the builder a write. */
export class Outbox {
  private batches = new Map<string, [ObservationBatch, ...ObservationBatch[]]>();
  private pendingEpochs = 0;
  private newestEpoch = 0;
  /** The streams of the last post that have yet to send the newest epoch. */
  private awaited = new Set<string>();
  private lastPosted: readonly string[] = [];
  private readonly tecMaps: TecMap[] = [];
  /** By content: those to be posted, and the senders of all that are remembered. */
  private readonly ephemerides = new Map<string, Ephemeris>();
  private readonly senders = new Map<string, readonly string[]>();
  private readonly ssr: SsrEpoch[] = [];
  private nextProductsMs = 0;
  private readonly timers = new Map<Route, { readonly dueMs: number; readonly timer: ReturnType<typeof setTimeout> }>();

  constructor(
    private readonly timing: StreamTiming,
    private readonly onPost: (route: Route, body: Uint8Array) => void,
  ) {}

  /** `stream` tells the sources apart, as two that share a name may be different stations. */
  addBatch(stream: string, batch: ObservationBatch): void {
    const { gatherMs, stragglerMs } = this.timing;
    const last = batch.epochs[batch.epochs.length - 1].time;
    const isStraggler = last <= this.newestEpoch;
    if (!isStraggler) [this.newestEpoch, this.awaited] = [last, new Set(this.lastPosted)];
    const isLast = last === this.newestEpoch && this.awaited.delete(stream) && this.awaited.size === 0;
    // Newest first, so that the merged batch has the newest position.
    this.batches.set(stream, [batch, ...(this.batches.get(stream) ?? [])]);
    this.pendingEpochs += batch.epochs.length;
    if (this.pendingEpochs >= MAX_PENDING_EPOCHS) this.post("batches");
    else this.postIn("batches", isLast ? gatherMs / 10 : isStraggler ? stragglerMs : gatherMs);
  }

  /**
   * Every stream repeats every ephemeris, so each is posted only with its first few senders, and with any stream of
   * products. The builder vets it by who they are. Returns how many have sent it, or 0 if it is not posted again.
   */
  addEphemeris(ephemeris: Ephemeris, sender: string, isProduct = false): number {
    const key = ephemerisKey(ephemeris);
    const senders = this.senders.get(key) ?? [];
    if (senders.includes(sender) || (senders.length >= MAX_SENDERS && !isProduct)) return 0;
    if (this.senders.size >= MAX_REMEMBERED_EPHEMERIDES) this.senders.clear();
    this.senders.set(key, [...senders, sender]);
    this.ephemerides.set(key, { ...ephemeris, senders: [...senders, sender].slice(-2 * MAX_SENDERS) });
    this.postIn("products", Math.max(this.timing.gatherMs / 2, this.nextProductsMs - performance.now()));
    return senders.length + 1;
  }

  /** SSR is soon out of date, so it is posted at once, with any ephemerides that it may need. */
  addSsr(epoch: SsrEpoch): void {
    this.ssr.push(epoch);
    if (this.ssr.length >= MAX_PENDING_SSR) this.post("products");
    else this.postIn("products", this.timing.gatherMs / 2);
  }

  addMap(map: TecMap): void {
    this.tecMaps.push(map);
    this.postIn("products", this.timing.gatherMs / 2);
  }

  /** Posts whatever is pending. */
  flush(): void {
    for (const route of ROUTES) this.post(route);
  }

  private postIn(route: Route, milliseconds: number): void {
    const [dueMs, set] = [performance.now() + milliseconds, this.timers.get(route)];
    if (set && set.dueMs <= dueMs) return;
    if (set) clearTimeout(set.timer);
    this.timers.set(route, { dueMs, timer: setTimeout(() => this.post(route), milliseconds) });
  }

  private post(route: Route): void {
    const set = this.timers.get(route);
    if (set) clearTimeout(set.timer);
    this.timers.delete(route);
    if (route === "batches" && this.batches.size > 0) this.onPost(route, this.takeBatches());
    if (route === "products" && this.ephemerides.size + this.tecMaps.length + this.ssr.length > 0)
      this.onPost(route, this.takeProducts());
  }

  private takeBatches(): Uint8Array {
    const body = new ByteWriter();
    for (const batches of this.batches.values()) {
      const bytes = encodeBatch(mergeBatches(batches));
      body.u32(bytes.length).bytes(bytes);
    }
    this.lastPosted = [...this.batches.keys()];
    this.awaited.clear();
    this.batches = new Map();
    this.pendingEpochs = 0;
    return body.finish();
  }

  private takeProducts(): Uint8Array {
    const [ephemerides, tecMaps, ssr] = [[...this.ephemerides.values()], this.tecMaps.splice(0), this.ssr.splice(0)];
    this.ephemerides.clear();
    this.nextProductsMs = performance.now() + this.timing.ephemerisIntervalMs;
    return encodeProducts({ ...NO_PRODUCTS, ephemerides, tecMaps, ...(ssr.length > 0 && { ssr }) });
  }
}
