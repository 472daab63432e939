import * as z from "zod/mini";
import { rounded, SOURCES } from "../../corrections/answer.ts";
import { RANGES } from "../../corrections/query.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Place, Site } from "../../gnss/frames.ts";
import { formatUtc, gpsNow } from "../../gnss/time.ts";
import type { GridSlant } from "../../grid/grid-ionosphere.ts";
import { described, gridSummarySchema, instantSchema } from "../answer-schemas.ts";
import { fields, numberField, optional, timeFields, timeOf, type Values } from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { API_LIMITS } from "../limits.ts";
import { Problem } from "../problem.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const DEFAULT_STEP_DEG = 2;
const HALF_HEIGHT_DEG = 30;
const HALF_WIDTH_DEG = 50;

const shape = {
  ...timeFields,
  south: optional(numberField(RANGES.lat, `Default ${HALF_HEIGHT_DEG}° south of the region's centre.`)),
  north: optional(numberField(RANGES.lat, `Default ${HALF_HEIGHT_DEG}° north of it.`)),
  west: optional(numberField(RANGES.lon, `Default ${HALF_WIDTH_DEG}° west of it.`)),
  east: optional(
    numberField(RANGES.lon, `Default ${HALF_WIDTH_DEG}° east of it. Less than \`west\` crosses the date line.`),
  ),
  step: optional(numberField([0.1, 90], `Degrees between points. Default ${DEFAULT_STEP_DEG}.`)),
};

const rowsOf = (cell: z.ZodMiniType, description: string): z.ZodMiniType =>
  described(z.array(z.array(cell)), description);

const mapSchema = z.object({
  time: instantSchema,
  grid: gridSummarySchema,
  latitudes: described(z.array(z.number()), "Of the rows, south to north."),
  longitudes: described(z.array(z.number()), "Of the columns, west to east. They go on past 180 across the date line."),
  tecu: rowsOf(z.number(), "Vertical TEC."),
  sigmaTecu: rowsOf(z.number(), "One standard deviation."),
  coverage: rowsOf(z.number(), "Tomography's weight, from 0 to 1. The rest is the fallbacks'."),
  sources: described(z.array(z.enum(SOURCES)), "The models that lead somewhere on the map."),
  stations: z.array(z.object({ id: z.string(), lat: z.number(), lon: z.number() })),
});

function axis(fromDeg: number, toDeg: number, stepDeg: number): number[] {
  const length = Math.floor((toDeg - fromDeg) / stepDeg + 1e-9) + 1;
  return Array.from({ length }, (_, index) => rounded(fromDeg + index * stepDeg, 1e6));
}

function axesOf(input: Values<typeof shape>, { latDeg, lonDeg }: Place): { latitudes: number[]; longitudes: number[] } {
  const {
    south = Math.max(-90, Math.round(latDeg) - HALF_HEIGHT_DEG),
    north = Math.min(90, Math.round(latDeg) + HALF_HEIGHT_DEG),
    west = Math.round(lonDeg) - HALF_WIDTH_DEG,
    east = Math.round(lonDeg) + HALF_WIDTH_DEG,
    step = DEFAULT_STEP_DEG,
  } = input;
  if (north < south) throw Problem.at("north", `north (${north}) must not be less than south (${south})`);
  const widthDeg = east < west ? 360 - ((west - east) % 360) : Math.min(360, east - west);
  const [latitudes, longitudes] = [axis(south, north, step), axis(west, west + widthDeg, step)];
  const points = latitudes.length * longitudes.length;
  if (points <= API_LIMITS.mapPoints) return { latitudes, longitudes };
  throw Problem.at(
    "step",
    `step gives ${points} points, over the limit of ${API_LIMITS.mapPoints}: raise it, or narrow the map`,
  );
}

export const getMap = defineRoute({
  method: "GET",
  path: "/v1/map",
  name: "getMap",
  summary: "A map of vertical TEC",
  description: `Up to ${API_LIMITS.mapPoints} points of one region's grid, past or forecast, with the stations behind it.`,
  input: fields(shape),
  example: { south: 40, north: 60, west: -10, east: 30, step: 5 },
  output: { [JSON_TYPE]: mapSchema },
  async handle(input, call): Promise<Response> {
    const { latitudes, longitudes } = axesOf(input, call.grids.named(input.region).region.centre);
    const asked = timeOf(input);
    const time = asked ?? gpsNow();
    const middle = (degrees: number[]): number => degrees[degrees.length >> 1] * RAD_PER_DEG;
    const site = new Site({ latRad: middle(latitudes), lonRad: middle(longitudes), heightM: 0 });
    const loaded = await call.grids.forPlace(site, time, input);
    const evaluator = evaluatorOf(loaded);
    const body = (): string => {
      const points = latitudes.map((lat) =>
        longitudes.map((lon) => evaluator.ionosphere.verticalTec(lat * RAD_PER_DEG, lon * RAD_PER_DEG, time)),
      );
      const layer = (name: Exclude<keyof GridSlant, "source">): number[][] =>
        points.map((row) => row.map((point) => rounded(point[name], 100)));
      return JSON.stringify({
        time: formatUtc(time),
        grid: evaluator.summary(time),
        latitudes,
        longitudes,
        tecu: layer("tecu"),
        sigmaTecu: layer("sigmaTecu"),
        coverage: layer("tomographyWeight"),
        sources: SOURCES.filter((name) => points.some((row) => row.some(({ source }) => source === name))),
        stations: loaded?.grid.stations.map(({ id, latDeg, lonDeg }) => ({ id, lat: latDeg, lon: lonDeg })) ?? [],
      });
    };
    return respond(call, body, { caching: loaded && asked !== null ? call.grids.caching(loaded, time) : null });
  },
});
