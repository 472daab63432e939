import { SlantwiseError } from "../../../errors.ts";
import { concatBytes } from "../../../formats/io/bytes.ts";
import { decodeProducts } from "../../../formats/products/codec.ts";
import type { Route } from "../../../ntrip/outbox.ts";
import { MAX_POST_BYTES } from "../../../ntrip/uploader.ts";
import type { BuilderEnv } from "../env.ts";
import { takeBatches, takeStreamProducts } from "../intake/batches.ts";
import { targetRegionsOf } from "../intake/target-regions.ts";

/** Readers post each epoch at nearly the same moment. */
const JOINING_MS = 1000;

/** Hands the readers' posts to the same intake as a relay's. */
export class Delivery {
  private joining: { readonly bodies: Uint8Array[]; readonly stored: Promise<string | null> } | null = null;

  constructor(private readonly env: BuilderEnv) {}

  /** With `canJoin`, the post is merged with the other readers': each one that is stored costs a write to R2. */
  deliver(route: Route, body: Uint8Array, canJoin: boolean): Promise<string | null> {
    const bytes = (this.joining?.bodies ?? []).reduce((sum, { length }) => sum + length, body.length);
    if (route === "products" || !canJoin || bytes > MAX_POST_BYTES) return this.store(route, body);
    if (!this.joining) {
      const bodies: Uint8Array[] = [];
      const stored = scheduler.wait(JOINING_MS).then(() => {
        this.joining = null;
        return this.store(route, concatBytes(bodies));
      });
      this.joining = { bodies, stored };
    }
    this.joining.bodies.push(body);
    return this.joining.stored;
  }

  private async store(route: Route, body: Uint8Array): Promise<string | null> {
    const targets = targetRegionsOf(this.env);
    try {
      await (route === "batches" ? takeBatches(targets, body) : takeStreamProducts(targets, decodeProducts(body)));
      return null;
    } catch (error) {
      if (error instanceof SlantwiseError && error.code !== "unavailable") return error.message;
      throw error;
    }
  }
}
