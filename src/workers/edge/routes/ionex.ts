import { gather } from "../../../corrections/blend.ts";
import type { Grid } from "../../../corrections/grid/grid.ts";
import type { GridSource } from "../../../corrections/history/grid-source.ts";
import { exportMs, fitIonex, IONEX_INTERVALS_S, type IonexMaps, mapTimes } from "../../../corrections/ionex/export.ts";
import {
  areaAround,
  GLOBAL_NODES,
  GLOBE,
  RECEIVER_REACH_DEG,
  REGION_REACH_DEG,
} from "../../../corrections/ionex/map-area.ts";
import { crc32 } from "../../../formats/io/crc32.ts";
import { formatIonex } from "../../../formats/ionex/write.ts";
import type { Place } from "../../../gnss/frames.ts";
import { addSeconds, DAY_S, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import {
  coordinateField,
  field,
  fields,
  numberFrom,
  optional,
  regionField,
  timeField,
  type Values,
} from "../fields.ts";
import type { Meter } from "../meter.ts";
import { Problem } from "../problem.ts";
import { respondStream } from "../respond.ts";
import { defineRoute } from "../route.ts";
import type { LoadedGrid, RegionCache } from "../stored/region-cache.ts";

const TEXT_TYPE = "text/plain";
const MAX_SPAN_S = 3 * DAY_S;
/** Three days at 30 minutes, or a day and its margins at 15. Each costs a read of history and some 10,000 rays. */
const MAX_MAPS = 150;
/** Three days at an hour. A map of the globe costs a read for each region, and 20,000 rays. */
const MAX_GLOBAL_MAPS = 75;
const DEFAULT_REACH_S = 3600;
const CHECKSUM_MS = 3e-5;
/** To write one node of a TEC or RMS map. */
const VALUE_MS = 2e-4;
const VALUE_CHARACTERS = 5;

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
  lat: optional(coordinateField("lat", "With `lon`: fit the maps for a receiver here, which is more exact.")),
  lon: optional(coordinateField("lon", "Degrees east.")),
  south: optional(coordinateField("lat", `${edge("southern")} A smaller area gets finer steps.`)),
  north: optional(coordinateField("lat", edge("northern"))),
  west: optional(coordinateField("lon", edge("western"))),
  east: optional(coordinateField("lon", edge("eastern"))),
  region: regionField,
};

async function spanOf(
  { from, to }: Values<typeof shape>,
  regions: readonly RegionCache[],
  meter: Meter,
): Promise<[GpsTime, GpsTime]> {
  if (from !== undefined) return [from, to ?? addSeconds(from, DAY_S)];
  if (to !== undefined) return [addSeconds(to, -DAY_S), to];
  const grids: Grid[] = [];
  for (const cache of regions) grids.push(...[(await cache.current(meter))?.grid ?? []].flat());
  if (grids.length === 0)
    throw new Problem(503, "there is no grid just now", { code: "no-grid", headers: { "retry-after": "60" } });
  // A region with no station has grids of the present, which say nothing of when the data end.
  const imaged = grids.filter(({ voxels }) => voxels);
  const newest = gpsTime(Math.max(...(imaged.length > 0 ? imaged : grids).map(({ epoch }) => epoch)));
  return [addSeconds(newest, -DEFAULT_REACH_S), addSeconds(newest, DEFAULT_REACH_S)];
}

/** Unlike a query, an export fails if a store does: its header could not say which maps were spoilt. */
function sourceOf(regions: readonly RegionCache[], meter: Meter): GridSource {
  const around: GridSource["around"] = (time, sites) =>
    gather(regions, sites && [sites].flat(), time, (cache) => cache.at(meter, time));
  return Object.assign(async (time: GpsTime) => (await regions[0].at(meter, time))?.grid ?? null, { around });
}

async function etagOf({ maps, description }: IonexMaps, meter: Meter): Promise<string> {
  const checksums: number[] = [];
  for (const { tecu, rmsTecu } of maps) {
    for (const values of [tecu, rmsTecu ?? tecu]) checksums.push(crc32(new Uint8Array(values.buffer)));
    await meter.work(tecu.length * CHECKSUM_MS);
  }
  return crc32(new TextEncoder().encode([maps[0].time, description, checksums].join())).toString(36);
}

