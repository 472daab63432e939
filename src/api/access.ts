// API keys and the rate limit. Both are off unless the operator sets them up.
import { log, messageOf } from "../service/log.ts";
import { bearerToken, matchesSecret } from "../service/secrets.ts";
import type { Call, EdgeEnv } from "./context.ts";
import { Problem } from "./problem.ts";
import { KEY_PARAMETER } from "./request.ts";

export const KEY_HEADER = "x-api-key";
/** The longest period that a rate limit binding can have. */
const RETRY_AFTER_S = 60;

export const isGuarded = (env: EdgeEnv): boolean => Boolean(env.API_KEYS || env.RATE_LIMITER);

async function isWithinLimit(limiter: RateLimit, key: string): Promise<boolean> {
  try {
    return (await limiter.limit({ key })).success;
  } catch (error) {
    // A broken limiter must not take the service down with it.
    log("error", "rate-limiter-failed", { message: messageOf(error) });
    return true;
  }
}

/** Throws a 429 or a 401. A valid key has a limit of its own; all else, guesses at a key included, counts by address. */
export async function admit({ request, env }: Call): Promise<void> {
  const offered =
    bearerToken(request.header("authorization")) ?? request.header(KEY_HEADER) ?? request.query(KEY_PARAMETER);
  const keys = env.API_KEYS?.split(/[\s,]+/) ?? [];
  const hasKey = offered !== undefined && (await matchesSecret(offered, keys));
  const caller = hasKey ? `key ${keys.indexOf(offered)}` : `address ${request.header("cf-connecting-ip")}`;
  if (env.RATE_LIMITER && !(await isWithinLimit(env.RATE_LIMITER, caller))) {
    const detail = "too many requests: wait a minute, or download /v1/grid and evaluate on the device";
    throw new Problem(429, detail, { headers: { "retry-after": String(RETRY_AFTER_S) } });
  }
  if (env.API_KEYS && !hasKey) {
    const detail = offered
      ? "the API key is not valid"
      : "this service needs an API key: send Authorization: Bearer KEY";
    throw new Problem(401, detail, {
      faults: [{ field: KEY_PARAMETER, detail }],
      headers: { "www-authenticate": "Bearer" },
    });
  }
}
