// The shape of the operator's configuration, as it is written.
import { z } from "zod";
import { SETTLING_S } from "../../shared/store.ts";
import { streamEntries, streamSettings } from "../streams/config.ts";
import { OPEN_CASTERS, type OpenCaster } from "./presets-streams.ts";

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

export const regionEntry = z.strictObject({
  name,
  centre: z.tuple([z.number(), z.number()], "must be a latitude and a longitude in degrees, as in [50, 15]").optional(),
  stations: z
    .union([
      z.array(z.string().regex(/^\w{4}(\w{5})?$/, "must have four or nine characters")),
      z.strictObject({ discover: z.int().min(1).max(1000) }),
    ])
    .optional(),
  observations: z.array(observationSource).optional(),
  products: z.array(productSource).optional(),
  streams: streamEntries.optional(),
});

export const configSchema = z.strictObject({
  regions: z.array(regionEntry).min(1),
  openCasters: z.array(z.enum(Object.keys(OPEN_CASTERS) as OpenCaster[])).default([]),
  streaming: streamSettings,
  mirrors: z.record(url, urls).default({}),
  timeoutSeconds: z.number().min(0.1).max(80).default(60),
  historyDays: z.number().min(1).default(30),
});

export type ConfigInput = z.input<typeof configSchema>;
export type RegionInput = z.input<typeof regionEntry>;
export type RegionEntry = z.output<typeof regionEntry>;
export type SourceInput<Kind extends "observations" | "products"> = NonNullable<RegionInput[Kind]>[number];
export type ObservationSource = z.output<typeof observationSource>;
export type ProductSource = z.output<typeof productSource>;
