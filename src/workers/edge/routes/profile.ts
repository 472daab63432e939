import * as z from "zod/mini";
import { rounded } from "../../../corrections/answer.ts";
import type { Evaluator } from "../../../corrections/evaluator.ts";
import { asFallback, fallbackWarning, integrityWarnings, warningFields } from "../../../corrections/warnings.ts";
import type { Site } from "../../../gnss/frames.ts";
import { formatUtc, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { adviceOnTime } from "../advice.ts";
import { described, gridSummarySchema, instantSchema, sourceSchema, warningSchemas } from "../answer-schemas.ts";
import { fields, placeFields, siteOf, timeFields, timeOf } from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const profileSchema = z.object({
  time: instantSchema,
  grid: gridSummarySchema,
  tecu: described(z.number(), "Vertical TEC."),
  sigmaTecu: z.number(),
  source: sourceSchema,
  layers: described(
    z.array(z.object({ heightMeters: z.number(), electronsPerCubicMeter: z.number() })),
    "At the middle of each voxel, from the bottom up. Empty unless `source` is tomography: the fallbacks have no heights.",
  ),
  ...warningSchemas,
});

/** The regions' columns, weighted as their delays are. All have the same layers, unless an upgrade has changed them. */
function layersAbove(site: Site, time: GpsTime, { shares }: Evaluator): z.output<typeof profileSchema>["layers"] {
  const columns = shares.flatMap(({ ionosphere, weight }) => {
    const samples = ionosphere.voxels?.densityProfile(site.latRad, site.lonRad, time);
    return samples ? [{ samples, weight: weight * ionosphere.weightAt(site, time) }] : [];
  });
  const alike = columns.filter(({ samples }) => samples.length === columns[0].samples.length);
  const total = alike.reduce((sum, { weight }) => sum + weight, 0);
  return (alike[0]?.samples ?? []).map(({ heightM }, layer) => {
    const sum = alike.reduce((sum, { samples, weight }) => sum + weight * samples[layer].electronsPerM3, 0);
    return { heightMeters: Math.round(heightM), electronsPerCubicMeter: Number((sum / total).toPrecision(4)) };
  });
}

export const getProfile = defineRoute({
  method: "GET",
  path: "/v1/profile",
  name: "getProfile",
  summary: "Electron density against height",
  description: "The column of voxels above a place. Ground stations fix its content far better than its shape.",
  input: fields({ ...placeFields, ...timeFields }),
  example: { lat: 50.8, lon: 4.36 },
  output: { [JSON_TYPE]: profileSchema },
  async handle(input, call): Promise<Response> {
    const site = siteOf(input);
    const asked = timeOf(input);
    const time = asked ?? gpsNow();
    const loaded = await call.grids.forPlace(site, time, input);
    const evaluator = evaluatorOf(loaded);
    const vertical = evaluator.ionosphere.verticalTec(site.latRad, site.lonRad, time);
    const { tecu, sigmaTecu, source } = vertical;
    const fallback = fallbackWarning([vertical], "places", evaluator.grid, time);
    const profile = {
      time: formatUtc(time),
      grid: evaluator.summary(time),
      tecu: rounded(tecu, 1e3),
      sigmaTecu: rounded(sigmaTecu, 1e3),
      source,
      layers: fallback ? [] : layersAbove(site, time, evaluator),
      ...warningFields([
        ...(await adviceOnTime(call, loaded, time)),
        ...integrityWarnings(evaluator.shares, []),
        ...asFallback(fallback),
      ]),
    };
    const caching = loaded && asked !== null ? call.grids.caching(loaded, time) : null;
    return respond(call, JSON.stringify(profile), { caching });
  },
});
