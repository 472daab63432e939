// API keys and the rate limit. Both are off unless the operator sets them up.
import { bearerToken, matchesSecret } from "../shared/secrets.ts";
import type { Call, EdgeEnv } from "./context.ts";
import { isWithinLimit, RETRY_AFTER_S } from "./meter.ts";
import { Problem } from "./problem.ts";
import { KEY_PARAMETER } from "./request.ts";
import { type ApiKey, isKeyed } from "./usage/keys.ts";
import { type RequestUsage, secondsToNextMinute } from "./usage/usage.ts";

export { isKeyed };

export const KEY_HEADER = "x-api-key";

/** In groups of 16 bits: an IPv6 subscriber has at least a /64, and is often given up to a /48. */
const SUBSCRIBER_GROUPS = 4;
const NETWORK_GROUPS = 3;

export const isGuarded = (env: EdgeEnv): boolean =>
  isKeyed(env) || Boolean(env.RATE_LIMIT || env.RATE_LIMITER || env.WORK_LIMITER || env.NETWORK_LIMITER);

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

function accountOf({ request, env }: Pick<Call, "request" | "env">): Account {
  // A proxy appends the address that it saw. What comes before it is the caller's own claim.
  const addresses = request.header(env.ADDRESS_HEADER || "cf-connecting-ip") ?? "";
  const address = addresses.slice(addresses.lastIndexOf(",") + 1).trim();
  if (!address.includes(":") || address.includes(".")) return named(`address ${address}`);
  const [head, tail = []] = address.split("::").map((part) => part.split(":").filter(Boolean));
  const groups = [...head, ...Array(Math.max(0, 8 - head.length - tail.length)).fill("0"), ...tail];
  const prefix = (length: number): string =>
    `address ${groups.slice(0, length).map((hex) => Number.parseInt(hex, 16))}`;
  return { subscriber: prefix(SUBSCRIBER_GROUPS), network: prefix(NETWORK_GROUPS) };
}

const named = (name: string): Account => ({ subscriber: name, network: name });

function tooMany(retryAfterS: number): Problem {
  const detail = "too many requests: wait a minute, or download /v1/grid and evaluate on the device";
  return new Problem(429, detail, { headers: { "retry-after": String(retryAfterS) } });
}

async function isWithinBindings(
  { RATE_LIMITER, NETWORK_LIMITER }: EdgeEnv,
  { subscriber, network }: Account,
): Promise<boolean> {
  return (
    (!RATE_LIMITER || (await isWithinLimit(RATE_LIMITER, subscriber))) &&
    (!NETWORK_LIMITER || network === subscriber || (await isWithinLimit(NETWORK_LIMITER, network)))
  );
}

/** A binding has one limit for all and does not tell what is left, so the Worker counts too. Null if it is within. */
async function overLimit(env: EdgeEnv, account: Account, usage: RequestUsage): Promise<Problem | null> {
  const { key } = usage;
  const limit = key?.limit ?? (env.RATE_LIMIT ? Number(env.RATE_LIMIT) : undefined);
  if (limit !== undefined) {
    if (!(limit >= 0)) throw new Error("the variable RATE_LIMIT is wrong: it must be a number of requests a minute");
    const left = limit - usage.all.countInMinute(key ?? account.subscriber);
    usage.quota = { limit, remaining: Math.max(0, left) };
    if (left < 0) return tooMany(secondsToNextMinute());
  }
  if (key?.limit !== undefined || (await isWithinBindings(env, account))) return null;
  usage.quota &&= { ...usage.quota, remaining: 0 };
  return tooMany(RETRY_AFTER_S);
}

/** For what needs no key, but costs more than a refusal does. Throws a 429. */
export async function admitAnyone(call: Pick<Call, "request" | "env">): Promise<void> {
  if (!(await isWithinBindings(call.env, accountOf(call)))) throw tooMany(RETRY_AFTER_S);
}

function offeredKey(request: Call["request"]): string | undefined {
  const authorization = request.header("authorization");
  return (
    bearerToken(authorization) ?? request.header(KEY_HEADER) ?? request.query(KEY_PARAMETER) ?? basicKey(authorization)
  );
}

/**
 * Throws a 429 or a 401. A valid key has limits of its own; all else, guesses at a key included, counts by address.
 * With `isUnlimited`, only a caller who is refused a key is counted.
 */
export async function admit(call: Call, keys: readonly ApiKey[], isUnlimited = false): Promise<void> {
  const { request, env, meter, usage } = call;
  const offered = isKeyed(env) ? offeredKey(request) : undefined;
  const isValid =
    offered !== undefined &&
    (await matchesSecret(
      offered,
      keys.map(({ secret }) => secret),
    ));
  const key = isValid ? keys.find(({ secret }) => secret === offered) : undefined;
  const lacksKey = isKeyed(env) && !key;
  usage.key = key;
  if (isUnlimited && !lacksKey) return;
  const account = key ? named(`key ${key.name}`) : accountOf(call);
  const refusal = await overLimit(env, account, usage);
  if (key) usage.all.countKey(key, !refusal);
  if (refusal) throw refusal;
  if (lacksKey) {
    const detail = offered
      ? "the API key is not valid"
      : "this service needs an API key: send Authorization: Bearer KEY";
    throw new Problem(401, detail, {
      faults: [{ field: KEY_PARAMETER, detail, code: offered ? "invalid-key" : "missing-key" }],
      headers: { "www-authenticate": isNtrip(request) ? 'Basic realm="slantwise"' : "Bearer" },
    });
  }
  const limiter = env.WORK_LIMITER ?? env.RATE_LIMITER;
  if (limiter) meter.payer = { limiter, key: account.network };
}
