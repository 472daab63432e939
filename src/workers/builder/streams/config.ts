// The configuration's part on streams: a region's `streams`, and the deployment's `streaming`.
import { z } from "zod";
import { parseTime, TIME_HINT } from "../../../gnss/parse.ts";
import { connectionLimit } from "../../../ntrip/quota.ts";
import {
  CONTENTS,
  casterOf,
  contentOf,
  type Environment,
  type Login,
  loginsFrom,
  type NtripSource,
  parseSource,
} from "../../../ntrip/sources.ts";
import { messageOf } from "../../shared/log.ts";

/** One of a region's `streams`: a whole caster, whose stations are chosen from its table, or one mount point. */
export const streamEntry = z
  .strictObject({
    name: z.string().regex(/^[a-z][a-z0-9-]{0,31}$/, "must be up to 32 lower-case letters, digits and hyphens"),
    /** As the relay takes it: `ntrip://HOST[:PORT][/MOUNT]`, `ntrips://…` or `NAME=tcp://HOST:PORT`. */
    url: z.string(),
    /** How many stations to choose from a whole caster, and how far from the region's centre. */
    stations: z.int().min(1).max(1000).default(90),
    radiusKm: z.number().min(1).max(20_000).default(3000),
    /** All but observations serve every region. By default it is told from the mount point's name. */
    carries: z.enum(CONTENTS).optional(),
    /** How many connections the caster allows this login, for all regions together. */
    maxConnections: z.int().min(1).max(10_000).optional(),
    /** The entry is off until the secret `NTRIP_USER_<HOST>` is set, and never gets the plain `NTRIP_USER`. */
    needsLogin: z.boolean().default(false),
    /** The caster is open to all, so it too never gets the plain `NTRIP_USER`, which is meant for another. */
    open: z.boolean().default(false),
    /** Shown in the status, for data whose licence asks for it. */
    credit: z.string().max(300).optional(),
    /** The least wait before a stream is tried again, for casters that ban quick returns. */
    retrySeconds: z.number().min(0.1).max(3600).default(1),
    ntripVersion: z.literal([1, 2]).optional(),
    /** The streams are recordings that start on this day, for a builder that is replaying. */
    captureDate: z
      .string()
      .refine((text) => parseTime(text) !== null, `must be ${TIME_HINT}`)
      .optional(),
  })
  .superRefine(({ url, carries }, context) => {
    try {
      if (parseSource(url).station === null && carries && carries !== "observations")
        throw new Error(
          carries === "map" ? "a map needs its mount point" : `a stream of ${carries} needs its mount point`,
        );
    } catch (error) {
      context.addIssue({ code: "custom", path: ["url"], message: messageOf(error) });
    }
  })
  .transform((entry) => ({ ...entry, carries: entry.carries ?? contentOf(parseSource(entry.url)) }));

export const streamEntries = z
  .array(streamEntry)
  .refine((entries) => new Set(entries.map(({ name }) => name)).size === entries.length, "a name is used twice");

export const streamSettings = z
  .strictObject({
    socketsPerObject: z.int().min(1).max(1000).default(250),
    /** The plan's allowance pays for one object that never sleeps. Each three more cost $12.50 a month. */
    maxObjects: z.int().min(1).max(200).default(1),
  })
  .prefault({});

export type StreamEntryInput = z.input<typeof streamEntry>;
export type StreamEntry = z.output<typeof streamEntry>;
export type StreamSettings = z.output<typeof streamSettings>;

/**
 * Each caster's login by host, out of the Worker's secrets. Give the entries of all regions, in order: the plain
 * `NTRIP_USER` goes to the first caster that is marked neither `needsLogin` nor `open`, and to no other.
 */
export function streamLogins(secrets: Environment, entries: readonly StreamEntry[]): Map<string, Login> {
  const sources = entries.map(({ url }) => parseSource(url));
  const first = sources.find(({ protocol }, at) => protocol !== "tcp" && !entries[at].needsLogin && !entries[at].open);
  return loginsFrom(secrets, sources, first?.host ?? null);
}

/** The entries that are at the same caster as `source`. */
export const entriesAt = (source: NtripSource, entries: readonly StreamEntry[]): StreamEntry[] =>
  entries.filter(({ url }) => casterOf(parseSource(url)) === casterOf(source));

/** The connections that a caster allows, for all `entries` together. */
export function quotaOf(source: NtripSource, entries: readonly StreamEntry[]): number {
  const stated = entriesAt(source, entries).flatMap(({ maxConnections }) => maxConnections ?? []);
  return connectionLimit(source, stated.length > 0 ? Math.min(...stated) : undefined);
}

/** Whether the builder reads this entry. */
export const isOn = ({ needsLogin, url }: StreamEntry, logins: ReadonlyMap<string, Login>): boolean =>
  !needsLogin || logins.has(parseSource(url).host);

/** Whether a variable is one of those that hold logins, which must reach the builder as secrets. */
export const isLoginSecret = (name: string): boolean => /^NTRIP_(USER|PASSWORD)(_[A-Z0-9_]+)?$/.test(name);
