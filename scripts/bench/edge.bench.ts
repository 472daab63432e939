// The query path: its speed in workerd and on a device, and the sizes of the blob and the bundles. Simulated data.
// BASELINE_EDGE may name the dist/workers/edge.js of another release, to run beside it.
import { execFile, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import type * as Client from "../../src/client/index.ts";
import { decodeGrid, encodeGrid } from "../../src/corrections/grid/blob.ts";
import { median } from "../../src/gnss/statistics.ts";
import { floorTime, gpsNow } from "../../src/gnss/time.ts";
import { buildEdge } from "../build-workers.ts";
import { bundleClient } from "../bundle-client.ts";
import { simulatedGrid } from "../simulated-grid.ts";
import { type BenchWorkers, startWorkers } from "./edge/workers.ts";
import type { Figure } from "./figure.ts";
import { workerdCpuS } from "./workerd-meter.ts";

const PLACE = { lat: 50.8, lon: 4.36 };
const SATELLITES = 12;
const ROUNDS = 5;
const WARMING = 2;
const TURNS = 9;
const KIB = 1024;

const gzippedKib = (code: string): number => gzipSync(code, { level: 9 }).length / KIB;

function medianMs(calls: number, call: (index: number) => unknown): number {
  const round = (): number => {
    const startMs = performance.now();
    for (let index = 0; index < calls; index++) call(index);
    return (performance.now() - startMs) / calls;
  };
  round();
  return median(Array.from({ length: ROUNDS }, round));
}

/** For each second of workerd's CPU time, which other programs on the machine hardly change. */
async function requestsPerSecond(url: string): Promise<number> {
  const beforeS = workerdCpuS();
  const { stdout } = await promisify(execFile)("wrk", ["-t1", "-c16", "-d2s", url]);
  if (/Non-2xx|Socket errors/.test(stdout)) throw new Error(`requests failed:\n${stdout}`);
  return Number(/(\d+) requests in/.exec(stdout)?.[1]) / (workerdCpuS() - beforeS);
}

async function warmKvReads({ countedUrl }: BenchWorkers, path: string): Promise<number> {
  const reads = async (): Promise<number> => (await fetch(`${countedUrl}/reads`)).json();
  const answer: Client.Corrections = await (await fetch(countedUrl + path)).json();
  const imaged = answer.satellites.filter(({ source }) => source === "tomography");
  const coldReads = await reads();
  if (imaged.length !== SATELLITES || coldReads !== 1) throw new Error("the query is not the one to be measured");
  for (let request = 0; request < 500; request++) await (await fetch(countedUrl + path)).arrayBuffer();
  return (await reads()) - coldReads;
}

async function edgeFigures(workers: BenchWorkers, path: string): Promise<Figure[]> {
  const figures: Figure[] = [
    { name: "KV reads in 500 warm queries", value: await warmKvReads(workers, path), unit: "", atMost: 0 },
  ];
  if (spawnSync("wrk", ["--version"]).error) {
    console.warn("  skipping the request rates: they need wrk on PATH");
    return figures;
  }
  // They take turns, so that a change in the machine's load falls on all. The first turns warm them up.
  const { emptyUrl, echoUrl, edgeUrl, baselineUrl } = workers;
  await fetch(echoUrl, { method: "PUT", body: await (await fetch(edgeUrl + path)).text() });
  const turns: { empty: number; echo: number; query: number; baseline: number }[] = [];
  for (let turn = 0; turn < WARMING + TURNS; turn++) {
    turns.push({
      empty: await requestsPerSecond(emptyUrl + path),
      echo: await requestsPerSecond(echoUrl + path),
      query: await requestsPerSecond(edgeUrl + path),
      baseline: baselineUrl ? await requestsPerSecond(baselineUrl + path) : Number.NaN,
    });
  }
  const typical = (pick: (turn: (typeof turns)[0]) => number): number => median(turns.slice(WARMING).map(pick));
  const overBaseline = typical(({ query, baseline }) => query / baseline);
  return [
    ...figures,
    { name: "empty Hono handler", value: typical(({ empty }) => empty), unit: "requests/s" },
    { name: "12-satellite query", value: typical(({ query }) => query), unit: "requests/s" },
    {
      name: "12-satellite query over empty handler",
      value: typical(({ empty, query }) => query / empty),
      unit: "×",
      atLeast: 0.65,
    },
    {
      name: "  its finished answer, only written as JSON",
      value: typical(({ empty, echo }) => echo / empty),
      unit: "×",
    },
    ...(baselineUrl
      ? [{ name: "12-satellite query over the baseline's", value: overBaseline, unit: "×", atLeast: 1 }]
      : []),
  ];
}

export async function run(): Promise<Figure[]> {
  const { grid } = await simulatedGrid({
    epoch: floorTime(gpsNow(), 300),
    steps: 12,
    stations: 90,
    activity: "maximum",
  });
  const blob = encodeGrid(grid);
  const orbits = grid.ephemerides.length + grid.coarseOrbits.length;
  const clientCode = await bundleClient();
  const shipped: typeof Client = await import(`data:text/javascript,${encodeURIComponent(clientCode)}`);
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
      atMost: 200,
    },
    { name: "client library, gzipped", value: gzippedKib(clientCode), unit: "KiB", atMost: 20 },
    { name: "decoding the blob", value: medianMs(20, () => decodeGrid(blob)), unit: "ms" },
    { name: "12 satellites on the device", value: evaluateMs, unit: "ms", atMost: 0.1 },
  ];
  const workers = await startWorkers(grid.region, blob, process.env.BASELINE_EDGE);
  try {
    const path = `/v1/corrections?lat=${PLACE.lat}&lon=${PLACE.lon}&satellites=${satellites.join()}`;
    return [...figures, ...(await edgeFigures(workers, path))];
  } finally {
    await workers.close();
  }
}
