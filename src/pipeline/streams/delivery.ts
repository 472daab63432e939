import { SlantwiseError } from "../../errors.ts";
import { concatBytes } from "../../formats/io/bytes.ts";
import type { Route } from "../../ntrip/outbox.ts";
import { type BuilderEnv, builderOf, regionContext } from "../env.ts";
import { takeBatches } from "../intake/batches.ts";

/** Readers post each epoch at nearly the same moment. */
const JOINING_MS = 1000;
const MAX_JOINED_BYTES = 2 ** 20;

/** Hands the readers' posts to the same intake as a relay's. */
export class Delivery {
  private readonly joining = new Map<
    string,
    { readonly bodies: Uint8Array[]; readonly stored: Promise<string | null> }
  >();

  constructor(private readonly env: BuilderEnv) {}

  /** With `hasCompany`, it waits for the other readers' posts: each one that is stored costs a write to R2. */
  deliver(region: string, route: Route, body: Uint8Array, hasCompany: boolean): Promise<string | null> {
    const waiting = this.joining.get(region);
    const bytes = (waiting?.bodies ?? []).reduce((sum, { length }) => sum + length, body.length);
    if (route === "products" || !hasCompany || bytes > MAX_JOINED_BYTES) return this.store(region, route, body);
    if (waiting) {
      waiting.bodies.push(body);
      return waiting.stored;
    }
    const bodies = [body];
    const stored = scheduler.wait(JOINING_MS).then(() => {
      this.joining.delete(region);
      return this.store(region, route, concatBytes(bodies));
    });
    this.joining.set(region, { bodies, stored });
    return stored;
  }

  private async store(region: string, route: Route, body: Uint8Array): Promise<string | null> {
    try {
      const context = regionContext(this.env, region);
      if (route === "batches") await takeBatches(context, body);
      else await builderOf(context).acceptStreamProducts(body);
      return null;
    } catch (error) {
      if (error instanceof SlantwiseError && error.code !== "unavailable") return error.message;
      throw error;
    }
  }
}
