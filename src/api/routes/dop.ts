import * as z from "zod/mini";
import { RANGES } from "../../corrections/query.ts";
import { addSeconds, DAY_S, formatUtc, gpsNow } from "../../gnss/time.ts";
import { forecastDop } from "../../timing/solution/dop-forecast.ts";
import { roundedDop } from "../../timing/solution/geometry.ts";
import { described, dopSchema, gridSummarySchema, instantSchema } from "../answer-schemas.ts";
import { correctionsFields } from "../corrections-request.ts";
import { choiceField, fields, numberField, optional, placeFields, regionField, siteOf, timeField } from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { Problem } from "../problem.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

/** A day in steps of two minutes. */
const MAX_POINTS = 721;
const DEFAULT_SPAN_S = 6 * 3600;

const forecastSchema = z.object({
  grid: gridSummarySchema,
  points: z.array(
    z.object({
      time: instantSchema,
      satellites: described(z.array(z.string()), "The healthy ones above the mask."),
      dop: described(z.nullable(dopSchema), "Null where they fix no solution."),
    }),
  ),
});

export const getDop = defineRoute({
  method: "GET",
  path: "/v1/dop",
  name: "getDop",
  summary: "Satellite geometry, up to a day ahead",
  description: `The satellites in view and their dilution of precision, at up to ${MAX_POINTS} times. GPS alone by default.`,
  input: fields({
    ...placeFields,
    from: optional(timeField("Default now.")),
    to: optional(timeField("Default six hours after `from`.")),
    step: optional(numberField([1, DAY_S], "Seconds. Default 300.")),
    mask: optional(numberField(RANGES.mask, "The elevation mask in degrees. Default 15.")),
    systems: correctionsFields.systems,
    mode: optional(choiceField(["fixed", "mobile"], "A fixed receiver has only a TDOP. Default mobile.")),
    region: regionField,
  }),
  example: { lat: 50.8, lon: 4.36, mask: 15 },
  output: { [JSON_TYPE]: forecastSchema },
  async handle(input, call): Promise<Response> {
    const site = siteOf(input);
    const { from = gpsNow(), step: stepS = 300, mask: maskDeg = 15, systems = "G", mode = "mobile" } = input;
    const to = input.to ?? addSeconds(from, DEFAULT_SPAN_S);
    const evaluator = evaluatorOf(await call.grids.forPlace(site, from, input));
    if (!evaluator.orbits) throw Problem.at("from", `there are no orbits for ${formatUtc(from)}`, 422);
    const forecast = forecastDop(evaluator.orbits, { site, from, to, stepS, maskDeg, systems, mode }, MAX_POINTS);
    const points = forecast.map(({ time, satellites, dop }) => ({
      time: formatUtc(time),
      satellites,
      dop: dop && roundedDop(dop),
    }));
    return respond(call, JSON.stringify({ grid: evaluator.summary(from), points }));
  },
});
