// What one caller can do to the edge: its bill, other callers' waits and its memory. In workerd, on simulated data.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { COST_MS } from "../../src/api/meter.ts";
import { median } from "../../src/gnss/statistics.ts";
import { gpsNow } from "../../src/gnss/time.ts";
import { ROOT } from "../build-cache.ts";
import { type HeavyRequest, heaviestRequests, send } from "./edge/heaviest.ts";
import { type MeteredEdge, startMeteredEdge } from "./edge/metered-edge.ts";
import { simulatedWorld } from "./edge/simulated-world.ts";
import type { Figure } from "./figure.ts";
import { watchHeap, workerdCpuS } from "./workerd-meter.ts";

interface Cost {
  readonly request: HeavyRequest;
  readonly cpuMs: number;
  /** Beside the price of the request itself. */
  readonly dollars: number;
  readonly units: number;
}

/** In dollars for a million, past what the plan includes. */
const PRICE = { request: 0.3, cpuMs: 0.02, kvRead: 0.5, r2Read: 0.36, r2List: 4.5 } as const;
const MINUTES_A_DAY = 1440;
const STATIONS_EACH = 70;
const SMALL: HeavyRequest = { name: "a small query", path: "/v1/corrections?lat=50.8&lon=4.36&satellites=0:90" };
/** CPU time comes in ticks of 10 ms, so a lighter request is repeated. */
const TICKS_MS = 200;
/** A tenth of a request quicker than this is less than one slice, and than the timer's error. */
const SLICED_MS = 50;
const ROUNDS = 3;
const MB = 1e6;

function dailyLimit(binding: string): number {
  const text = readFileSync(join(ROOT, "wrangler.toml"), "utf8");
  return MINUTES_A_DAY * Number(new RegExp(`name = "${binding}"[^]*?limit = ([\\d_]+), period = 60`).exec(text)?.[1]);
}

async function costOf(edge: MeteredEdge, request: HeavyRequest): Promise<Cost> {
  await edge.takeUsage();
  await send(edge.url, request);
  // The first finds nothing in memory, and so reads the most. The others find the code compiled.
  const { kvReads, r2Reads, r2Lists, units, breaches } = await edge.takeUsage();
  if (breaches.length > 0) throw new Error(`${request.name}: ${breaches[0]}`);
  const beforeS = workerdCpuS();
  let count = 0;
  for (; 1000 * (workerdCpuS() - beforeS) < TICKS_MS; count++) await send(edge.url, request);
  const cpuMs = (1000 * (workerdCpuS() - beforeS)) / count;
  const perMillion = cpuMs * PRICE.cpuMs + kvReads * PRICE.kvRead + r2Reads * PRICE.r2Read + r2Lists * PRICE.r2List;
  return { request, cpuMs, dollars: perMillion / 1e6, units };
}

/**
 * A caller uses up both limits, and spends each millisecond that they allow on the dearest thing there is: reads of
 * storage, or the request that was measured to cost most for its charge. Each request also does the most free work.
 */
function dailyDollars(costs: readonly Cost[]): number {
  const [requests, units] = [dailyLimit("RATE_LIMITER"), dailyLimit("WORK_LIMITER")];
  const dearestMs = Math.max(
    ...(["kvRead", "r2Read", "r2List"] as const).map((read) => PRICE[read] / 1e6 / COST_MS[read]),
    ...costs.map(({ dollars, units }) => dollars / (COST_MS.included + units * COST_MS.unit)),
  );
  const freeMs = Math.max(...costs.filter(({ units }) => units === 0).map(({ cpuMs }) => cpuMs));
  const allowedMs = requests * COST_MS.included + units * COST_MS.unit;
  return (requests * (PRICE.request + freeMs * PRICE.cpuMs)) / 1e6 + allowedMs * dearestMs;
}

async function timeMs(url: string, request: HeavyRequest): Promise<number> {
  const startMs = performance.now();
  await send(url, request);
  return performance.now() - startMs;
}

/** Small queries follow each other while it runs. The slowest counts, less what one takes alone. */
async function longestWaitMs(url: string, request: HeavyRequest): Promise<number> {
  const alone: number[] = [];
  while (alone.length < 20) alone.push(await timeMs(url, SMALL));
  let [isRunning, longestMs] = [true, 0];
  const heavy = send(url, request).finally(() => {
    isRunning = false;
  });
  while (isRunning) longestMs = Math.max(longestMs, await timeMs(url, SMALL));
  await heavy;
  return Math.max(0, longestMs - median(alone));
}

/** The best of a few rounds, since other programs can only add to a wait. */
async function waitFigure(url: string, { request, cpuMs }: Cost): Promise<Figure> {
  const boundMs = Math.max(cpuMs, SLICED_MS) / 10;
  let waitMs = Number.POSITIVE_INFINITY;
  for (let round = 0; round < (cpuMs < 1000 ? 3 * ROUNDS : ROUNDS) && waitMs > boundMs / 2; round++) {
    waitMs = Math.min(waitMs, await longestWaitMs(url, request));
  }
  const name = `wait beside ${request.name} (${cpuMs.toFixed(0)} ms)`;
  return { name, value: waitMs, unit: "ms", atMost: Number(boundMs.toFixed(1)) };
}

async function memoryFigures({ url, miniflare }: MeteredEdge, costs: readonly Cost[]): Promise<Figure[]> {
  const heap = await watchHeap(miniflare, "edge");
  const figures: Figure[] = [];
  for (const { request } of costs.filter(({ units }) => units > 0)) {
    heap.takePeakBytes();
    await Promise.all([0, 1, 2, 3].map(() => send(url, request)));
    figures.push({ name: `four at once of ${request.name}`, value: heap.takePeakBytes() / MB, unit: "MB", atMost: 64 });
  }
  heap.close();
  return figures;
}

export async function run(): Promise<Figure[]> {
  const world = await simulatedWorld(gpsNow(), STATIONS_EACH);
  const edge = await startMeteredEdge(world);
  try {
    const costs: Cost[] = [];
    for (const request of heaviestRequests(world)) costs.push(await costOf(edge, request));
    const figures: Figure[] = [
      { name: "the most that one address can cost in a day", value: dailyDollars(costs), unit: "$", atMost: 5 },
      ...costs
        .filter(({ units }) => units > 0)
        .map(({ request, units }) => ({ name: request.name, value: units, unit: "units" })),
    ];
    for (const cost of costs) figures.push(await waitFigure(edge.url, cost));
    return [...figures, ...(await memoryFigures(edge, costs))];
  } finally {
    await edge.miniflare.dispose();
  }
}
