// API keys and the rate limit. Both are off unless the operator sets them up.
import { bearerToken, matchesSecret } from "../service/secrets.ts";
import type { Call, EdgeEnv } from "./context.ts";
import { isWithinLimit, RETRY_AFTER_S } from "./meter.ts";
import { Problem } from "./problem.ts";
import { KEY_PARAMETER } from "./request.ts";

export const KEY_HEADER = "x-api-key";

export const isGuarded = (env: EdgeEnv): boolean => Boolean(env.API_KEYS || env.RATE_LIMITER || env.WORK_LIMITER);

/** NTRIP clients can send only a login. The key is its password, or its user name if it has no password. */
function basicKey(authorization: string | undefined): string | undefined {
  const encoded = /^Basic +(\S+) *$/i.exec(authorization ?? "")?.[1];
  try {
    const [user, ...password] = encoded ? atob(encoded).split(":") : [];
    return password.join(":") || user;
  } catch {
    return undefined;
  }
}

/** An IPv6 subscriber has a whole /64, so that counts as one address. */
function subscriberOf(address: string): string {
  if (!address.includes(":") || address.includes(".")) return address;
  const [head, tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  return `${groups.slice(0, 4).map((group) => Number.parseInt(group, 16))}`;
}

/** Throws a 429 or a 401. A valid key has limits of its own; all else, guesses at a key included, counts by address. */
export async function admit({ request, env, meter }: Call): Promise<void> {
  const keys = env.API_KEYS ? env.API_KEYS.split(/[\s,]+/) : null;
  const authorization = keys ? request.header("authorization") : undefined;
  const offered = keys
    ? (bearerToken(authorization) ??
      request.header(KEY_HEADER) ??
      request.query(KEY_PARAMETER) ??
      basicKey(authorization))
    : undefined;
  const hasKey = keys && offered !== undefined && (await matchesSecret(offered, keys));
  const key = hasKey
    ? `key ${keys.indexOf(offered)}`
    : `address ${subscriberOf(request.header("cf-connecting-ip") ?? "")}`;
  if (env.RATE_LIMITER && !(await isWithinLimit(env.RATE_LIMITER, key))) {
    const detail = "too many requests: wait a minute, or download /v1/grid and evaluate on the device";
    throw new Problem(429, detail, { headers: { "retry-after": String(RETRY_AFTER_S) } });
  }
  if (keys && !hasKey) {
    const detail = offered
      ? "the API key is not valid"
      : "this service needs an API key: send Authorization: Bearer KEY";
    const isNtrip = request.header("ntrip-version") !== undefined || /^NTRIP/i.test(request.header("user-agent") ?? "");
    throw new Problem(401, detail, {
      faults: [{ field: KEY_PARAMETER, detail }],
      headers: { "www-authenticate": isNtrip ? 'Basic realm="slantwise"' : "Bearer" },
    });
  }
  const limiter = env.WORK_LIMITER ?? env.RATE_LIMITER;
  if (limiter) meter.payer = { limiter, key };
}
