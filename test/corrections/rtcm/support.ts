import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { BitReader } from "../../../src/formats/rtcm/bits.ts";
import { messageType } from "../../../src/formats/rtcm/frames.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { payloadsOf } from "../../formats/rtcm/support.ts";
import { EPOCH } from "../../support/edge.ts";

export const simulation = new Simulation({ stations: 1 });

/** A grid with orbits and fallback models but no image, which takes no filter to make. It has been through its blob. */
export function plainGrid(time = EPOCH, changes = {}) {
  const products = changes.products ?? simulation.products(time - 3600, time + 3 * 3600);
  const parts = { region: "europe", simulated: true, disturbed: false, voxels: null, stations: [] };
  return decodeGrid(encodeGrid(assembleGrid({ ...parts, epoch: time, now: time, products, ...changes })));
}

/** What a caster answers from, with no service behind it. */
export function gridSourceOf(grid) {
  const evaluator = new Evaluator(grid);
  return { simulated: grid.simulated, evaluatorAt: () => evaluator, prefetch() {} };
}

export const typesOf = (bytes) => payloadsOf(bytes).map((payload) => messageType(payload));

export const textsOf = (bytes) =>
  payloadsOf(bytes)
    .filter((payload) => messageType(payload) === 1029)
    .map((payload) => Buffer.from(payload.subarray(9)).toString());

export const stationNumbersOf = (bytes) => payloadsOf(bytes).map((payload) => new BitReader(payload, 12).unsigned(12));

/** gpsd's reading of either version, message by message. */
export const gpsdecode = (bytes) =>
  execFileSync("gpsdecode", ["-j"], { input: bytes, encoding: "utf8", maxBuffer: 2 ** 28 })
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line));

/** Connects to a port on loopback or to a socket's path, sends `text`, and keeps all that comes. */
export async function dial(address, text) {
  const socket = typeof address === "number" ? connect(address, "127.0.0.1") : connect(address);
  const client = {
    socket,
    bytes: Buffer.alloc(0),
    closed: new Promise((resolve) => socket.once("close", resolve)),
    get text() {
      return this.bytes.toString("latin1");
    },
  };
  socket.on("data", (bytes) => (client.bytes = Buffer.concat([client.bytes, bytes]))).on("error", () => {});
  await once(socket, "connect");
  socket.write(text);
  return client;
}

/** Waits for a condition, for as long as the test may run. */
export async function until(condition, pauseMs = 2) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, pauseMs));
}
