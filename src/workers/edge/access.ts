// API keys and the rate limit. Both are off unless the operator sets them up.
import { bearerToken, matchesSecret } from "../shared/secrets.ts";
import type { Call, EdgeEnv } from "./context.ts";
import { isWithinLimit, RETRY_AFTER_S } from "./meter.ts";
import { Problem } from "./problem.ts";
import { KEY_PARAMETER } from "./request.ts";

export const KEY_HEADER = "x-api-key";

/** In groups of 16 bits: an IPv6 subscriber has at least a /64, and is often given up to a /48. */
const SUBSCRIBER_GROUPS = 4;
const NETWORK_GROUPS = 3;

export const isGuarded = (env: EdgeEnv): boolean =>
  Boolean(env.API_KEYS || env.RATE_LIMITER || env.WORK_LIMITER || env.NETWORK_LIMITER);

export const isNtrip = (request: Call["request"]): boolean =>
  request.header("ntrip-version") !== undefined || /^NTRIP/i.test(request.header("user-agent") ?? "");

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

/** The names under which a caller's requests and work are counted. They differ only for IPv6. */
interface Account {
  readonly subscriber: string;
  readonly network: string;
}

function accountOf({ request }: Pick<Call, "request">): Account {
  const address = request.header("cf-connecting-ip") ?? "";
  if (!address.includes(":") || address.includes(".")) return named(`address ${address}`);
  const [head, tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  const prefix = (length: number): string =>
    `address ${groups.slice(0, length).map((hex) => Number.parseInt(hex, 16))}`;
  return { subscriber: prefix(SUBSCRIBER_GROUPS), network: prefix(NETWORK_GROUPS) };
}

const named = (name: string): Account => ({ subscriber: name, network: name });

/** Throws a 429. */
async function count({ RATE_LIMITER, NETWORK_LIMITER }: EdgeEnv, { subscriber, network }: Account): Promise<void> {
  const isWithin =
    (!RATE_LIMITER || (await isWithinLimit(RATE_LIMITER, subscriber))) &&
    (!NETWORK_LIMITER || network === subscriber || (await isWithinLimit(NETWORK_LIMITER, network)));
  if (isWithin) return;
  const detail = "too many requests: wait a minute, or download /v1/grid and evaluate on the device";
  throw new Problem(429, detail, { headers: { "retry-after": String(RETRY_AFTER_S) } });
}

/** For what needs no key, but costs more than a refusal does. Throws a 429. */
export const admitAnyone = (call: Pick<Call, "request" | "env">): Promise<void> => count(call.env, accountOf(call));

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
  const account = hasKey ? named(`key ${keys.indexOf(offered)}`) : accountOf({ request });
  await count(env, account);
  if (keys && !hasKey) {
    const detail = offered
      ? "the API key is not valid"
      : "this service needs an API key: send Authorization: Bearer KEY";
    throw new Problem(401, detail, {
      faults: [{ field: KEY_PARAMETER, detail }],
      headers: { "www-authenticate": isNtrip(request) ? 'Basic realm="slantwise"' : "Bearer" },
    });
  }
  const limiter = env.WORK_LIMITER ?? env.RATE_LIMITER;
  if (limiter) meter.payer = { limiter, key: account.network };
}
