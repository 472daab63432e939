import { ByteWriter } from "../formats/io/bytes.ts";
import { encodeProducts } from "../formats/products/codec.ts";
import type { Ephemeris } from "../gnss/ephemeris.ts";
import { NO_PRODUCTS } from "../gnss/product-sets.ts";
import { mergeBatches, type ObservationBatch } from "../tomography/batch.ts";
import { encodeBatch } from "../tomography/batch-codec.ts";
import type { Route } from "./spool.ts";
import type { RelayTiming } from "./timing.ts";

/** Keeps a post to a few hundred kilobytes when a recording is played faster than life. */
const MAX_PENDING_EPOCHS = 1000;
/** Some days' worth of all constellations. */
const MAX_REMEMBERED_EPHEMERIDES = 20_000;

/** Gathers all streams' batches and new ephemerides into few posts, as each post costs the builder a write. */
export class Outbox {
  private batches = new Map<string, [ObservationBatch, ...ObservationBatch[]]>();
  private pendingEpochs = 0;
  private ephemerides: Ephemeris[] = [];
  private readonly seenEphemerides = new Set<string>();
  private nextProductsMs = 0;
  private readonly timers = new Map<Route, NodeJS.Timeout>();

  constructor(
    private readonly timing: RelayTiming,
    private readonly onPost: (route: Route, body: Uint8Array) => void,
  ) {}

  addBatch(batch: ObservationBatch): void {
    // Newest first, so that the merged batch has the newest position.
    this.batches.set(batch.station, [batch, ...(this.batches.get(batch.station) ?? [])]);
    this.pendingEpochs += batch.epochs.length;
    if (this.pendingEpochs >= MAX_PENDING_EPOCHS) this.post("batches");
    else this.postIn("batches", this.timing.gatherMs);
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

  /** Posts whatever is waiting, orbits first. */
  flush(): void {
    this.post("products");
    this.post("batches");
  }

  private postIn(route: Route, milliseconds: number): void {
    if (this.timers.has(route)) return;
    const timer = setTimeout(() => this.post(route), milliseconds);
    this.timers.set(route, timer);
  }

  private post(route: Route): void {
    clearTimeout(this.timers.get(route));
    this.timers.delete(route);
    if (route === "batches" && this.batches.size > 0) this.onPost(route, this.takeBatches());
    if (route === "products" && this.ephemerides.length > 0) this.onPost(route, this.takeProducts());
  }

  private takeBatches(): Uint8Array {
    const body = new ByteWriter();
    for (const batches of this.batches.values()) {
      const bytes = encodeBatch(mergeBatches(batches));
      body.u32(bytes.length).bytes(bytes);
    }
    this.batches = new Map();
    this.pendingEpochs = 0;
    return body.finish();
  }

  private takeProducts(): Uint8Array {
    const { ephemerides } = this;
    this.ephemerides = [];
    this.nextProductsMs = performance.now() + this.timing.ephemerisIntervalMs;
    return encodeProducts({ ...NO_PRODUCTS, ephemerides });
  }
}
