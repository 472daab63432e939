// `slantwise caster` with 100 clients at 1 Hz, each at its own place and sending GGA, beside one that never reads.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { type AddressInfo, connect, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Evaluator } from "../../src/corrections/evaluator.ts";
import { decodeGrid, encodeGrid, type Grid } from "../../src/corrections/grid/blob.ts";
import { type RtcmFormat, rtcmEpoch } from "../../src/corrections/rtcm/encode.ts";
import { MOUNTS } from "../../src/corrections/rtcm/mounts.ts";
import { RtcmStream } from "../../src/corrections/rtcm/stream.ts";
import type { Place } from "../../src/gnss/frames.ts";
import { addSeconds, floorTime, gpsNow } from "../../src/gnss/time.ts";
import { ggaSentence, requestText } from "../../src/ntrip/protocol.ts";
import { parseSource } from "../../src/ntrip/sources.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { simulatedGrid } from "../simulated-grid.ts";
import type { Figure } from "./figure.ts";

const CLIENTS = 100;
const WARM_UP_S = 2;
/** Twice the time between tracings of the rays. */
const MEASURED_S = 20;
const HOST = "127.0.0.1";

interface Client {
  readonly socket: Socket;
  readonly place: Place;
  /** When the first bytes of each second came. */
  readonly arrivalsMs: number[];
}

function dial(port: number, index: number): Client {
  const place = { latDeg: 42 + 1.5 * Math.floor(index / 10), lonDeg: -2 + 3 * (index % 10) };
  const source = parseSource(`HERE=ntrip://${HOST}:${port}/${MOUNTS[index % MOUNTS.length].name}`);
  const [socket, arrivalsMs] = [connect(port, HOST), [] as number[]];
  socket.write(`${requestText(source, index % 3 === 0 ? 2 : 1)}${ggaSentence(place)}\r\n`);
  socket.on("data", () => {
    const nowMs = Date.now();
    if (Math.floor(nowMs / 1000) !== Math.floor((arrivalsMs.at(-1) ?? 0) / 1000)) arrivalsMs.push(nowMs);
  });
  return { socket, place, arrivalsMs };
}

async function usageOf(child: ChildProcess): Promise<[cpuS: number, residentBytes: number]> {
  child.send("usage");
  return (await once(child, "message"))[0];
}

async function underLoad(child: ChildProcess, port: number): Promise<Figure[]> {
  const [stalled, ...clients] = Array.from({ length: CLIENTS + 1 }, (_, index) => dial(port, index));
  stalled.socket.pause();
  const timer = setInterval(() => {
    for (const { socket, place } of clients) socket.write(`${ggaSentence(place)}\r\n`);
  }, 1000);
  try {
    await sleep(1000 * WARM_UP_S + 900 - (Date.now() % 1000));
    const [[beforeS], startMs] = [await usageOf(child), Date.now()];
    await sleep(1000 * MEASURED_S);
    const [afterS, residentBytes] = await usageOf(child);
    const elapsedS = (Date.now() - startMs) / 1000;
    const arrivalsMs = clients.map((client) => client.arrivalsMs.filter((ms) => ms > startMs));
    return [
      {
        name: `CPU with ${CLIENTS} clients at 1 Hz`,
        value: (100 * (afterS - beforeS)) / elapsedS,
        unit: "% of a core",
        atMost: 20,
      },
      {
        name: `epochs of the worst served client in ${MEASURED_S} s`,
        value: Math.min(...arrivalsMs.map(({ length }) => length)),
        unit: "epochs",
        atLeast: MEASURED_S,
      },
      {
        name: "latest epoch, after its second",
        value: Math.max(...arrivalsMs.flat().map((ms) => ms % 1000)),
        unit: "ms",
      },
      { name: "resident memory, run from source", value: residentBytes / 1e6, unit: "MB" },
    ];
  } finally {
    clearInterval(timer);
    for (const { socket } of [stalled, ...clients]) socket.destroy();
  }
}

async function castFrom(blob: Uint8Array): Promise<Figure[]> {
  const service = createServer((_, response) => response.end(blob)).listen(0, HOST);
  await once(service, "listening");
  const args = [
    "caster",
    "--server",
    `${HOST}:${(service.address() as AddressInfo).port}`,
    "--port",
    "0",
    "--no-cache",
  ];
  const child = fork(new URL("caster-child.ts", import.meta.url), args, {
    execArgv: ["--import", "tsx"],
    stdio: ["ignore", "pipe", "ignore", "ipc"],
  });
  try {
    const [ready] = await Promise.race([once(child.stdout as NodeJS.ReadableStream, "data"), once(child, "exit")]);
    const port = /^ready .*:(\d+)/.exec(String(ready))?.[1];
    if (!port) throw new Error("the caster ended before it was ready");
    return await underLoad(child, Number(port));
  } finally {
    child.kill();
    service.close().closeAllConnections();
  }
}

/** What the edge's meter has to charge for. */
function encodingFigures(grid: Grid): Figure[] {
  const [evaluator, site] = [new Evaluator(grid), siteOf({ latDeg: 50.8, lonDeg: 4.36 })];
  const format: RtcmFormat = { version: 3, msm: 7 };
  const stream = new RtcmStream(format, site);
  const cpuMs = (epochAt: (time: Grid["epoch"]) => unknown): number => {
    const [before, count] = [process.cpuUsage(), 3000];
    for (let second = 0; second < count; second++) epochAt(addSeconds(grid.epoch, second));
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 / count;
  };
  return [
    { name: "one epoch of MSM7, alone", value: cpuMs((time) => rtcmEpoch(evaluator, site, time, format)), unit: "ms" },
    { name: "one epoch of MSM7, in a stream", value: cpuMs((time) => stream.next(evaluator, time)), unit: "ms" },
  ];
}

export async function run(): Promise<Figure[]> {
  const { grid } = await simulatedGrid({ epoch: floorTime(gpsNow(), 300), steps: 2, stations: 20 });
  const blob = encodeGrid(grid);
  return [...(await castFrom(blob)), ...encodingFigures(decodeGrid(blob))];
}
