// A minute of queries while the builder keeps replacing the grid that answers them.
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsNow } from "../../src/gnss/time.ts";
import { startService } from "../../src/node/serve/start.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { postOf } from "../../test/workers/builder/support/simulated-archive.ts";
import type { Figure } from "./figure.ts";

const LOAD_MS = 60_000;
const CLIENTS = 8;
/** The observations that are fed in during the load, a minute at a time. A grid forecasts further than this. */
const BACKLOG_S = 7200;

interface Answer {
  readonly grid: { readonly epoch: string } | null;
  readonly satellites: unknown;
  readonly timing: unknown;
}

/** On a connection of its own, since local workerd drops kept-alive ones while the builder has its thread. */
function ask(url: string): Promise<{ status: number; answer: Answer | null }> {
  return new Promise((resolve) => {
    const sent = request(url, { agent: false }, async (response) => {
      resolve({ status: response.statusCode ?? 0, answer: (await json(response).catch(() => null)) as Answer | null });
    });
    sent.on("error", () => resolve({ status: 0, answer: null })).end();
  });
}

export async function run(): Promise<Figure[]> {
  const simulation = new Simulation({ stations: 30 });
  const service = await startService({ simulated: true, edgeVars: { GRID_CACHE_S: "0" } });
  const present = floorTime(gpsNow(), 60);
  let observedUntil: GpsTime = addSeconds(present, -BACKLOG_S);
  const feedMinute = async (): Promise<void> => {
    const post = postOf(simulation, observedUntil, addSeconds(observedUntil, 60));
    observedUntil = addSeconds(observedUntil, 60);
    await service.operator.call("POST", "/v1/batches", {}, [post]);
    await Promise.all([service.rebuild(), sleep((LOAD_MS * 60) / BACKLOG_S)]);
  };
  // The query never changes, so two answers from one grid that differ were made of more than that grid.
  const url = `${service.url}/v1/corrections?lat=50.8&lon=4.4&time=${formatUtc(present)}`;
  const byEpoch = new Map<string, string>();
  const tally = { answers: 0, failures: 0, torn: 0 };
  const query = async (): Promise<void> => {
    const { status, answer } = await ask(url);
    tally.answers++;
    if (status !== 200 || !answer?.grid) {
      tally[status === 200 ? "torn" : "failures"]++;
      return;
    }
    const values = JSON.stringify([answer.satellites, answer.timing]);
    if ((byEpoch.get(answer.grid.epoch) ?? values) !== values) tally.torn++;
    byEpoch.set(answer.grid.epoch, values);
  };
  try {
    for (const file of simulation.productFiles(observedUntil, present)) await service.operator.upload(file);
    await feedMinute();
    const endMs = Date.now() + LOAD_MS;
    const repeat = async (task: () => Promise<void>): Promise<void> => {
      while (Date.now() < endMs) await task();
    };
    await Promise.all([repeat(feedMinute), ...Array.from({ length: CLIENTS }, () => repeat(query))]);
  } finally {
    await service.close();
  }
  return [
    { name: "queries during 60 s of rebuilds", value: tally.answers, unit: "" },
    { name: "different grids that answered them", value: byEpoch.size, unit: "", atLeast: 5 },
    { name: "5xx, other refusals and dropped connections", value: tally.failures, unit: "", atMost: 0 },
    { name: "torn answers", value: tally.torn, unit: "", atMost: 0 },
  ];
}
