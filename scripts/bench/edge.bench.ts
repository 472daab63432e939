// The query path: its speed in workerd and on a device, and the sizes of the blob and the bundles. Simulated data.
// BASELINE_EDGE may name the dist/workers/edge.js of another release, to run beside it.
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import type * as Client from "../../src/client/index.ts";
import type * as Ppp from "../../src/client/ppp.ts";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { median } from "../../src/gnss/statistics.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow } from "../../src/gnss/time.ts";
import type { Simulation } from "../../src/simulator/simulation.ts";
import { buildEdge } from "../build-workers.ts";
import { bundleClient } from "../bundle-client.ts";
import { simulatedGrid } from "../simulated-grid.ts";
import { send } from "./edge/heaviest.ts";
import { requestsPerSecond } from "./edge/load.ts";
import { withRanges } from "./edge/query-grid.ts";
import { type BenchWorkers, startWorkers } from "./edge/workers.ts";
import type { Figure } from "./figure.ts";
import { workerdCpuS } from "./workerd-meter.ts";

const PLACE = { lat: 50.8, lon: 4.36 };
const SATELLITES = 12;
const ROUNDS = 5;
const WARMING = 2;
const TURNS = 7;
const REQUESTS = 4000;
const BATCH = 500;
const BATCHES = 6;
const PPP_EPOCHS = 200;
const KIB = 1024;

const gzippedKib = (code: string): number => gzipSync(code, { level: 9 }).length / KIB;

const imported = <Module>(code: string): Promise<Module> => import(`data:text/javascript,${encodeURIComponent(code)}`);

/** Of CPU time. */
function medianMs(calls: number, call: (index: number) => unknown): number {
  const round = (): number => {
    const before = process.cpuUsage();
    for (let index = 0; index < calls; index++) call(index);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / calls;
  };
  round();
  return median(Array.from({ length: ROUNDS }, round));
}

let places = 0;

/** Another place each time, spread evenly over 4° by 6° around PLACE, so that nothing kept for one place helps. */
function nextPlace(): typeof PLACE {
  places++;
  const near = (deg: number, spanDeg: number, turn: number): number =>
    Number((deg + spanDeg * (((places * turn) % 1) - 0.5)).toFixed(5));
  return { lat: near(PLACE.lat, 4, Math.SQRT2), lon: near(PLACE.lon, 6, Math.E) };
}

const pathWith = (fields: string) => (): string => {
  const { lat, lon } = nextPlace();
  return `/v1/corrections?lat=${lat}&lon=${lon}&${fields}`;
};

async function warmKvReads({ countedUrl }: BenchWorkers, path: string): Promise<number> {
  const reads = async (): Promise<number> => (await fetch(`${countedUrl}/reads`)).json();
  const answer: Client.Corrections = await (await fetch(countedUrl + path)).json();
  const imaged = answer.satellites.filter(({ source }) => source === "tomography");
  const coldReads = await reads();
  if (imaged.length !== SATELLITES || coldReads !== 1) throw new Error("the query is not the one to be measured");
  for (let request = 0; request < 500; request++) await (await fetch(countedUrl + path)).arrayBuffer();
  return (await reads()) - coldReads;
}

async function queryFigures(workers: BenchWorkers, listed: string): Promise<Figure[]> {
  const { emptyUrl, echoUrl, edgeUrl, baselineUrl } = workers;
  const [plain, ranged] = [pathWith(listed), pathWith(`${listed}&ranges=true`)];
  const kvReads = await warmKvReads(workers, plain());
  const { satellites }: Client.Corrections = await (await fetch(edgeUrl + ranged())).json();
  if (!satellites.every(({ range }) => range)) throw new Error("a satellite of the query has no range correction");
  await fetch(echoUrl, { method: "PUT", body: await (await fetch(edgeUrl + plain())).text() });
  // They alternate, so that a change in the machine's load falls on all. The first turns warm them up.
  const turns: Record<"empty" | "echo" | "query" | "ranges" | "baseline", number>[] = [];
  for (let turn = 0; turn < WARMING + TURNS; turn++) {
    turns.push({
      echo: await requestsPerSecond(echoUrl, REQUESTS, plain),
      query: await requestsPerSecond(edgeUrl, REQUESTS, plain),
      empty: await requestsPerSecond(emptyUrl, REQUESTS, plain),
      ranges: await requestsPerSecond(edgeUrl, REQUESTS, ranged),
      baseline: baselineUrl ? await requestsPerSecond(baselineUrl, REQUESTS, plain) : Number.NaN,
    });
  }
  const typical = (pick: (turn: (typeof turns)[0]) => number): number => median(turns.slice(WARMING).map(pick));
  const overEmpty = (name: string, kind: keyof (typeof turns)[0]): Figure => ({
    name: `${name}, over the empty handler`,
    value: typical((turn) => turn[kind] / turn.empty),
    unit: "×",
  });
  return [
    { name: "KV reads in 500 warm queries", value: kvReads, unit: "", atMost: 0 },
    { name: "empty Hono handler", value: typical(({ empty }) => empty), unit: "requests/s" },
    { name: "12-satellite query", value: typical(({ query }) => query), unit: "requests/s" },
    { ...overEmpty("12-satellite query", "query"), atLeast: 0.42, goal: 0.6 },
    { ...overEmpty("the same with ranges", "ranges"), atLeast: 0.35, goal: 0.5 },
    overEmpty("the ceiling: a finished answer", "echo"),
    ...(baselineUrl ? [overEmpty("the baseline's query", "baseline")] : []),
  ];
}

