import * as z from "zod/mini";
import { rounded } from "../../corrections/answer.ts";
import { formatUtc, gpsNow } from "../../gnss/time.ts";
import { described, gridSummarySchema, instantSchema, sourceSchema } from "../answer-schemas.ts";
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
});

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
    const { ionosphere } = evaluator;
    const { tecu, sigmaTecu, source } = ionosphere.verticalTec(site.latRad, site.lonRad, time);
    const samples = source === "tomography" ? ionosphere.voxels?.densityProfile(site.latRad, site.lonRad, time) : null;
    const profile = {
      time: formatUtc(time),
      grid: evaluator.summary(time),
      tecu: rounded(tecu, 1e3),
      sigmaTecu: rounded(sigmaTecu, 1e3),
      source,
      layers: (samples ?? []).map(({ heightM, electronsPerM3 }) => ({
        heightMeters: Math.round(heightM),
        electronsPerCubicMeter: Number(electronsPerM3.toPrecision(4)),
      })),
    };
    const caching = loaded && asked !== null ? call.grids.caching(loaded, time) : null;
    return respond(call, JSON.stringify(profile), { caching });
  },
});
