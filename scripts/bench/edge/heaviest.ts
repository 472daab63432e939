// The heaviest requests that each route of the edge accepts.

import { HISTORY_STEP_S } from "../../../src/corrections/grid/grid.ts";
import { siteAt } from "../../../src/corrections/ionex/map-area.ts";
import { MOUNTS } from "../../../src/corrections/rtcm/mounts.ts";
import { pathLengthM } from "../../../src/gnss/model/observation-model.ts";
import { addSeconds, DAY_S, formatUtc } from "../../../src/gnss/time.ts";
import { broadcastEmissions } from "../../../src/solve/code/snapshot.ts";
import { API_LIMITS } from "../../../src/workers/edge/limits.ts";
import type { SimulatedWorld } from "./simulated-world.ts";

export interface HeavyRequest {
  readonly name: string;
  readonly path: string;
  /** Makes it a POST. */
  readonly body?: string;
  /** 200 by default. */
  readonly status?: number;
}

/** Where the images of Europe, Africa and central Asia meet. */
const SEAM = { lat: 32, lon: 39 };
const AT_SEAM = `lat=${SEAM.lat}&lon=${SEAM.lon}`;
const NMEA_EPOCH = [
  "$GPGGA,115942.00,3200.000,N,03900.000,E,1,08,1.0,112.0,M,46.0,M,,",
  "$GPGSA,A,3,05,07,08,09,,,,,,,,,2.0,1.0,1.7",
  "$GPGSV,1,1,04,05,45,120,40,07,33,071,42,08,20,200,38,09,60,300,44\r\n",
].join("\r\n");

const times = <Item>(length: number, make: (index: number) => Item): Item[] =>
  Array.from({ length }, (_, index) => make(index));
const filled = (piece: string, bytes: number): string => piece.repeat(Math.floor(bytes / piece.length));
const batchOf = (query: (index: number) => object): string =>
  JSON.stringify({ queries: times(API_LIMITS.batchQueries, query) });

/** Every satellite that has an ephemeris, with a third of the ranges wrong, each by its own amount. */
function faultyRanges({ newest: { ephemerides, epoch } }: SimulatedWorld): object[] {
  const { positionM } = siteAt(SEAM.lat, SEAM.lon);
  const ids = [...new Set(ephemerides.map(({ id }) => id))];
  const rangesM = new Map(ids.map((id) => [id, 2.3e7]));
  for (let pass = 0; pass < 3; pass++) {
    const ranges = Array.from(rangesM, ([id, rangeM]) => ({ id, rangeM, noiseM: 0 }));
    for (const { id, rangeM, positionM: fromM } of broadcastEmissions(ranges, ephemerides, epoch)) {
      rangesM.set(id, Number(rangesM.get(id)) - rangeM + pathLengthM(fromM, positionM));
    }
  }
  return Array.from(rangesM, ([id, rangeM], index) => ({
    id,
    pseudorange: rangeM + (index % 3 ? 0 : 40 * (index + 1)),
  }));
}

/** It ends after so many epochs, which come a second apart. */
export const streamOf = (epochs: number): HeavyRequest => ({
  name: "rtcm: a stream",
  path: `/v1/rtcm/stream?${AT_SEAM}&msm=7&count=${epochs}`,
});

