import * as z from "zod/mini";
import { RANGES } from "../../../corrections/query.ts";
import { SlantwiseError } from "../../../errors.ts";
import { roundedDop } from "../../../gnss/dop.ts";
import type { OrbitSource } from "../../../gnss/ephemeris.ts";
import { addSeconds, DAY_S, formatUtc, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { type DopPoint, type DopQuery, forecastDop } from "../../../solve/code/dop-forecast.ts";
import { refusalAt } from "../advice.ts";
import { described, dopSchema, gridSummarySchema, instantSchema } from "../answer-schemas.ts";
import { correctionsFields } from "../corrections-request.ts";
import { choiceField, fields, numberField, optional, placeFields, regionField, siteOf, timeField } from "../fields.ts";
import { evaluatorOf, type Served } from "../grids.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

/** A day in steps of two minutes. */
const MAX_POINTS = 721;
const DEFAULT_SPAN_S = 6 * 3600;

/** One satellite at one time. */
const ORBIT_MS = 0.001;

/** One time of a span, so that other requests can run between two. */
function pointAt(orbits: OrbitSource, query: DopQuery, time: GpsTime): DopPoint[] {
  try {
    return forecastDop(orbits, { ...query, from: time, to: time }, 1);
  } catch (error) {
    const isLater = error instanceof SlantwiseError && time > query.from;
    throw isLater ? new SlantwiseError(error.code, error.reason, { field: "to" }) : error;
  }
}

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
    const served = await call.grids.forPlace(site, from, input);
    const evaluator = evaluatorOf(served);
    const { orbits } = evaluator;
    if (!orbits || Math.abs(from - (served as Served).grid.issued) > DAY_S) {
      throw await refusalAt(call, served, from, "from", `the orbits do not reach ${formatUtc(from)}`);
    }
    const query = { site, from, to, stepS, maskDeg, systems, mode };
    const count = Math.floor((to - from) / stepS) + 1;
    // This call is there to refuse a span that is too short or too long.
    if (count < 1 || count > MAX_POINTS) forecastDop(orbits, query, MAX_POINTS);
    const pointMs = orbits.satellites.filter((id) => systems.includes(id[0])).length * ORBIT_MS;
    await call.meter.reserve(count * pointMs);
    const points: object[] = [];
    for (let step = 0; step < count; step++) {
      const time = addSeconds(from, step * stepS);
      const [{ satellites, dop }] = pointAt(orbits, query, time);
      points.push({ time: formatUtc(time), satellites, dop: dop && roundedDop(dop) });
      await call.meter.work(pointMs);
    }
    return respond(call, JSON.stringify({ grid: evaluator.summary(from), points }));
  },
});
