// The builder's streams look after themselves. Waits are shortened here; the benchmark `stream-faults` has the real ones.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { decodeGrid } from "../../../../src/corrections/grid/blob.ts";
import { casterWith, LOGIN, MOUNTS, receiver, START, simulation, until } from "../../../node/relay/support.ts";
import { scratchFolder } from "../../../support/scratch.ts";
import { regionWith, SECRETS, streaming } from "./support/rig.ts";

const spreadMounts = (count) =>
  Array.from({ length: count }, (_, i) => ({ mount: `M${100 + i}`, latDeg: 40 + i, lonDeg: 10 + (i % 5) }));
const countIn = (streams, wanted) => streams.filter(({ state }) => state === wanted).length;

test("with the reader, the planner, the caster and the builder killed in turn, the image is that of a quiet run", async () => {
  const persistDir = scratchFolder();
  let caster = await casterWith({ login: LOGIN });
  const { port, url } = caster;
  let service = await streaming([url], { persistDir });
  const receivers = MOUNTS.map(({ id }) => receiver(id));
  const sent = [];
  const sendFiveMinutes = async () => {
    await until(() => caster.subscribed.size === MOUNTS.length);
    sent.push(receivers.map((next) => next(10)));
    await Promise.all(MOUNTS.map(({ id }, index) => caster.send(id, sent.at(-1)[index])));
  };
  const stored = () => service.untilStored(MOUNTS.length, START + 300 * sent.length);
  const gridOf = async ({ operator, rebuild, url }) => {
    for (const file of simulation.productFiles(START, START + 7200)) await operator.upload(file);
    expect((await rebuild()).grid.epoch).toBe(START + 300 * sent.length);
    return decodeGrid(new Uint8Array(await (await fetch(`${url}/v1/grid`)).arrayBuffer()));
  };

  await sendFiveMinutes().then(stored);
  const { requests } = caster;
  await service.probeStreams({ kill: "reader-0" });
  await until(() => caster.requests === requests + MOUNTS.length);
  await sendFiveMinutes().then(stored);
  await service.probeStreams({ kill: "planner" });
  await sendFiveMinutes().then(stored);
  expect([caster.requests, caster.mostListeners]).toEqual([requests + MOUNTS.length, 1]);

  await caster.close();
  await service.untilStreams((streams) => countIn(streams, "down") === MOUNTS.length);
  caster = await casterWith({ login: LOGIN, port });
  // These minutes wait in the reader's storage when everything dies.
  await service.probeStreams({ failPuts: 1e6 });
  await sendFiveMinutes();
  await until(async () =>
    (await service.streamsStatus()).notices.some((notice) => notice.includes("injected failure")),
  );
  await until(() => service.logs.filter((line) => line.includes("post-failed")).length > 3);
  await service.close();
  await until(() => caster.subscribed.size === 0);
  service = await streaming([url], { persistDir });
  await stored();
  await sendFiveMinutes().then(stored);
  const disturbed = await gridOf(service);
  await service.close();

  await until(() => caster.subscribed.size === 0);
  service = await streaming([url]);
  await until(() => caster.subscribed.size === MOUNTS.length);
  for (const parts of sent) await Promise.all(MOUNTS.map(({ id }, index) => caster.send(id, parts[index])));
  await stored();
  const { ranges: quietRanges, ...quiet } = await gridOf(service);
  const { ranges, ...rest } = disturbed;
  expect(rest).toEqual(quiet);
  // A new decoder cannot vouch for a lock of a few minutes, and flags it. The range filter then starts a new arc.
  expect(ranges.satellites.map(({ ephemeris }) => ephemeris.id)).toEqual(
    quietRanges.satellites.map(({ ephemeris }) => ephemeris.id),
  );
  for (const [index, { clockM }] of ranges.satellites.entries())
    expect(Math.abs(clockM[0] - quietRanges.satellites[index].clockM[0])).toBeLessThan(0.05);
});

test("what the objects of release 0.2 stored opens: the undelivered post arrives, and the waits still hold", async () => {
  const caster = await casterWith({ login: LOGIN });
  const text = String(
    gunzipSync(readFileSync(new URL("../../../fixtures/stream-objects-0.2.json.gz", import.meta.url))),
  );
  const { streams, objects } = JSON.parse(text.replaceAll(`:${JSON.parse(text).casterPort}`, `:${caster.port}`));
  const { state } = objects.planner.values[`gate/1/${caster.url}`];
  // As if it had been stored a moment ago.
  for (const backOff of [state, ...state.mounts.map.map(([, own]) => own)])
    backOff.untilMs += Date.now() - state.acceptedMs;
  const service = await streaming(streams, { tick: false });
  await service.probeStreams({ plant: objects });
  await service.tick();
  await service.untilStored(MOUNTS.length, START + 180);
  await until(() => caster.subscribed.size === MOUNTS.length);
  await service.untilStreams((list) => /no mount point GONE/.test(list.at(-1)?.reason));
  expect(service.logs.join()).not.toContain("mount-refused");
});