export function heaviestRequests(world: SimulatedWorld): HeavyRequest[] {
  const ago = (seconds: number): string => formatUtc(addSeconds(world.newest.epoch, -seconds));
  const now = ago(0);
  const directions = times(API_LIMITS.satellites, (index) => `${index}:${5 + (index % 80)}`);
  const threeDays = `from=${ago(3 * DAY_S)}&to=${ago(0)}`;
  return [
    {
      name: "corrections: 200 directions",
      path: `/v1/corrections?${AT_SEAM}&mode=mobile&applied=klobuchar&satellites=${directions}`,
    },
    { name: "corrections: 256 KiB of NMEA", path: "/v1/corrections", body: filled(NMEA_EPOCH, API_LIMITS.bodyBytes) },
    {
      name: "batch: 500 by 200",
      path: "/v1/corrections/batch",
      body: batchOf(() => ({ ...SEAM, mode: "mobile", applied: "klobuchar", satellites: directions.join() })),
    },
    {
      name: "batch: 500 old times by 200",
      path: "/v1/corrections/batch",
      body: batchOf((index) => ({ ...SEAM, time: ago((index + 1) * HISTORY_STEP_S), satellites: directions.join() })),
    },
    {
      name: "batch: 500 times before the history",
      path: "/v1/corrections/batch",
      body: batchOf((index) => ({ ...SEAM, time: ago((index + 10) * DAY_S), satellites: "0:90" })),
    },
    {
      name: "batch: 500 by 200 invalid",
      path: "/v1/corrections/batch",
      body: batchOf(() => ({ ...SEAM, satellites: times(API_LIMITS.satellites, () => "x:x@x") })),
      status: 400,
    },
    {
      name: "batch: 1 MiB of empty objects",
      path: "/v1/corrections/batch",
      body: batchOf(() => ({ ...SEAM, satellites: times(API_LIMITS.satellites, () => ({})) })).padEnd(
        API_LIMITS.batchBodyBytes,
      ),
      status: 400,
    },
    {
      name: "batch: 500 by 200 as CSV, partial",
      path: "/v1/corrections/batch?partial=true&format=csv&ranges=true",
      body: `lat,lon,satellites\n${times(API_LIMITS.batchQueries, () => `${SEAM.lat},${SEAM.lon},"${directions}"`).join("\n")}`,
    },
    {
      name: "series: a day by 200",
      path: `/v1/corrections/series?${AT_SEAM}&from=${ago(DAY_S)}&to=${now}&step=60&mode=mobile&applied=klobuchar&satellites=${directions}`,
    },
    {
      name: "series: timing from each grid of three days",
      path: "/v1/corrections/series",
      body: JSON.stringify({ ...SEAM, from: ago(3 * DAY_S), to: now, only: "timing", ranges: true, format: "binary" }),
    },
    {
      name: "timing: all satellites, a third faulty",
      path: "/v1/timing",
      body: JSON.stringify({ time: now, mask: 0, satellites: faultyRanges(world) }),
    },
    {
      name: "dop: 721 times",
      path: `/v1/dop?${AT_SEAM}&from=${now}&to=${ago(-12 * 3600)}&step=60&mask=0&systems=GECR`,
    },
    { name: "map: 20,000 points", path: "/v1/map?south=10&north=59.5&west=0&east=99.5&step=0.5" },
    { name: "ionex: 3 days of a region", path: `/v1/ionex?${threeDays}` },
    { name: "ionex: 3 days of the globe", path: `/v1/ionex?${threeDays}&region=world` },
    { name: "rtcm", path: `/v1/rtcm?${AT_SEAM}&msm=7&time=${now}` },
    streamOf(1),
    ...MOUNTS.map(({ name }) => ({ name: `ntrip: ${name}`, path: `/${name}?${AT_SEAM}&count=1` })),
    { name: "profile", path: `/v1/profile?${AT_SEAM}&time=${ago(600)}` },
    { name: "grid", path: `/v1/grid?time=${ago(9000)}` },
    { name: "status", path: "/v1/status" },
    { name: "metrics", path: "/metrics" },
    { name: "health", path: "/health" },
    { name: "openapi.json", path: "/openapi.json" },
    { name: "the page", path: "/" },
    { name: "docs: the viewer", path: "/assets/viewer.js" },
  ];
}

/** Sends one, and reads its answer without keeping it. Throws unless it has the status expected. */
export async function send(url: string, { name, path, body, status = 200 }: HeavyRequest): Promise<void> {
  const response = await fetch(url + path, {
    method: body ? "POST" : "GET",
    body,
    headers: { "accept-encoding": "identity" },
  });
  if (response.status !== status) throw new Error(`${name}: status ${response.status}, ${await response.text()}`);
  for await (const _ of response.body ?? []);
}
