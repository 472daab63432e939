// The answers' shapes, for the OpenAPI document. The compiler holds them to the evaluator's types.
import * as z from "zod/mini";
import { type Corrections, type GridSummary, SATELLITE_STATUSES, SOURCES } from "../../corrections/answer.ts";
import { WARNING_CODES } from "../../corrections/warnings.ts";
import { codeSchema } from "./problem.ts";

/** A schema with a description. */
export const described = <Schema extends z.ZodMiniType>(schema: Schema, description: string): Schema =>
  schema.check(z.describe(description));

export const instantSchema = z.iso.datetime();
export const sourceSchema = described(z.enum(SOURCES), "The model with the most weight in the answer.");

const numberOrNull = (description: string): z.ZodMiniType<number | null> =>
  described(z.nullable(z.number()), description);

export const gridSummarySchema: z.ZodMiniType<GridSummary | null> = described(
  z.nullable(
    z.object({
      region: z.string(),
      epoch: described(instantSchema, "The time of its newest observations."),
      ageSeconds: described(z.number(), "`time` minus the epoch."),
      simulated: described(z.boolean(), "It was made from simulated data."),
      disturbed: described(z.boolean(), "The network saw TEC change fast."),
      blend: z.optional(
        described(
          z.array(z.object({ region: z.string(), weight: z.number() })),
          "Only where regions overlap: each one's weight in the answer, the heaviest first.",
        ),
      ),
    }),
  ),
  "The grid that served, or null if none did.",
);

const rangeSchema = z.object({
  correctionMeters: described(z.number(), "Subtract it from the pseudorange, as well as the delay."),
  sigmaMeters: z.number(),
  issue: described(z.int(), "The IODE or IODnav of the broadcast ephemeris that it corrects."),
  source: z.enum(["network", "ssr"]),
});

const satelliteSchema = z.object({
  id: z.nullable(z.string()),
  status: described(
    z.enum(SATELLITE_STATUSES),
    "Only `ok` counts in the timing correction. `below-horizon` and `unknown` have no delay, nor has `contradicted` unless its direction was given.",
  ),
  frequencyMhz: z.number(),
  azimuth: numberOrNull("Degrees clockwise from north."),
  elevation: numberOrNull("Degrees."),
  tecu: numberOrNull("Slant electron content."),
  delayMeters: numberOrNull("Group delay: subtract it from the pseudorange."),
  delayNs: numberOrNull("The same in nanoseconds."),
  rateMetersPerSecond: numberOrNull("Null where the satellite's motion is unknown."),
  sigmaMeters: numberOrNull("One standard deviation of the delay."),
  source: z.nullable(sourceSchema),
  appliedMeters: z.optional(described(z.number(), "Only with `applied`: what the receiver's model has removed.")),
  range: z.optional(described(z.nullable(rangeSchema), "Only with `ranges`. Null where there is none.")),
});

export const dopSchema = z.object({
  gdop: z.number(),
  pdop: z.number(),
  hdop: z.number(),
  vdop: z.number(),
  tdop: z.number(),
});

const timingSchema = z.object({
  mode: z.enum(["fixed", "mobile"]),
  correctionNs: described(
    z.number(),
    "Subtract it from a clock bias that was solved with no model, or with that `applied`.",
  ),
  sigmaNs: described(z.number(), "One standard deviation, with the correlation between satellites."),
  satellitesUsed: z.int(),
  positionShiftMeters: described(
    z.nullable(z.object({ east: z.number(), north: z.number(), up: z.number() })),
    "Subtract it from the position solved with that clock. Null for a fixed receiver.",
  ),
  expectedErrorMeters: described(
    z.nullable(z.object({ horizontal: z.number(), vertical: z.number() })),
    "The RMS error expected of a corrected position from one epoch's code. Null for a fixed receiver.",
  ),
  dop: dopSchema,
});

export const warningsSchema = described(z.array(z.string()), "Why something is missing, or is not from tomography.");

export const warningCodeSchema = codeSchema(WARNING_CODES);

/** The schemas of `warningFields`. */
export const warningSchemas = {
  warnings: warningsSchema,
  warningCodes: described(z.array(warningCodeSchema), "A code for each of `warnings`, in the same order."),
};

export const DISTURBANCE =
  "The rate of TEC index (ROTI) around the place, in TECU a minute. Null where no station measured it lately.";

export const correctionsSchema: z.ZodMiniType<Corrections> = z.object({
  id: z.optional(described(z.union([z.string(), z.number()]), "Only in a batch: that of the query.")),
  time: instantSchema,
  grid: gridSummarySchema,
  satellites: described(z.array(satelliteSchema), "Empty with `only=timing`."),
  timing: described(z.nullable(timingSchema), "Null where the satellites fix no solution."),
  disturbance: numberOrNull(DISTURBANCE),
  ...warningSchemas,
  applied: z.optional(
    described(z.literal("klobuchar"), "Only where asked for: delays and timing are what remains after this model."),
  ),
});
