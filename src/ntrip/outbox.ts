import { ByteWriter } from "../formats/io/bytes.ts";
import { encodeProducts } from "../formats/products/codec.ts";
import type { Ephemeris } from "../gnss/ephemeris.ts";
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

/** Gathers all streams' batches, new ephemerides and maps into few posts, as each post costs the builder a write. */
export class Outbox {
  private batches = new Map<string, [ObservationBatch, ...ObservationBatch[]]>();
  private pendingEpochs = 0;
  private newestEpoch = 0;
  /** The streams of the last post that have yet to send the newest epoch. */
  private awaited = new Set<string>();
  private lastPosted: readonly string[] = [];
  private readonly tecMaps: TecMap[] = [];
  private readonly ephemerides: Ephemeris[] = [];
  private readonly seenEphemerides = new Set<string>();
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

  /** Whether it was new: every stream repeats every ephemeris. */
  addEphemeris(ephemeris: Ephemeris): boolean {
    const { id, toe, healthy } = ephemeris;
    const key = `${id} ${toe} ${healthy} ${ephemeris.kind === "kepler" ? ephemeris.message + ephemeris.issue : ""}`;
    if (this.seenEphemerides.has(key)) return false;
    if (this.seenEphemerides.size >= MAX_REMEMBERED_EPHEMERIDES) this.seenEphemerides.clear();
    this.seenEphemerides.add(key);
    this.ephemerides.push(ephemeris);
    this.postIn("products", Math.max(this.timing.gatherMs / 2, this.nextProductsMs - performance.now()));
    return true;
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
    if (route === "products" && this.ephemerides.length + this.tecMaps.length > 0)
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
    const [ephemerides, tecMaps] = [this.ephemerides.splice(0), this.tecMaps.splice(0)];
    this.nextProductsMs = performance.now() + this.timing.ephemerisIntervalMs;
    return encodeProducts({ ...NO_PRODUCTS, ephemerides, tecMaps });
  }
}
