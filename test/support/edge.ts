// The edge's app in this process, over stores that a test can fill, break and count the reads of.
import { vi } from "vitest";
import { movedBy, statusOf } from "../../scripts/bench/edge/simulated-world.ts";
import { simulatedGrid } from "../../scripts/simulated-grid.ts";
import { encodeGrid } from "../../src/corrections/grid/blob.ts";
import { HISTORY_STEP_S } from "../../src/corrections/grid/grid.ts";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { Site } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { addSeconds, floorTime, formatUtc } from "../../src/gnss/time.ts";
import { independentErrors } from "../../src/ranges/corrections.ts";
import { broadcastDelayM } from "../../src/ranges/evaluate.ts";
import { createApp } from "../../src/workers/edge/app.ts";
import { currentGridKey, historyIndexKey, historyKey, listHistory, statusKey } from "../../src/workers/shared/store.ts";
import { Platform } from "./limits.ts";

export const EPOCH = parseTime("2024-03-20T12:00:00 GPS");
/** So many seconds after the sample grid's epoch, in ISO 8601. */
export const after = (seconds) => formatUtc(addSeconds(EPOCH, seconds));

export const siteAt = (latDeg, lonDeg) =>
  new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
export const BRUSSELS = siteAt(50.8, 4.36);

/** Every number in a value, however deep. */
export const numbersIn = (value) =>
  typeof value === "number"
    ? [value]
    : typeof value === "object" && value
      ? Object.values(value).flatMap(numbersIn)
      : [];

const station = (id, latDeg, lonDeg) => ({ id, latDeg, lonDeg, heightM: 100 });
export const STATIONS = [
  station("WEST", 51, 0),
  station("EAST", 52, 12),
  station("SOUT", 46, 6),
  station("NORT", 56, 8),
];
let sample = null;

/** `{ grid, simulation }` of a small simulated network around Brussels, at EPOCH. */
export function sampleGrid() {
  sample ??= simulatedGrid({ epoch: EPOCH, steps: 4, stations: STATIONS });
  return sample;
}

export { movedBy };

/** A grid whose satellites' clocks are all `clockM` ahead of the broadcast ones, so that their ranges are that short. */
export function withClockErrors(grid, clockM, epoch = grid.epoch) {
  const satellites = grid.ephemerides.map((ephemeris) => ({
    ephemeris,
    source: "network",
    time: epoch,
    orbitM: [[0, 0, 0]],
    clockM: [clockM],
    spanS: 300,
    biasesM: { C1C: broadcastDelayM(ephemeris, 1) },
    biasSigmaM: 0,
    covarianceM2: independentErrors(0.1, 0),
    clockWalkMPerRootS: 0.002,
  }));
  return { ...grid, ranges: { epoch, satellites } };
}

/** A rate limit binding that allows `most` counts a minute for each key. */
export function limiter(most) {
  const counts = new Map();
  let minute = Math.floor(Date.now() / 60_000);
  return {
    counts,
    async limit({ key }) {
      if (vi.isFakeTimers() && minute !== Math.floor(Date.now() / 60_000)) counts.clear();
      minute = Math.floor(Date.now() / 60_000);
      return { success: counts.set(key, (counts.get(key) ?? 0) + 1).get(key) <= most };
    },
  };
}

/** A builder's report on a region whose data cover `from` to `to`. */
export const statusOver = (region, from, to, more = {}) => ({
  ...statusOf({ region, stations: STATIONS }, to, from),
  ...more,
});

class MemoryStore {
  values = new Map();
  reads = 0;
  lists = 0;
  failing = false;

  read() {
    this.reads++;
    if (this.failing) throw new Error("the store is down");
  }

  /** KV's form with options, and R2's without. */
  async get(key, options) {
    this.read();
    const value = this.values.get(key);
    if (value === undefined) return null;
    const body = new Response(value);
    return options ? body.arrayBuffer() : Object.assign(body, { key });
  }

  async list({ prefix, startAfter, limit }) {
    this.read();
    this.lists++;
    const keys = [...this.values.keys()].filter((key) => key.startsWith(prefix) && key > startAfter);
    return {
      objects: keys
        .sort()
        .slice(0, limit)
        .map((key) => ({ key })),
    };
  }
}

/** An edge that holds `grids`, published in that order, and is held to the platform's limits. `vars` are more bindings. */
export function memoryEdge(grids = [], vars = {}) {
  const app = createApp();
  const env = { GRIDS: new MemoryStore(), STORE: new MemoryStore(), ...vars };
  const platform = new Platform();
  const background = [];
  const context = { waitUntil: (promise) => background.push(promise) };
  const fetch = async (url, init) => app.request(url, init, platform.limited(env), context);
  const edge = {
    kv: env.GRIDS,
    r2: env.STORE,
    breaches: platform.breaches,
    /** What the Worker has asked to finish after its answers. */
    background,
    fetch,
    get: async (url) => (await fetch(url)).json(),
    async post(url, body) {
      return (
        await fetch(url, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) })
      ).json();
    },
    publish(grid) {
      const bytes = encodeGrid(grid);
      env.GRIDS.values.set(currentGridKey(grid.region), bytes);
      if (floorTime(grid.issued, HISTORY_STEP_S) === grid.issued)
        env.STORE.values.set(historyKey(grid.region, grid.issued), bytes);
    },
    /** Writes the index of a region's history, as the builder does, and sets the counts of reads to zero. */
    async index(region) {
      env.STORE.values.set(historyIndexKey(region), (await listHistory(env, region)).toText());
      env.STORE.reads = env.STORE.lists = 0;
    },
    report: (status) => env.STORE.values.set(statusKey(status.region), JSON.stringify(status)),
  };
  for (const grid of grids) edge.publish(grid);
  return edge;
}