/** In workerd's CPU time. The single queries come on connections that are kept open, which favours them. */
async function batchFigures({ edgeUrl }: BenchWorkers, listed: string): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [name, fields, mostShare] of [
    ["12 satellites", listed, 0.38],
    ["GPS in view", "systems=G", 0.4],
    ["all in view", "", 0.62],
  ] as const) {
    const shares: number[] = [];
    for (let turn = 0; turn < WARMING + 3; turn++) {
      const singleS = 1 / (await requestsPerSecond(edgeUrl, BATCH * BATCHES, pathWith(`only=timing&${fields}`)));
      const beforeS = workerdCpuS();
      for (let batch = 0; batch < BATCHES; batch++) {
        const body = JSON.stringify({ queries: Array.from({ length: BATCH }, nextPlace) });
        await send(edgeUrl, { name, path: `/v1/corrections/batch?only=timing&${fields}`, body });
      }
      shares.push((workerdCpuS() - beforeS) / (BATCH * BATCHES * singleS));
    }
    const value = median(shares.slice(WARMING));
    figures.push({
      name: `${BATCH} timing-only queries in a batch over the same singly, ${name}`,
      value,
      unit: "×",
      atMost: mostShare,
      goal: 0.25,
    });
  }
  return figures;
}

/** An epoch a second with GPS and Galileo, through the bundles as they are shipped. */
async function pppEpochMs(blob: Uint8Array, simulation: Simulation, from: GpsTime): Promise<number> {
  const { DeviceClient }: typeof Client = await imported(await bundleClient("esm", "ranges"));
  const { Positioner }: typeof Ppp = await imported(await bundleClient("esm", "ppp"));
  const positioner = new Positioner(new DeviceClient("", { blob }));
  const rover = { id: "ROVR", latDeg: PLACE.lat, lonDeg: PLACE.lon, heightM: 100 };
  const epochs = simulation.epochs(rover, from, addSeconds(from, (ROUNDS + 1) * PPP_EPOCHS), 1).values();
  return medianMs(PPP_EPOCHS, () => {
    const fix = positioner.solveHeld(epochs.next().value as Ppp.ObservationEpoch);
    if (typeof fix === "string") throw new Error(`an epoch lacks ${fix}`);
  });
}

export async function run(): Promise<Figure[]> {
  const { grid: image, simulation } = await simulatedGrid({
    epoch: floorTime(gpsNow(), 300),
    steps: 12,
    stations: 90,
    activity: "maximum",
  });
  const grid = withRanges(image, simulation);
  const blob = encodeGrid(grid);
  const orbits = grid.ephemerides.length + grid.coarseOrbits.length;
  const clientCode = await bundleClient();
  const shipped: typeof Client = await imported(clientCode);
  const client = new shipped.DeviceClient("", { blob });
  const inView = client.evaluate({ ...PLACE, systems: "GE" }).satellites;
  const highest = inView.toSorted((a, b) => Number(b.elevation) - Number(a.elevation)).slice(0, SATELLITES);
  const satellites = highest.map(({ id }) => id as string);
  const startMs = Date.now();
  // A fix a second, as a phone makes them.
  const evaluateMs = medianMs(3000, (second) =>
    client.evaluate({ ...PLACE, time: startMs + (second % 600) * 1000, satellites }),
  );
  const figures: Figure[] = [
    {
      name: `blob: 90 stations, ${orbits} satellites, solar maximum`,
      value: blob.length / KIB,
      unit: "KiB",
      atMost: 48,
    },
    {
      name: "edge Worker, gzipped",
      value: gzippedKib(readFileSync(await buildEdge(), "utf8")),
      unit: "KiB",
      atMost: 225,
      goal: 200,
    },
    { name: "client library, gzipped", value: gzippedKib(clientCode), unit: "KiB", atMost: 23, goal: 20 },
    { name: "the same with ranges", value: gzippedKib(await bundleClient("esm", "ranges")), unit: "KiB", atMost: 28 },
    { name: "its entry point for PPP", value: gzippedKib(await bundleClient("esm", "ppp")), unit: "KiB", atMost: 30 },
    {
      name: "an epoch of PPP on the device",
      value: await pppEpochMs(blob, simulation, grid.epoch),
      unit: "ms",
      atMost: 2.5,
      goal: 2,
    },
    { name: "decoding the blob", value: medianMs(20, () => decodeGrid(blob)), unit: "ms" },
    { name: "12 satellites on the device", value: evaluateMs, unit: "ms", atMost: 0.1 },
  ];
  const workers = await startWorkers(grid.region, blob, process.env.BASELINE_EDGE);
  try {
    const listed = `satellites=${satellites.join()}`;
    return [...figures, ...(await queryFigures(workers, listed)), ...(await batchFigures(workers, listed))];
  } finally {
    await workers.close();
  }
}
