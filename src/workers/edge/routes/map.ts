import * as z from "zod/mini";
import { rounded, SOURCES, type Source } from "../../../corrections/answer.ts";
import { Blend } from "../../../corrections/blend.ts";
import type { Grid } from "../../../corrections/grid/grid.ts";
import type { GridSlant } from "../../../corrections/grid/grid-ionosphere.ts";
import { GLOBE, siteAt } from "../../../corrections/ionex/map-area.ts";
import { asFallback, fallbackWarning, integrityWarnings, warningFields } from "../../../corrections/warnings.ts";
import type { Place } from "../../../gnss/frames.ts";
import { formatUtc, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { ZENITH } from "../../../ionosphere/voxels/voxel-ionosphere.ts";
import { adviceOnTime } from "../advice.ts";
import { DISTURBANCE, described, gridSummarySchema, instantSchema, warningSchemas } from "../answer-schemas.ts";
import type { Call } from "../context.ts";
import { coordinateField, fields, numberField, optional, timeFields, timeOf, type Values } from "../fields.ts";
import type { Blended } from "../grids.ts";
import { API_LIMITS } from "../limits.ts";
import { Problem } from "../problem.ts";
import { isKeptBy, JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const DEFAULT_STEP_DEG = 2;
const GLOBAL_STEP_DEG = 2.5;
const HALF_HEIGHT_DEG = 30;
const HALF_WIDTH_DEG = 50;

const POINT_MS = 0.01;
/** So many points are drawn between two charges to the meter. */
const RUN = 100;
const ANSWERED = Object.fromEntries(SOURCES.map((source) => [source, { source }]));

const shape = {
  ...timeFields,
  south: optional(coordinateField("lat", `Default ${HALF_HEIGHT_DEG}° south of the region's centre.`)),
  north: optional(coordinateField("lat", `Default ${HALF_HEIGHT_DEG}° north of it.`)),
  west: optional(coordinateField("lon", `Default ${HALF_WIDTH_DEG}° west of it.`)),
  east: optional(
    coordinateField("lon", `Default ${HALF_WIDTH_DEG}° east of it. Less than \`west\` crosses the date line.`),
  ),
  step: optional(
    numberField([0.1, 90], `Degrees between points. Default ${DEFAULT_STEP_DEG}, or ${GLOBAL_STEP_DEG} for the world.`),
  ),
};
type Input = Values<typeof shape>;

const rowsOf = (cell: z.ZodMiniType, description: string): z.ZodMiniType =>
  described(z.array(z.array(cell)), description);

const mapSchema = z.object({
  time: instantSchema,
  grid: gridSummarySchema,
  regions: described(z.array(gridSummarySchema), "The grids that count somewhere on the map. `grid` is its middle's."),
  latitudes: described(z.array(z.number()), "Of the rows, south to north."),
  longitudes: described(z.array(z.number()), "Of the columns, west to east. They go on past 180 across the date line."),
  tecu: rowsOf(z.number(), "Vertical TEC."),
  sigmaTecu: rowsOf(z.number(), "One standard deviation."),
  coverage: rowsOf(z.number(), "Tomography's weight, from 0 to 1. The rest is the fallbacks'."),
  disturbance: rowsOf(z.nullable(z.number()), DISTURBANCE),
  sources: described(z.array(z.enum(SOURCES)), "The models that lead somewhere on the map."),
  stations: z.array(z.object({ id: z.string(), lat: z.number(), lon: z.number() })),
  ...warningSchemas,
});

function axis(fromDeg: number, toDeg: number, stepDeg: number): number[] {
  const length = Math.floor((toDeg - fromDeg) / stepDeg + 1e-9) + 1;
  return Array.from({ length }, (_, index) => rounded(fromDeg + index * stepDeg, 1e6));
}

function axesOf(input: Input, { latDeg, lonDeg }: Place): { latitudes: number[]; longitudes: number[] } {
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

/** With no place and no region, the first region alone answers, if it can. */
async function gridsFor(input: Input, time: GpsTime, { grids }: Call): Promise<Blended | null> {
  const isPlaced = (input.south ?? input.north ?? input.west ?? input.east ?? input.region) !== undefined;
  const first = isPlaced
    ? null
    : await grids.around(undefined, time, { ...input, region: grids.regions[0].region.name });
  return first ?? grids.around(undefined, time, input);
}

async function draw(
  blend: Blend,
  latitudes: number[],
  longitudes: number[],
  time: GpsTime,
  call: Call,
): Promise<string> {
  const { meter } = call;
  const rows = {
    tecu: [] as string[],
    sigmaTecu: [] as string[],
    coverage: [] as string[],
    disturbance: [] as string[],
  };
  const answers: { source: string }[] = [];
  const used = new Set<Grid>();
  for (const latDeg of latitudes) {
    const points: GridSlant[] = [];
    const levels: (number | null)[] = [];
    for (const lonDeg of longitudes) {
      const site = siteAt(latDeg, lonDeg);
      const evaluator = blend.at(site, time);
      const { ionosphere, shares } = evaluator;
      levels.push(evaluator.disturbance(site, time));
      for (const { grid } of shares) used.add(grid);
      points.push(ionosphere.smoothSlant(site, ZENITH, time));
      if (points.length % RUN === 0) await meter.work(RUN * POINT_MS);
    }
    const rowOf = (name: Exclude<keyof GridSlant, "source">): string =>
      JSON.stringify(points.map((point) => rounded(point[name], 100)));
    rows.tecu.push(rowOf("tecu"));
    rows.sigmaTecu.push(rowOf("sigmaTecu"));
    rows.coverage.push(rowOf("tomographyWeight"));
    rows.disturbance.push(JSON.stringify(levels));
    for (const { source } of points) answers.push(ANSWERED[source as Source]);
    await meter.work((points.length % RUN) * POINT_MS);
  }
  const middle = blend.at(siteAt(latitudes[latitudes.length >> 1], longitudes[longitudes.length >> 1]), time);
  const regions = blend.regions.map(({ evaluator }) => evaluator).filter(({ grid }) => grid && used.has(grid));
  const stations = [...used].flatMap((grid) =>
    grid.stations.map(({ id, latDeg, lonDeg }) => ({ id, lat: latDeg, lon: lonDeg })),
  );
  const advice = await adviceOnTime(call, middle.grid && { grid: middle.grid }, time);
  const head = JSON.stringify({
    time: formatUtc(time),
    grid: middle.summary(time),
    regions: regions.map((evaluator) => evaluator.summary(time)),
    latitudes,
    longitudes,
    sources: SOURCES.filter((name) => answers.includes(ANSWERED[name])),
    // Regions that overlap have stations in common.
    stations: [
      ...new Map(stations.map((station) => [`${station.id} ${station.lat} ${station.lon}`, station])).values(),
    ],
    ...warningFields([
      ...advice,
      ...integrityWarnings(
        regions.flatMap(({ shares }) => shares),
        [],
      ),
      ...asFallback(fallbackWarning(answers, "points", middle.grid, time)),
    ]),
  });
  return `${head.slice(0, -1)}${Object.entries(rows)
    .map(([name, texts]) => `,"${name}":[${texts}]`)
    .join("")}}`;
}

export const getMap = defineRoute({
  method: "GET",
  path: "/v1/map",
  name: "getMap",
  summary: "A map of vertical TEC",
  description:
    `Up to ${API_LIMITS.mapPoints} points, past or forecast, with the stations behind them. ` +
    "By default it covers the first region, and with `region=world` the globe.",
  input: fields(shape),
  example: { step: 10 },
  output: { [JSON_TYPE]: mapSchema },
  async handle(input, call): Promise<Response> {
    const { grids, meter } = call;
    const area = grids.isWorld(input.region) ? { ...GLOBE, step: GLOBAL_STEP_DEG, ...input } : input;
    const { latitudes, longitudes } = axesOf(area, grids.among(input.region)[0].centre);
    const asked = timeOf(input);
    const time = asked ?? gpsNow();
    await meter.reserve(latitudes.length * longitudes.length * POINT_MS);
    const found = await gridsFor(input, time, call);
    const caching = found && asked !== null ? grids.caching(found, time) : null;
    const body = isKeptBy(call, caching)
      ? ""
      : await draw(found?.blend ?? new Blend([]), latitudes, longitudes, time, call);
    return respond(call, body, { caching });
  },
});
