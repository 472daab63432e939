// What one caller can do to the edge: its bill, other callers' waits and its memory. In workerd, on simulated data.
// EDGE_REQUESTS may be a pattern that picks some of the requests by name, such as `series`.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { median } from "../../src/gnss/statistics.ts";
import { gpsNow } from "../../src/gnss/time.ts";
import { COST_MS } from "../../src/workers/edge/meter.ts";
import { SECOND_MS } from "../../src/workers/edge/routes/rtcm-stream.ts";
import { ROOT } from "../build-cache.ts";
import { type HeavyRequest, heaviestRequests, send, streamOf } from "./edge/heaviest.ts";
import { type MeteredEdge, startMeteredEdge } from "./edge/metered-edge.ts";
import { simulatedWorld } from "./edge/simulated-world.ts";
import type { Figure } from "./figure.ts";
import { watchHeap, workerdCpuS } from "./workerd-meter.ts";

interface Wait {
  /** Of a small query beside a request. */
  readonly waitMs: number;
  /** What that request took. */
  readonly wallMs: number;
}

interface Cost extends Wait {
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
/** A tenth of a request quicker than this is hardly more than a slice. It may run in one piece, if that is short. */
const SLICED_MS = 50;
const PIECE_MS = 10;
const LIGHT_MS = 1500;
const ROUNDS = 5;
const STREAMS = 100;
const STREAM_S = 10;
const MB = 1e6;

const mostWaitMs = (wallMs: number): number => (wallMs < SLICED_MS ? PIECE_MS : wallMs / 10);

function dailyLimit(binding: string): number {
  const text = readFileSync(join(ROOT, "wrangler.toml"), "utf8");
  return MINUTES_A_DAY * Number(new RegExp(`name = "${binding}"[^]*?limit = ([\\d_]+), period = 60`).exec(text)?.[1]);
}

async function timeMs(url: string, request: HeavyRequest): Promise<number> {
  const startMs = performance.now();
  await send(url, request);
  return performance.now() - startMs;
}

/** Small queries are sent while it runs, `apartMs` from each other. The slowest counts, less what one takes alone. */
async function longestWait(url: string, request: HeavyRequest, apartMs: number): Promise<Wait> {
  const alone: number[] = [];
  while (alone.length < 5) alone.push(await timeMs(url, SMALL));
  let [isRunning, longestMs] = [true, 0];
  const heavy = timeMs(url, request).finally(() => {
    isRunning = false;
  });
  for (; isRunning; await setTimeout(apartMs)) longestMs = Math.max(longestMs, await timeMs(url, SMALL));
  return { waitMs: Math.max(0, longestMs - median(alone)), wallMs: await heavy };
}

/** Of a light request, once its code is compiled. */
async function repeated(url: string, request: HeavyRequest): Promise<Wait & Pick<Cost, "cpuMs">> {
  const beforeS = workerdCpuS();
  const wallsMs: number[] = [];
  while (1000 * (workerdCpuS() - beforeS) < TICKS_MS) wallsMs.push(await timeMs(url, request));
  const cpuMs = (1000 * (workerdCpuS() - beforeS)) / wallsMs.length;
  const waitsMs: number[] = [];
  while (waitsMs.length < ROUNDS) waitsMs.push((await longestWait(url, request, 0)).waitMs);
  return { cpuMs, waitMs: median(waitsMs), wallMs: median(wallsMs) };
}

async function costOf(edge: MeteredEdge, request: HeavyRequest): Promise<Cost> {
  await send(edge.url, SMALL);
  await edge.takeUsage();
  const beforeS = workerdCpuS();
  const first = { ...(await longestWait(edge.url, request, 30)), cpuMs: 1000 * (workerdCpuS() - beforeS) };
  const { kvReads, r2Reads, r2Lists, units, breaches } = await edge.takeUsage();
  if (breaches.length > 0) throw new Error(`${request.name}: ${breaches[0]}`);
  const { cpuMs, waitMs, wallMs } = first.cpuMs < LIGHT_MS ? await repeated(edge.url, request) : first;
  const perMillion = cpuMs * PRICE.cpuMs + kvReads * PRICE.kvRead + r2Reads * PRICE.r2Read + r2Lists * PRICE.r2List;
  console.error(
    `  measured ${request.name}: ${cpuMs.toFixed(1)} ms, ${units} units, a wait of ${waitMs.toFixed(1)} in ${wallMs.toFixed(0)} ms`,
  );
  return { request, cpuMs, waitMs, wallMs, dollars: perMillion / 1e6, units };
}

/** What a stream's CPU time costs for each millisecond that it is charged, with its start counted in. */
async function streamDollarsPerMs(url: string): Promise<number> {
  const beforeS = workerdCpuS();
  await Promise.all(Array.from({ length: STREAMS }, () => send(url, streamOf(STREAM_S + 1))));
  const secondMs = (1000 * (workerdCpuS() - beforeS)) / STREAMS / STREAM_S;
  console.error(`  measured a second of a stream: ${secondMs.toFixed(2)} ms`);
  return (secondMs * PRICE.cpuMs) / 1e6 / SECOND_MS;
}

/**
 * A caller uses up both limits, and spends each millisecond that they allow on the dearest thing there is: reads of
 * storage, or the request that was measured to cost most for its charge. Each request also does the most free work.
 */
function dailyDollars(costs: readonly Cost[], streamPerMs: number): number {
  const [requests, units] = [dailyLimit("RATE_LIMITER"), dailyLimit("WORK_LIMITER")];
  const dearestMs = Math.max(
    streamPerMs,
    ...(["kvRead", "r2Read", "r2List"] as const).map((read) => PRICE[read] / 1e6 / COST_MS[read]),
    ...costs.map(({ dollars, units }) => dollars / (COST_MS.included + units * COST_MS.unit)),
  );
  const freeMs = Math.max(...costs.filter(({ units }) => units === 0).map(({ cpuMs }) => cpuMs));
  const allowedMs = requests * COST_MS.included + units * COST_MS.unit;
  return (requests * (PRICE.request + freeMs * PRICE.cpuMs)) / 1e6 + allowedMs * dearestMs;
}

function heaviestOfRoutes(costs: readonly Cost[]): Cost[] {
  const rising = costs.toSorted((a, b) => a.cpuMs - b.cpuMs);
  return [...new Map(rising.map((cost) => [cost.request.path.split("?")[0], cost])).values()];
}

async function memoryFigures({ url, miniflare }: MeteredEdge, requests: readonly HeavyRequest[]): Promise<Figure[]> {
  const heap = await watchHeap(miniflare, "edge");
  // The first sample holds the garbage of all that went before.
  await setTimeout(2000);
  const figures: Figure[] = [];
  for (const request of requests) {
    heap.takePeakBytes();
    await Promise.all([0, 1, 2, 3].map(() => send(url, request)));
    const value = heap.takePeakBytes() / MB;
    console.error(`  measured four of ${request.name}: ${value.toFixed(0)} MB`);
    figures.push({ name: `four at once of ${request.name}`, value, unit: "MB", atMost: 80 });
  }
  heap.close();
  return figures;
}

export async function run(): Promise<Figure[]> {
  const world = await simulatedWorld(gpsNow(), STATIONS_EACH);
  const edge = await startMeteredEdge(world);
  try {
    const costs: Cost[] = [];
    const picked = new RegExp(process.env.EDGE_REQUESTS ?? "");
    for (const request of heaviestRequests(world).filter(({ name }) => picked.test(name)))
      costs.push(await costOf(edge, request));
    const value = dailyDollars(costs, await streamDollarsPerMs(edge.url));
    console.error(`  measured a day: $${value.toFixed(2)}`);
    const heavy = costs.filter(({ cpuMs }) => cpuMs >= PIECE_MS).toSorted((a, b) => a.cpuMs - b.cpuMs);
    return [
      { name: "the most that one address can cost in a day", value, unit: "$", atMost: 5 },
      ...heaviestOfRoutes(costs).map(({ request, wallMs, waitMs }) => ({
        name: `wait beside ${request.name} (${wallMs.toFixed(0)} ms)`,
        value: waitMs,
        unit: "ms",
        atMost: Math.round(mostWaitMs(wallMs)),
      })),
      ...(await memoryFigures(
        edge,
        heavy.map(({ request }) => request),
      )),
    ];
  } finally {
    await edge.miniflare.dispose();
  }
}
