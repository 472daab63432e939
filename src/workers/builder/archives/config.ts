// The operator's configuration: slantwise.json, which reaches the builder as its SOURCES variable.
import { z } from "zod";
import { SlantwiseError } from "../../../errors.ts";
import type { Place } from "../../../gnss/frames.ts";
import type { TuningSettings } from "../../../tomography/tuning/settings.ts";
import { messageOf } from "../../shared/log.ts";
import { formatRegions, parseRegion, parseRegions, type Region, WORLD, WORLD_REGIONS } from "../../shared/regions.ts";
import { spellingAdvice } from "../../shared/spelling.ts";
import { type StreamEntry, type StreamSettings, streamEntry } from "../streams/config.ts";
import {
  type ConfigInput,
  configSchema,
  type DailySources,
  type ObservationSource,
  type ProductSource,
  type RegionEntry,
  type RegionInput,
  regionEntry,
} from "./config-schema.ts";
import { GLOBAL_PRODUCTS, PRESETS } from "./presets.ts";
import { OPEN_CASTERS, OPEN_PRODUCTS, type OpenCaster } from "./presets-streams.ts";
import { openPlaceholders } from "./templates.ts";

export type { ConfigInput, DailySources, ObservationSource, ProductSource, RegionInput };

/** A region with its presets and mirrors filled in. */
export interface RegionSources extends Region {
  readonly stations: readonly string[] | { readonly discover: number };
  readonly observations: readonly ObservationSource[];
  readonly products: readonly ProductSource[];
  readonly streams: readonly StreamEntry[];
  readonly monitors?: RegionEntry["monitors"];
}

export interface Config {
  readonly regions: readonly RegionSources[];
  /** The operator's, or else the first region's centre. */
  readonly focus: Place;
  readonly streaming: StreamSettings;
  readonly tuning?: TuningSettings;
  /** As written: no mirror is filled in. */
  readonly daily?: DailySources;
  readonly timeoutSeconds: number;
  readonly historyDays: number;
}

function checkObservationSource(
  { urls, listing, country }: ObservationSource,
  stations: RegionSources["stations"],
): void {
  const refuse = (reason: string): never => {
    throw new SlantwiseError("bad-input", reason);
  };
  for (const open of urls.map(openPlaceholders)) {
    if (open.every((placeholder) => placeholder === "*")) refuse("each address needs {ID}, {SSSS} or {ssss}");
    if (listing !== "none") continue;
    if (open.includes("*")) refuse("{*} needs a listing");
    if (country) continue;
    if ("discover" in stations) refuse("discovering stations needs a listing");
    else if (open.includes("ID") && stations.some(({ length }) => length < 9))
      refuse("{ID} needs nine-character names");
  }
}

function openStreams(region: string, casters: readonly OpenCaster[]): StreamEntry[] {
  return [...new Set(casters)].flatMap((name) => {
    const { onlyIn, ...entry } = OPEN_CASTERS[name];
    return onlyIn === null || onlyIn === region ? [streamEntry.parse({ name, ...entry })] : [];
  });
}

type Mirrors = Readonly<Record<string, readonly string[]>>;
type Settings = z.output<typeof configSchema>;

/** Replaces each address that starts with a key of `mirrors` by its mirrors. */
export const mirrored = (urls: readonly string[], mirrors: Mirrors): string[] =>
  urls.flatMap((address) => {
    const prefix = Object.keys(mirrors).find((start) => address.startsWith(start));
    return prefix ? mirrors[prefix].map((mirror) => mirror + address.slice(prefix.length)) : [address];
  });

function checkDaily({ observations = [], products = [] }: DailySources): void {
  for (const { name, urls } of [...observations, ...products]) {
    try {
      for (const url of urls) openPlaceholders(url);
    } catch (error) {
      throw new Error(`daily, source ${name}: ${messageOf(error)}`);
    }
  }
}