/** They are paid for beforehand: a refusal now would cut short a file that may be cached. */
async function* linesOf({ maps, description }: IonexMaps, meter: Meter): AsyncGenerator<string> {
  for (const text of formatIonex(maps, description)) {
    yield text;
    await meter.slice((text.length / VALUE_CHARACTERS) * VALUE_MS);
  }
}

function receiverOf({ lat, lon }: Values<typeof shape>): Place | undefined {
  if (lat !== undefined && lon !== undefined) return { latDeg: lat, lonDeg: lon };
  if (lat === lon) return undefined;
  const missing = lat === undefined ? "lat" : "lon";
  throw Problem.missing(missing, "lat and lon go together");
}

function intervalFor(from: GpsTime, to: GpsTime, asked: number | undefined, mostMaps: number): number {
  if (to - from > MAX_SPAN_S) {
    throw Problem.at("to", `to must be at most ${MAX_SPAN_S / DAY_S} days after from: use slantwise export for more`);
  }
  const shortestS = IONEX_INTERVALS_S.find((intervalS) => mapTimes(from, to, intervalS).length <= mostMaps) as number;
  if (asked === undefined || asked >= shortestS) return asked ?? shortestS;
  throw Problem.at("interval", `interval must be at least ${shortestS} for this span, to keep within ${mostMaps} maps`);
}

export const getIonex = defineRoute({
  method: "GET",
  path: "/v1/ionex",
  name: "getIonex",
  summary: "IONEX maps that cover a span",
  description:
    "TEC and RMS maps in the form that RTKLIB loads, with the shell values that best reproduce the slant delays. " +
    `With \`region=world\` they cover the globe, in up to ${MAX_GLOBAL_MAPS} maps. ` +
    `The span is at most ${MAX_SPAN_S / DAY_S} days and ${MAX_MAPS} maps. RTKLIB needs a file name such as \`maps.20i\`.`,
  input: fields(shape),
  example: { interval: 3600 },
  output: { [TEXT_TYPE]: "An IONEX 1.0 file." },
  async handle(input, call): Promise<Response> {
    const { grids, meter } = call;
    const isWorld = grids.isWorld(input.region);
    const receiver = receiverOf(input);
    const { centre, region } = grids.among(input.region)[0];
    const usual = receiver
      ? areaAround(receiver, RECEIVER_REACH_DEG)
      : isWorld
        ? GLOBE
        : areaAround(centre, REGION_REACH_DEG);
    const { south = usual.south, north = usual.north, west = usual.west, east = usual.east } = input;
    const isPlaced = (receiver ?? input.south ?? input.north ?? input.west ?? input.east) !== undefined;
    const choice = { region: input.region ?? (isPlaced ? undefined : region.name) };
    const [from, to] = await spanOf(input, grids.among(choice.region), meter);
    const intervalS = intervalFor(from, to, input.interval, isWorld ? MAX_GLOBAL_MAPS : MAX_MAPS);
    const mostNodes = isWorld && !isPlaced ? GLOBAL_NODES : undefined;
    const request = { from, to, intervalS, receiver, area: { south, north, west, east }, mostNodes };
    const last = addSeconds(to, intervalS);
    const newest = await gather(grids.among(choice.region), undefined, last, (cache) => cache.at(meter, last));
    if (!newest) throw Problem.at("to", `${choice.region ?? "the service"} has no grid in or before this span`, 404);
    const { maxAgeS } = grids.caching({ sources: newest.regions as readonly LoadedGrid[] }, last);
    await meter.reserve(exportMs(request));
    const source = sourceOf(grids.among(choice.region), meter);
    const fitted = await fitIonex(source, request, (workMs) => meter.work(workMs));
    await meter.spend(2 * fitted.maps.length * fitted.maps[0].tecu.length * VALUE_MS);
    return respondStream(call, linesOf(fitted, meter), {
      type: TEXT_TYPE,
      caching: { maxAgeS, etag: await etagOf(fitted, meter) },
      headers: { "content-disposition": `attachment; filename="${fitted.name}"` },
    });
  },
});
