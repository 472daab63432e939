import { RANGES } from "../../corrections/query.ts";
import { crc32 } from "../../formats/io/crc32.ts";
import type { Place } from "../../gnss/frames.ts";
import { addSeconds, DAY_S, type GpsTime } from "../../gnss/time.ts";
import type { Grid } from "../../grid/grid.ts";
import { exportIonex, IONEX_INTERVALS_S, mapTimes } from "../../interop/ionex-export.ts";
import { areaAround, RECEIVER_REACH_DEG, REGION_REACH_DEG } from "../../interop/map-area.ts";
import { field, fields, numberField, numberFrom, optional, regionField, timeField, type Values } from "../fields.ts";
import { Problem } from "../problem.ts";
import { respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const TEXT_TYPE = "text/plain";
const MAX_SPAN_S = 3 * DAY_S;
/** Three days at 30 minutes, or a day and its margins at 15. Each costs a read of history and some 10,000 rays. */
const MAX_MAPS = 150;
const DEFAULT_REACH_S = 3600;

const edge = (name: string): string =>
  `The ${name} edge in degrees. Default: that of the region, or of the receiver's sky.`;

const shape = {
  from: optional(timeField("The start. Default: a day before `to`; with neither, an hour before the newest grid.")),
  to: optional(timeField("The end. Default: a day after `from`; with neither, an hour after the newest grid.")),
  interval: optional(
    field(
      `one of ${IONEX_INTERVALS_S.join(", ")}`,
      { type: "integer", enum: IONEX_INTERVALS_S, description: "Seconds between maps. Default: the shortest allowed." },
      (input) => IONEX_INTERVALS_S.find((intervalS) => intervalS === numberFrom(input)) ?? null,
    ),
  ),
  lat: optional(numberField(RANGES.lat, "With `lon`: fit the maps for a receiver here, which is more exact.")),
  lon: optional(numberField(RANGES.lon, "Degrees east.")),
  south: optional(numberField(RANGES.lat, `${edge("southern")} A smaller area gets finer steps.`)),
  north: optional(numberField(RANGES.lat, edge("northern"))),
  west: optional(numberField(RANGES.lon, edge("western"))),
  east: optional(numberField(RANGES.lon, edge("eastern"))),
  region: regionField,
};

function spanOf({ from, to }: Values<typeof shape>, newest: Grid | undefined): [GpsTime, GpsTime] {
  if (from !== undefined) return [from, to ?? addSeconds(from, DAY_S)];
  if (to !== undefined) return [addSeconds(to, -DAY_S), to];
  if (!newest) throw new Problem(503, "the region has no grid just now", { headers: { "retry-after": "60" } });
  return [addSeconds(newest.epoch, -DEFAULT_REACH_S), addSeconds(newest.epoch, DEFAULT_REACH_S)];
}

function receiverOf({ lat, lon }: Values<typeof shape>): Place | undefined {
  if (lat !== undefined && lon !== undefined) return { latDeg: lat, lonDeg: lon };
  if (lat === lon) return undefined;
  const missing = lat === undefined ? "lat" : "lon";
  throw Problem.at(missing, `${missing} is missing: lat and lon go together`);
}

function intervalFor(from: GpsTime, to: GpsTime, asked: number | undefined): number {
  if (to - from > MAX_SPAN_S) {
    throw Problem.at("to", `to must be at most ${MAX_SPAN_S / DAY_S} days after from: use slantwise export for more`);
  }
  const shortestS = IONEX_INTERVALS_S.find((intervalS) => mapTimes(from, to, intervalS).length <= MAX_MAPS) as number;
  if (asked === undefined || asked >= shortestS) return asked ?? shortestS;
  throw Problem.at("interval", `interval must be at least ${shortestS} for this span, to keep within ${MAX_MAPS} maps`);
}

export const getIonex = defineRoute({
  method: "GET",
  path: "/v1/ionex",
  name: "getIonex",
  summary: "IONEX maps that cover a span",
  description:
    "TEC and RMS maps in the form that RTKLIB loads, with the shell values that best reproduce the slant delays. " +
    `The span is at most ${MAX_SPAN_S / DAY_S} days and ${MAX_MAPS} maps. RTKLIB needs a file name such as \`maps.20i\`.`,
  input: fields(shape),
  example: { interval: 3600 },
  output: { [TEXT_TYPE]: "An IONEX 1.0 file." },
  async handle(input, call): Promise<Response> {
    const { grids } = call;
    const cache = grids.named(input.region);
    const [from, to] = spanOf(input, (await cache.current(call.meter))?.grid);
    const intervalS = intervalFor(from, to, input.interval);
    const receiver = receiverOf(input);
    const last = addSeconds(to, intervalS);
    const loaded = await cache.at(call.meter, last);
    if (!loaded) throw Problem.at("to", `${cache.region.name} has no grid in or before this span`, 404);
    const usual = areaAround(receiver ?? cache.region.centre, receiver ? RECEIVER_REACH_DEG : REGION_REACH_DEG);
    const { south = usual.south, north = usual.north, west = usual.west, east = usual.east } = input;
    const gridAt = async (time: GpsTime): Promise<Grid | null> => (await cache.at(call.meter, time))?.grid ?? null;
    const { name, text } = await exportIonex(gridAt, {
      from,
      to,
      intervalS,
      receiver,
      area: { south, north, west, east },
    });
    const bytes = new TextEncoder().encode(text);
    return respond(call, bytes, {
      type: TEXT_TYPE,
      caching: { ...grids.caching({ sources: [loaded] }, last), etag: crc32(bytes).toString(36) },
      headers: { "content-disposition": `attachment; filename="${name}"` },
    });
  },
});
