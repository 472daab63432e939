// The shape of the operator's configuration, as it is written.
import { z } from "zod";
import { SETTLING_S } from "../../shared/store.ts";
import { tuningSchema } from "../../shared/tuning-schema.ts";
import { streamEntries, streamSettings } from "../streams/config.ts";
import { OPEN_CASTERS, OPEN_PRODUCTS, type OpenCaster, type OpenProduct } from "./presets-streams.ts";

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
  /** How long after its last epoch the archive has most files. */
  delayMinutes: z.number().min(0).max(300).default(10),
  /** The archive has only this country's stations. Names of nine characters end in it. */
  country: z
    .string()
    .regex(/^[A-Z]{3}$/, "must be three capital letters, as in NLD")
    .optional(),
});

const productSource = z.strictObject({
  name,
  urls,
  everyMinutes: z.number().min(5).max(1440),
  dayOffset: z.int().min(-7).max(2).default(0),
  /** The file holds real-time maps, which replace the predicted ones. */
  live: z.boolean().default(false),
});

/** The archives of whole days that `slantwise fetch` reads. */
const daily = z.strictObject({
  observations: z.array(z.strictObject({ name, urls, listing: z.enum(["html", "s3"]).default("html") })).optional(),
  products: z.array(z.strictObject({ name, urls })).optional(),
});

const PLACE_HINT = "must be a latitude and a longitude in degrees, as in [50, 15]";
const MAX_MONITORS = 5;

export const regionEntry = z.strictObject({
  name,
  centre: z.tuple([z.number(), z.number()], PLACE_HINT).optional(),
  stations: z
    .union([
      z.array(z.string().regex(/^\w{4}(\w{5})?$/, "must have four or nine characters")),
      z.strictObject({ discover: z.int().min(1).max(1000) }),
    ])
    .optional(),
  observations: z.array(observationSource).optional(),
  products: z.array(productSource).optional(),
  streams: streamEntries.optional(),
  /** How many stations to withhold from the filters and score on, or which. */
  monitors: z
    .union([z.int().min(0).max(MAX_MONITORS), z.array(z.string().min(1).max(40)).max(MAX_MONITORS)])
    .optional(),
});

export const configSchema = z.strictObject({
  regions: z.array(regionEntry).min(1),
  openCasters: z.array(z.enum(Object.keys(OPEN_CASTERS) as OpenCaster[])).default([]),
  openProducts: z.array(z.enum(Object.keys(OPEN_PRODUCTS) as OpenProduct[])).default([]),
  /** Where the answers matter most. A caster's few connections go to the stations around it. */
  focus: z.tuple([z.number().min(-90).max(90), z.number().min(-180).max(360)], PLACE_HINT).optional(),
  streaming: streamSettings,
  daily: daily.optional(),
  tuning: tuningSchema.optional(),
  mirrors: z.record(url, urls).default({}),
  timeoutSeconds: z.number().min(0.1).max(80).default(60),
  historyDays: z.number().min(1).default(30),
});

export type ConfigInput = z.input<typeof configSchema>;
export type RegionInput = z.input<typeof regionEntry>;
export type RegionEntry = z.output<typeof regionEntry>;
export type SourceInput<Kind extends "observations" | "products"> = NonNullable<RegionInput[Kind]>[number];
export type ObservationSource = z.output<typeof observationSource>;
export type DailySources = z.output<typeof daily>;
export type ProductSource = z.output<typeof productSource>;
