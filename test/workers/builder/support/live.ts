// A live service fed by a mock archive, on a clock that the test moves.
import { expect, onTestFinished } from "vitest";
import { decodeGrid } from "../../../../src/corrections/grid/blob.ts";
import { formatUtc } from "../../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../../src/node/serve/operator.ts";
import { readHistoryAt, readHistoryIndex } from "../../../../src/workers/shared/store.ts";
import { MockArchive } from "./mock-archive.ts";
import { startProbed } from "./probed-service.ts";

export async function startArchive() {
  const archive = await MockArchive.start();
  onTestFinished(() => archive.close());
  return archive;
}

/** The shared store, as the edge sees it. */
export async function storeOf({ miniflare }) {
  return { GRIDS: await miniflare.getKVNamespace("GRIDS"), STORE: await miniflare.getR2Bucket("STORE") };
}

/** The newest blob of history at or before `time`, found as the edge finds it. */
export async function readHistoryGrid(store, region, time) {
  const mark = (await readHistoryIndex(store, region)).atOrBefore(time);
  return mark === null ? null : { time: mark, bytes: await readHistoryAt(store, region, mark) };
}

/** The grid in history at `time`. */
export async function gridAt(service, time, region = service.region.name) {
  const { time: found, bytes } = await readHistoryGrid(await storeOf(service), region, time);
  expect(found).toBe(time);
  return decodeGrid(bytes);
}

export const voxelsAt = async (...where) => (await gridAt(...where)).voxels;

/** Asks for one ray over the region's centre, and expects a finite answer. */
export async function askOverhead({ url, region }, time, more = {}) {
  const satellites = [{ id: "G01", azimuth: 0, elevation: 60 }];
  const body = JSON.stringify({
    lat: region.centre.latDeg,
    lon: region.centre.lonDeg,
    time: formatUtc(time),
    satellites,
    ...more,
  });
  const response = await fetchPatiently(`${url}/v1/corrections`, () => ({ method: "POST", body }));
  const answer = await response.json();
  expect(response.status, JSON.stringify(answer)).toBe(200);
  expect(answer.satellites[0].delayMeters).toBeGreaterThan(0);
  return answer;
}

export async function startLive(archives, regions, settings = {}) {
  const service = await startProbed({ config: { regions, mirrors: MockArchive.mirrors(...archives), ...settings } });
  onTestFinished(async () => {
    const { breaches } = await service.probe().finally(service.close);
    expect(breaches, "breaches of the platform's limits").toEqual([]);
  });
  return {
    ...service,
    /** One cron tick at `time`, and all that follows from it. */
    async tickAt(time) {
      for (const archive of archives) archive.now = time;
      await service.setClock(time);
      await service.tick();
      return (await service.drainAll())[0];
    },
    rejects: async () => (await service.operator.call("GET", "/v1/rejects")).rejects,
  };
}

/** A live service for Europe with no archives, its clock at `time`. */
export async function startUnfed(time, settings = {}, region = {}) {
  const regions = [{ name: "europe", observations: [], products: [], streams: [], ...region }];
  const live = await startLive([], regions, { mirrors: {}, ...settings });
  await live.setClock(time);
  return live;
}