test("a stream that falls silent is connected again", async () => {
  const caster = await casterWith();
  const service = await streaming([{ url: caster.url, stations: 1 }], { probe: { timing: { silenceTimeoutMs: 300 } } });
  const [{ reason }] = await service.untilStreams(([stream]) => stream?.state === "down" && stream.station);
  expect(reason).toBe("nothing came for 0.3 s");
  await until(() => caster.requests > 3);
});

test("a refused login is tried three times, however often the builder restarts, and a new one at once", async () => {
  const [persistDir, caster] = [scratchFolder(), await casterWith({ mounts: spreadMounts(20), login: LOGIN })];
  for (let run = 0; run < 2; run++) {
    const service = await streaming([caster.url], { persistDir, builderVars: { ...SECRETS, NTRIP_PASSWORD: "stale" } });
    await until(() => caster.refusals >= 3);
    await service.probeStreams({ kill: "reader-0" });
    await service.untilStreams(
      (streams) => streams.filter(({ reason }) => /refused the login/.test(reason)).length === 20,
    );
    // Longer than the waits after a fault that may pass.
    await sleep(400);
    await service.close();
  }
  expect(caster.refusals).toBe(3);
  await streaming([caster.url], { persistDir });
  await until(() => caster.subscribed.size === 20);
});

describe("sockets", () => {
  test.each(["hang", "throw"])(
    "where a seventh would %s, the streams spread over objects up to the limit",
    async (cap) => {
      const caster = await casterWith({ mounts: spreadMounts(20) });
      const config = { regions: [regionWith([caster.url])], streaming: { maxObjects: 3 } };
      const service = await streaming(config, { probe: { cap, timing: { replyTimeoutMs: 2000 } } });
      await until(() => caster.subscribed.size === 18);
      await service.untilStreams((streams) => countIn(streams, "waiting") === 2);
      expect(await service.streamsStatus()).toMatchObject({
        objects: 3,
        socketsPerObject: 6,
        notices: [
          expect.stringContaining("only 6 sockets"),
          expect.stringMatching(/^2 of 20 .* 4 would hold them all/),
        ],
      });
      expect(caster.mostListeners).toBe(1);
    },
  );

  test("six streams beside a dead caster are not taken for a cap", async () => {
    const [caster, dead] = [await casterWith({ mounts: spreadMounts(6) }), await casterWith()];
    const deadUrl = `${dead.url}/S001`;
    await dead.close();
    const service = await streaming([caster.url, deadUrl]);
    await until(() => caster.subscribed.size === 6);
    const seen = service.logs.length;
    await until(() => service.logs.slice(seen).filter((line) => line.includes("stream-lost")).length > 5);
    expect(await service.streamsStatus()).toMatchObject({ socketsPerObject: 250, notices: [] });
    expect((await service.streams()).at(-1).reason).toMatch(/^no connection to 127.0.0.1/);
  });

  test("regions that overlap share a stream, streams move when the setting does, and all close when it is gone", async () => {
    const [persistDir, caster] = [scratchFolder(), await casterWith()];
    const regionsWith = (streams) => [regionWith(streams), regionWith(streams, { name: "beside", centre: [49, 14] })];
    const configWith = (socketsPerObject) => ({
      regions: regionsWith([caster.url]),
      streaming: { socketsPerObject, maxObjects: 4 },
    });
    let service = await streaming(configWith(1), { persistDir });
    await until(() => caster.subscribed.size === MOUNTS.length);
    for (const { id } of MOUNTS) await caster.send(id, receiver(id)(2));
    for (const region of ["europe", "beside"]) await service.untilStored(MOUNTS.length, START + 60, region);
    await service.close();
    await until(() => caster.subscribed.size === 0);

    service = await streaming(configWith(3), { persistDir });
    await until(async () => (await service.streamsStatus()).objects === 2 && caster.subscribed.size === MOUNTS.length);
    expect(caster.mostListeners).toBe(1);
    await service.close();

    service = await streaming({ regions: regionsWith([]) }, { persistDir });
    await service.post("/stream-probe", { ring: true });
    await until(async () => (await service.streamsStatus()) === null && caster.subscribed.size === 0);
  });
});
