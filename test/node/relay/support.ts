import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { ByteReader, concatBytes } from "../../../src/formats/io/bytes.ts";
import { decodeProducts } from "../../../src/formats/products/codec.ts";
import { writePosition } from "../../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../../src/formats/rtcm/msm/msm-writer.ts";
import { LoopbackCaster } from "../../../src/node/caster/loopback.ts";
import { startRelay } from "../../../src/node/relay/relay.ts";
import { parseSource } from "../../../src/ntrip/sources.ts";
import { decodeBatch } from "../../../src/observations/batch-codec.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { at } from "../../formats/rtcm/support.ts";
import { GRID, REFUSALS, tableOf } from "../../ntrip/memory-caster.ts";
import { scratchFolder } from "../../support/scratch.ts";

export const START = at(2024, 3, 13);
export const TOKEN = "builder-secret";
export const LOGIN = { user: "surveyor", password: "p@ss:word" };
export const simulation = new Simulation({ stations: 4 });
export const MOUNTS = simulation.stations.map((station) => ({ ...station, mount: station.id }));
/** Retries are quick, and refusals wait longer than any test. */
export const QUICK = {
  retry: [10, 50],
  refusal: [3e6, 3e6],
  connectSpacingMs: 0,
  epochQuietMs: 20,
  gatherMs: 20,
  stragglerMs: 20,
  lastPostMs: 0,
};

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 20 });

/** A station's receiver: each call gives the frames of the next 30 s epochs. */
export function receiver(station, start = START) {
  const writer = new MsmWriter();
  let sent = start;
  return (count) => {
    const epochs = simulation.epochs(station, sent, sent + 30 * count);
    sent += 30 * count;
    const { positionM, antennaOffsetM } = epochs[0].station;
    return concatBytes([writePosition(positionM, antennaOffsetM), ...epochs.map((epoch) => writer.write(epoch))]);
  };
}

export async function casterWith(options = {}) {
  const caster = await LoopbackCaster.start({ mounts: MOUNTS, ...options });
  onTestFinished(() => caster.close());
  return caster;
}

/** A TCP server that hands each connection to `serve`. */
export async function tcpServer(serve = () => {}) {
  const sockets = [];
  const server = createTcpServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    serve(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(close);
  return { port: server.address().port, sockets, close };
}

/** Lists 40 streams and grants `limit` at once, each with one byte. The rest get a "503", or a "hang-up". */
export async function limitedCaster(limit, how) {
  const caster = { refusals: 0, open: new Map() };
  const { port } = await tcpServer((socket) =>
    socket.once("data", (request) => {
      const [, mount] = /^GET \/(\S*)/.exec(request);
      if (mount === "") return socket.end(tableOf(GRID));
      if (caster.open.size < limit) {
        caster.open.set(
          socket.on("close", () => caster.open.delete(socket)),
          mount,
        );
        return socket.write("ICY 200 OK\r\n\xd3", "latin1");
      }
      caster.refusals++;
      return how === "503" ? socket.end(REFUSALS[503]) : socket.destroy();
    }),
  );
  return Object.assign(caster, { url: `ntrip://127.0.0.1:${port}` });
}

export function selfSigned() {
  const [key, cert] = ["key", "cert"].map((name) => join(scratchFolder(), name));
  const subject = ["-subj", "/CN=loopback", "-addext", "subjectAltName=IP:127.0.0.1"];
  const keyOptions = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", key];
  execFileSync("openssl", ["req", "-x509", ...keyOptions, ...subject, "-out", cert], { stdio: "ignore" });
  return { certPath: cert, tls: { key: readFileSync(key, "utf8"), cert: readFileSync(cert, "utf8") } };
}

export function str2str(...args) {
  const child = spawn("str2str", args, { stdio: "ignore" });
  onTestFinished(() => void child.kill("SIGKILL"));
}

export async function freePort() {
  const { port, close } = await tcpServer();
  await close();
  return port;
}

/** Keeps what is posted to it. Set `answer` to give a status, "page" for HTML, or "cut" to hang up after storing. */
export async function mockBuilder() {
  const builder = { url: "", posts: 0, batches: [], ephemerides: [], answer: () => 200 };
  const server = createServer(async (request, response) => {
    const body = new Uint8Array(Buffer.concat(await request.toArray().catch(() => [])));
    builder.posts++;
    const isProducts = request.url === "/v1/products?region=europe";
    const batches = [];
    for (const reader = new ByteReader(body); !isProducts && reader.remaining > 0; ) {
      batches.push(decodeBatch(reader.bytes(reader.u32())));
    }
    const answer = request.headers.authorization === `Bearer ${TOKEN}` ? builder.answer(batches) : 401;
    if (answer === 200 || answer === "cut") builder.batches.push(...batches);
    if (answer === 200 && isProducts) builder.ephemerides.push(...decodeProducts(body).ephemerides);
    if (answer === "cut") request.socket.destroy();
    else if (answer === "page") response.writeHead(200, { "content-type": "text/html" }).end("<html>");
    else response.writeHead(answer).end("{}");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  const epochsOf = (station) => builder.batches.filter((b) => b.station === station).flatMap(({ epochs }) => epochs);
  /** The numbers of a station's epochs, in the order that they came, from 1 at START + 30 s. */
  const numbersOf = (station) => epochsOf(station).map(({ time }) => (time - START) / 30);
  return Object.assign(builder, { url: `http://127.0.0.1:${server.address().port}`, epochsOf, numbersOf });
}

export async function relayTo(builder, sources, options = {}) {
  const logs = [];
  const relay = await startRelay({
    sources: sources.map(parseSource),
    logins: new Map([["127.0.0.1", LOGIN]]),
    choice: { centre: MOUNTS[0], radiusM: 1e7, count: MOUNTS.length },
    builderUrl: builder.url,
    token: TOKEN,
    region: "europe",
    spoolDir: options.spoolDir ?? scratchFolder(),
    captureDate: START,
    log: (level, event, fields) => logs.push({ level, event, ...fields }),
    ...options,
    timing: { ...QUICK, ...options.timing },
  });
  onTestFinished(() => relay.close());
  return { ...relay, logs, logged: (event) => logs.filter((line) => line.event === event) };
}
