import type { SharedStore } from "../shared/store.ts";

/** The edge Worker's bindings. */
export interface EdgeEnv extends SharedStore {
  /** Such as `world` or `europe; alps=46.5,10`. Unset, it means Europe. */
  readonly REGIONS?: string;
  /** Comma-separated. With neither this nor `NAMED_KEYS`, the API is open. */
  readonly API_KEYS?: string;
  /** Such as `fleet=SECRET:6000,lab=SECRET`: a name, a key, and perhaps its own limit in requests a minute. */
  readonly NAMED_KEYS?: string;
  /** Requests a minute from one caller, which the `RateLimit` headers state. Keep it equal to `RATE_LIMITER`'s. */
  readonly RATE_LIMIT?: string | number;
  /** The header whose last item is the caller's address. Default `cf-connecting-ip`. */
  readonly ADDRESS_HEADER?: string;
  /** Adds up the isolates' counts. Unbound, each isolate has its own, which end with it. */
  readonly USAGE?: DurableObjectNamespace;
  /** Counts requests. Unbound, there is no limit. */
  readonly RATE_LIMITER?: RateLimit;
  /** Counts the requests of a whole IPv6 /48, which holds 65,536 of the /64s that `RATE_LIMITER` counts by. */
  readonly NETWORK_LIMITER?: RateLimit;
  /** Counts the work of heavy requests. Unbound, `RATE_LIMITER` counts that too. */
  readonly WORK_LIMITER?: RateLimit;
  /** How long an isolate answers from the grid it has before it looks for a newer one. */
  readonly GRID_CACHE_S?: string | number;
  /** `true` keeps failures out of the log until a request comes whose URL holds no position or key. */
  readonly HOLD_LOGS?: string | boolean;
}