function resolve(entry: RegionEntry, { mirrors, openCasters, openProducts }: Settings): RegionSources {
  const preset = Object.hasOwn(PRESETS, entry.name) ? PRESETS[entry.name] : {};
  const input = { products: GLOBAL_PRODUCTS, ...preset, ...entry };
  const named = [...new Set(openProducts)].map((name) => ({ name, ...OPEN_PRODUCTS[name] }));
  const {
    stations = [],
    observations = [],
    products = [],
    streams = [],
    monitors,
  } = regionEntry.parse({ ...input, products: [...input.products, ...named] });
  const withMirrors = <Source extends { urls: string[] }>(source: Source): Source => ({
    ...source,
    urls: mirrored(source.urls, mirrors),
  });
  const names = new Set<string>();
  for (const source of [...observations, ...products]) {
    try {
      if (names.has(source.name)) throw new SlantwiseError("bad-input", "the name is used twice");
      names.add(source.name);
      if ("minutes" in source) checkObservationSource(source, stations);
      else if (source.urls.flatMap(openPlaceholders).length > 0)
        throw new Error("a product's address takes times only");
    } catch (error) {
      throw new SlantwiseError("bad-input", `region ${entry.name}, source ${source.name}: ${messageOf(error)}`);
    }
  }
  const region = parseRegion(entry.centre ? `${entry.name}=${entry.centre}` : entry.name);
  const open = openStreams(entry.name, openCasters).filter(({ name }) => !streams.some((own) => own.name === name));
  return {
    ...region,
    stations,
    ...(monitors !== undefined && { monitors }),
    streams: [...streams, ...open],
    observations: observations.map(withMirrors),
    products: products.map(withMirrors),
  };
}

/** With a centre, `world` is just a name that an operator chose. */
const isWorld = ({ name, centre }: RegionInput): boolean => name === WORLD && !centre;

/** Puts the world's regions in place of `world`, each with its fields and then those of an entry of its own name. */
export function expandWorld<Entry extends RegionInput>(entries: readonly Entry[]): Entry[] {
  if (!entries.some(isWorld)) return [...entries];
  const names = WORLD_REGIONS.map(({ name }) => name);
  const ownEntries = names.map((wanted) => entries.find(({ name }) => name === wanted));
  return entries.flatMap((entry) => {
    if (isWorld(entry)) return names.map((name, index) => ({ ...entry, ...ownEntries[index], name }));
    return ownEntries.includes(entry) ? [] : [entry];
  });
}

function wordUnknownField(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== "unrecognized_keys" || !(issue.inst instanceof z.ZodObject)) return undefined;
  return `there is no field "${issue.keys[0]}"; ${spellingAdvice(issue.keys[0], Object.keys(issue.inst.shape))}`;
}

/** Reads a configuration's JSON. `file` serves messages only. */
export function parseConfig(json: string, file: string): Config {
  try {
    const parsed = configSchema.safeParse(JSON.parse(json.trimStart()), { error: wordUnknownField });
    if (!parsed.success) {
      // A misspelt field is also a missing one, and the misspelling says more.
      const { issues } = parsed.error;
      const { path, message } = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
      throw new Error(path.length > 0 ? `${z.core.toDotPath(path)}: ${message}` : message);
    }
    const { regions, mirrors, openCasters, openProducts, focus, ...settings } = parsed.data;
    const resolved = expandWorld(regions).map((entry) => resolve(entry, parsed.data));
    const unused = openCasters.find(
      (name) => !resolved.some(({ streams }) => streams.some((own) => own.name === name)),
    );
    if (unused)
      throw new Error(`openCasters: ${unused} serves the region ${OPEN_CASTERS[unused].onlyIn}, which is not listed`);
    parseRegions(formatRegions(resolved));
    checkDaily(settings.daily ?? {});
    return {
      ...settings,
      regions: resolved,
      focus: focus ? { latDeg: focus[0], lonDeg: focus[1] } : resolved[0].centre,
    };
  } catch (error) {
    throw new SlantwiseError("bad-input", messageOf(error), { file });
  }
}

/** The entry of a region that reads its preset's archives, if it has a preset. */
export const entryOf = ({ name, centre }: Region): RegionInput => ({ name, centre: [centre.latDeg, centre.lonDeg] });

export function configOf(env: { readonly REGIONS?: string; readonly SOURCES?: string }): Config {
  return parseConfig(env.SOURCES ?? JSON.stringify({ regions: parseRegions(env.REGIONS).map(entryOf) }), "SOURCES");
}
