// The heaviest requests that each route of the edge accepts.
import { API_LIMITS } from "../../../src/api/limits.ts";
import { addSeconds, DAY_S, formatUtc } from "../../../src/gnss/time.ts";
import { HISTORY_STEP_S } from "../../../src/grid/grid.ts";
import { siteAt } from "../../../src/interop/map-area.ts";
import { pathLengthM } from "../../../src/timing/ranging/ranging.ts";
import { broadcastEmissions } from "../../../src/timing/solution/snapshot.ts";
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
function faultyRanges({ original: { ephemerides, epoch } }: SimulatedWorld): object[] {
  const { positionM } = siteAt(SEAM.lat, SEAM.lon);
  const ids = [...new Set(ephemerides.map(({ id }) => id))];
  let ranges = ids.map((id) => ({ id, rangeM: 2.3e7, noiseM: 0 }));
  for (let pass = 0; pass < 3; pass++) {
    ranges = broadcastEmissions(ranges, ephemerides, epoch).map((emission, index) => ({
      ...(ranges.find(({ id }) => id === emission.id) as (typeof ranges)[0]),
      rangeM:
        (ranges.find(({ id }) => id === emission.id)?.rangeM ?? 0) -
        emission.rangeM +
        pathLengthM(emission.positionM, positionM) +
        (index % 3 === 0 ? 40 * (index + 1) : 0),
    }));
  }
  return ranges.map(({ id, rangeM }) => ({ id, pseudorange: rangeM }));
}

export function heaviestRequests(world: SimulatedWorld): HeavyRequest[] {
  const ago = (seconds: number): string => formatUtc(addSeconds(world.epoch, -seconds));
  const made = formatUtc(world.original.epoch);
  const directions = times(API_LIMITS.satellites, (index) => `${index}:${5 + (index % 80)}`);
  const inView = times(API_LIMITS.satellites, (index) => `G${1 + (index % 24)}`);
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
      body: batchOf((index) => ({ ...SEAM, time: ago((index + 1) * HISTORY_STEP_S), satellites: inView })),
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
      name: "timing: all satellites, a third faulty",
      path: "/v1/timing",
      body: JSON.stringify({ time: made, mask: 0, satellites: faultyRanges(world) }),
    },
    { name: "dop: 721 times", path: `/v1/dop?${AT_SEAM}&from=${made}&to=${ago(8 * 3600)}&step=60&mask=0&systems=GECR` },
    { name: "map: 20,000 points", path: "/v1/map?south=10&north=59.5&west=0&east=99.5&step=0.5" },
    { name: "ionex: 3 days of a region", path: `/v1/ionex?${threeDays}` },
    { name: "ionex: 3 days of the globe", path: `/v1/ionex?${threeDays}&region=world` },
    { name: "profile", path: `/v1/profile?${AT_SEAM}&time=${made}` },
    { name: "grid", path: `/v1/grid?time=${made}` },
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
