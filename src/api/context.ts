import type { Context } from "hono";
import type { SharedStore } from "../service/store.ts";
import type { Grids } from "./grids.ts";

/** The edge Worker's bindings. */
export interface EdgeEnv extends SharedStore {
  /** Such as `europe; alps=46.5,10`. Unset, it means Europe. */
  readonly REGIONS?: string;
  /** Comma-separated. Unset, the API is open. */
  readonly API_KEYS?: string;
  /** Unbound, there is no limit. */
  readonly RATE_LIMITER?: RateLimit;
  /** How long an isolate answers from the grid it has before it looks for a newer one. */
  readonly GRID_CACHE_S?: string | number;
}

export type EdgeContext = Context<{ Bindings: EdgeEnv }>;

/** What a route's handler gets beside its input. */
export interface Call {
  readonly request: EdgeContext["req"];
  readonly env: EdgeEnv;
  readonly grids: Grids;
}
