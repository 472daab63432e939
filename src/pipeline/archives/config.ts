// The operator's configuration: slantwise.json, which reaches the builder as its SOURCES variable.
import { z } from "zod";
import { SlantwiseError } from "../../errors.ts";
import { messageOf } from "../../service/log.ts";
import { formatRegions, parseRegion, parseRegions, type Region } from "../../service/regions.ts";
import { SETTLING_S } from "../../service/store.ts";
import { GLOBAL_PRODUCTS, PRESETS } from "./presets.ts";
import { openPlaceholders } from "./templates.ts";

const name = z.string().regex(/^[a-z][a-z0-9-]{0,31}$/, "must be up to 32 lower-case letters, digits and hyphens");
const url = z
  .string()
  .regex(/^https?:\/\/[^/@\s{}]+(\/\S*)?$/, "must be an http or https address, with no login in it");
/** Mirrors of one another, tried in order. */
const urls = z.array(url).min(1);

const observationSource = z.strictObject({
  name,
  urls,
  minutes: z.literal([5, 10, 15, 20, 30, 60]),
  listing: z.enum(["html", "s3", "none"]).default("none"),
  lookBackHours: z
    .number()
    .min(0.25)
    .max(SETTLING_S / 3600)
    .default(5),
});

const productSource = z.strictObject({
  name,
  urls,
  everyMinutes: z.number().min(5).max(1440),
  dayOffset: z.int().min(-7).max(2).default(0),
});

const regionEntry = z.strictObject({
  name,
  centre: z.tuple([z.number(), z.number()]).optional(),
  stations: z
    .union([
      z.array(z.string().regex(/^\w{4}(\w{5})?$/, "must have four or nine characters")),
      z.strictObject({ discover: z.int().min(1).max(1000) }),
    ])
    .optional(),
  observations: z.array(observationSource).optional(),
  products: z.array(productSource).optional(),
});

const schema = z.strictObject({
  regions: z.array(regionEntry).min(1),
  mirrors: z.record(url, urls).default({}),
  timeoutSeconds: z.number().min(0.1).max(80).default(60),
  historyDays: z.number().min(1).default(30),
});

export type ConfigInput = z.input<typeof schema>;
export type RegionInput = z.input<typeof regionEntry>;
export type SourceInput<Kind extends "observations" | "products"> = NonNullable<RegionInput[Kind]>[number];
export type ObservationSource = z.output<typeof observationSource>;
export type ProductSource = z.output<typeof productSource>;

/** A region with its presets and mirrors filled in. */
export interface RegionSources extends Region {
  readonly stations: readonly string[] | { readonly discover: number };
  readonly observations: readonly ObservationSource[];
  readonly products: readonly ProductSource[];
}

export interface Config {
  readonly regions: readonly RegionSources[];
  readonly timeoutSeconds: number;
  readonly historyDays: number;
}

function checkObservationSource({ urls, listing }: ObservationSource, stations: RegionSources["stations"]): void {
  const refuse = (reason: string): never => {
    throw new SlantwiseError("bad-input", reason);
  };
  for (const open of urls.map(openPlaceholders)) {
    if (open.every((placeholder) => placeholder === "*")) refuse("each address needs {ID}, {SSSS} or {ssss}");
    if (listing !== "none") continue;
    if (open.includes("*")) refuse("{*} needs a listing");
    if ("discover" in stations) refuse("discovering stations needs a listing");
    else if (open.includes("ID") && stations.some(({ length }) => length < 9))
      refuse("{ID} needs nine-character names");
  }
}

function resolve(entry: z.output<typeof regionEntry>, mirrors: Readonly<Record<string, string[]>>): RegionSources {
  const preset = Object.hasOwn(PRESETS, entry.name) ? PRESETS[entry.name] : {};
  const {
    stations = [],
    observations = [],
    products = [],
  } = regionEntry.parse({ products: GLOBAL_PRODUCTS, ...preset, ...entry });
  const mirrored = <Source extends { urls: string[] }>(source: Source): Source => ({
    ...source,
    urls: source.urls.flatMap((address) => {
      const prefix = Object.keys(mirrors).find((start) => address.startsWith(start));
      return prefix ? mirrors[prefix].map((mirror) => mirror + address.slice(prefix.length)) : [address];
    }),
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
  return { ...region, stations, observations: observations.map(mirrored), products: products.map(mirrored) };
}

/** Reads a configuration's JSON. `file` serves messages only. */
export function parseConfig(json: string, file: string): Config {
  try {
    const parsed = schema.safeParse(JSON.parse(json.trimStart()));
    if (!parsed.success) {
      const [{ path, message }] = parsed.error.issues;
      throw new Error(path.length > 0 ? `${z.core.toDotPath(path)}: ${message}` : message);
    }
    const { regions, mirrors, ...settings } = parsed.data;
    const resolved = regions.map((entry) => resolve(entry, mirrors));
    parseRegions(formatRegions(resolved));
    return { ...settings, regions: resolved };
  } catch (error) {
    throw new SlantwiseError("bad-input", messageOf(error), { file });
  }
}

/** The entry of a region that reads its preset's archives, if it has a preset. */
export const entryOf = ({ name, centre }: Region): RegionInput => ({ name, centre: [centre.latDeg, centre.lonDeg] });

export function configOf(env: { readonly REGIONS?: string; readonly SOURCES?: string }): Config {
  return parseConfig(env.SOURCES ?? JSON.stringify({ regions: parseRegions(env.REGIONS).map(entryOf) }), "SOURCES");
}
