// The operator's API keys.
import type { EdgeEnv } from "../env.ts";

export interface ApiKey {
  /** Shown in metrics and headers. Those of `API_KEYS` are numbered. */
  readonly name: string;
  readonly secret: string;
  /** Requests a minute, in place of the usual limit. */
  readonly limit?: number;
  /** Whether `/metrics` shows it the use of the other keys. */
  readonly seesAll: boolean;
}

const NAMED_KEY = /^([A-Za-z][\w.-]{0,39})=(.+?)(?::(\d{1,9}))?$/;
const OPERATOR = "operator";

export const isKeyed = ({ API_KEYS, NAMED_KEYS }: EdgeEnv): boolean => Boolean(API_KEYS || NAMED_KEYS);

const entriesOf = (text = ""): string[] => text.split(/[\s,]+/).filter(Boolean);

/** Reads `API_KEYS`, and `NAMED_KEYS` such as `fleet=SECRET:6000,lab=SECRET`. Its errors never show a secret. */
export function parseKeys({ API_KEYS, NAMED_KEYS }: Pick<EdgeEnv, "API_KEYS" | "NAMED_KEYS">): ApiKey[] {
  const keys: ApiKey[] = entriesOf(API_KEYS).map((secret, index) => ({ name: `#${index + 1}`, secret, seesAll: true }));
  for (const [index, entry] of entriesOf(NAMED_KEYS).entries()) {
    const [, name, secret, limit] = NAMED_KEY.exec(entry) ?? [];
    if (!name) throw new Error(`NAMED_KEYS is wrong: entry ${index + 1} must be NAME=KEY or NAME=KEY:LIMIT`);
    if (keys.some((key) => key.secret === secret))
      throw new Error(`NAMED_KEYS is wrong: entry ${index + 1} repeats a key`);
    keys.push({ name, secret, limit: limit === undefined ? undefined : Number(limit), seesAll: name === OPERATOR });
  }
  return keys;
}
