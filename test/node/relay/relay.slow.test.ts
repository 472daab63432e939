import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { frame } from "../../../src/formats/rtcm/frames.ts";
import { writeEphemeris } from "../../../src/formats/rtcm/message-writers.ts";
import { parseTime } from "../../../src/gnss/parse.ts";
import { floorTime, gpsNow } from "../../../src/gnss/time.ts";
import { startDemoCaster } from "../../../src/node/relay/demo-caster.ts";
import { nodeClient } from "../../../src/node/relay/dial.ts";
import { loginsFrom, parseSource } from "../../../src/ntrip/sources.ts";
import { reduceFile } from "../../../src/observations/reduce.ts";
import { ascii } from "../../formats/rtcm/support.ts";
import { CENTRE } from "../../ntrip/memory-caster.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import {
  casterWith,
  LOGIN,
  limitedCaster,
  MOUNTS,
  mockBuilder,
  receiver,
  relayTo,
  START,
  simulation,
  tcpServer,
  until,
} from "./support.ts";

/** A server that answers every request with the same bytes. */
const answering = (...parts) => tcpServer((socket) => socket.once("data", () => socket.write(concatBytes(parts))));

describe("reading streams", () => {
  test.each([1, 2])("NTRIP %i: the stations of the source table arrive as their files would", async (version) => {
    const [builder, caster] = [await mockBuilder(), await casterWith({ version, login: LOGIN })];
    await relayTo(builder, [caster.url]);
    await until(() => caster.subscribed.size === 4);
    for (const { id } of MOUNTS) await caster.send(id, receiver(id)(6));
    await until(() => MOUNTS.every(({ id }) => builder.numbersOf(id).length === 6));

    for await (const filed of reduceFile(simulation.observationFile("S002", START, START + 180), () => {})) {
      const samples = (epochs) => epochs.flatMap((e) => e.samples.toSorted((a, b) => a.id.localeCompare(b.id)));
      const [theirs, ours] = [samples(filed.epochs), samples(builder.epochsOf("S002"))];
      expect(ours.map(({ id, codes }) => id + codes)).toEqual(theirs.map(({ id, codes }) => id + codes));
      const offsets = new Map(ours.map(({ id, phaseTecu }, i) => [id, phaseTecu - theirs[i].phaseTecu]));
      for (const [i, { id, codeTecu, phaseTecu }] of ours.entries()) {
        expect(Math.abs(codeTecu - theirs[i].codeTecu)).toBeLessThan(0.05);
        expect(Math.abs(phaseTecu - theirs[i].phaseTecu - offsets.get(id))).toBeLessThan(0.01);
      }
      expect(builder.batches.find(({ station }) => station === "S002").positionM.x).toBeCloseTo(filed.positionM.x, 2);
    }
    expect.hasAssertions();
  });

  test("plain TCP: garbage, a bad CRC and an unknown message are counted, and cost nothing else", async () => {
    const next = receiver("S001");
    const [before, damaged, after] = [next(2), next(1), next(2)];
    damaged[10] ^= 1;
    const unknown = frame(Uint8Array.of(0xfe, 0x80, 1, 2));
    const server = await tcpServer((socket) =>
      socket.write(concatBytes([ascii("$GPGGA,,*00\r\n"), before, damaged, unknown, after])),
    );
    const builder = await mockBuilder();
    const relay = await relayTo(builder, [`ROOF=tcp://127.0.0.1:${server.port}`]);
    await until(() => builder.numbersOf("ROOF").length === 5);
    expect(relay.counters()).toMatchObject({ badCrc: 1, unknown: 1, skippedBytes: 13 + 25, epochs: 5, flowing: 1 });
  });

  test("an ephemeris is posted once, however many streams repeat it", async () => {
    const [builder, caster] = [await mockBuilder(), await casterWith()];
    const relay = await relayTo(builder, [caster.url]);
    await until(() => caster.subscribed.size === 4);
    const { ephemerides } = simulation.products(START, START);
    for (const { id } of MOUNTS) await caster.send(id, concatBytes(ephemerides.map(writeEphemeris)));
    await until(() => relay.counters().messages === 4 * ephemerides.length);
    await relay.drain();
    expect(builder.ephemerides.map(({ id, toe }) => id + toe).sort()).toEqual(
      ephemerides.map(({ id, toe }) => id + toe).sort(),
    );
  });

  test("a live stream is dated by the clock, and one from another time is named and not posted", async () => {
    const [builder, caster] = [await mockBuilder(), await casterWith()];
    const relay = await relayTo(builder, [`${caster.url}/S001`, `${caster.url}/S002`], { captureDate: undefined });
    await until(() => caster.subscribed.size === 2);
    const present = floorTime(gpsNow(), 30);
    await caster.send("S002", receiver("S002", present + 86_400)(1));
    await caster.send("S001", receiver("S001", present - 30)(1));
    await until(() => builder.batches.length > 0 && relay.logged("stream-fault").length > 0);
    expect(builder.batches.map(({ station, epochs }) => [station, epochs[0].time])).toEqual([["S001", present]]);
    expect(relay.logged("stream-fault")).toMatchObject([{ station: "S002", reason: /far from the present/ }]);
  });

  test.each([1, 2])("NTRIP %i: a base that waits for a position gets one, chosen or named", async (version) => {
    const caster = await casterWith({ version, mounts: MOUNTS.map((mount) => ({ ...mount, needsGga: true })) });
    const options = { ntripVersion: version, timing: { ggaWaitMs: 20 } };
    await relayTo(await mockBuilder(), [`${caster.url}/S001`, caster.url], options);
    await until(() => caster.subscribed.size === 4);
    expect(caster.mostListeners).toBe(1);
  });

  test("the demonstration streams every simulated station, and the orbits, up to the present", async () => {
    const [builder, demo, present] = [await mockBuilder(), await startDemoCaster(simulation), floorTime(gpsNow(), 30)];
    onTestFinished(() => demo.close());
    const sources = [parseSource(demo.entry.url)];
    await relayTo(builder, [demo.entry.url], { captureDate: undefined, logins: loginsFrom(demo.secrets, sources) });
    demo.broadcast(present - 90);
    await until(() => builder.ephemerides.length > 0 && MOUNTS.every(({ id }) => builder.epochsOf(id).length >= 3));
    expect(
      builder
        .epochsOf("S004")
        .slice(0, 3)
        .map(({ time }) => time - present),
    ).toEqual([-60, -30, 0]);
    expect(builder.batches.every(({ positionM }) => positionM)).toBe(true);
  });

  test("a caster that hangs up on NTRIP 2 is asked again in NTRIP 1", async () => {
    const reply = concatBytes([ascii("ICY 200 OK\r\n"), receiver("S001")(1)]);
    const server = await tcpServer((socket) =>
      socket.once("data", (request) => (request.includes("HTTP/1.0") ? socket.write(reply) : socket.destroy())),
    );
    const builder = await mockBuilder();
    await relayTo(builder, [`ntrip://127.0.0.1:${server.port}/S001`]);
    await until(() => builder.batches.length > 0);
    expect(server.sockets).toHaveLength(2);
  });

  test("a chosen station that stays silent is replaced from the table", async () => {
    const [builder, caster] = [await mockBuilder(), await casterWith()];
    const choice = { centre: MOUNTS[0], radiusM: 1e7, count: 2 };
    await relayTo(builder, [caster.url], { choice, timing: { sourceTableIntervalMs: 300 } });
    await until(() => caster.subscribed.size === 2);
    const silent = [...caster.subscribed].find((mount) => mount !== "S001");
    const next = receiver("S001");
    await until(async () => {
      await caster.send("S001", next(1));
      return caster.subscribed.size === 2 && !caster.subscribed.has(silent);
    });
    expect(caster.subscribed).toContain("S001");
  });
});

describeShared("a caster that sends no blank line after its head", () => {
  const field = (name) => readFileSync(sharedPath("field/23-reply-without-blank-line", name));
  const right = () => JSON.parse(field("right.json"));
  const serving = (name) => tcpServer((socket) => socket.once("data", () => socket.end(field(name))));

  test("has its table read", async () => {
    const source = parseSource(`ntrip://127.0.0.1:${(await serving("table.reply")).port}`);
    const { streams } = await nodeClient().table(source, new AbortController().signal);
    expect(streams.map(({ mount }) => mount)).toEqual(right().mounts);
  });

  test("has its stream read from the first frame", async () => {
    const { port } = await serving("stream.reply");
    const options = { captureDate: parseTime(right().captureDate), timing: { retry: [3e6, 3e6] } };
    const relay = await relayTo(await mockBuilder(), [`ntrip://127.0.0.1:${port}/BASE`], options);
    await until(() => relay.logged("stream-lost").length > 0);
    expect(relay.counters()).toMatchObject({ messages: right().messages, badCrc: 0 });
  });
});

describe("trouble at the caster", () => {
  test.each(["503", "hang-up"])(
    "of 40 streams the five that it allows are read, where it refuses by %s",
    async (how) => {
      const caster = await limitedCaster(5, how);
      const relay = await relayTo(await mockBuilder(), [caster.url], {
        choice: { centre: CENTRE, radiusM: 3e6, count: 90 },
      });
      await until(() => relay.counters().waiting === 35 && relay.counters().flowing === 5);
      expect(relay.logged("connection-limit").at(-1).reason).toContain("refuses more than 5 connections");
      expect(caster.refusals).toBeLessThan(12);
    },
  );

  test.each([
    [1, "S001", "login-refused", /refused the login \(HTTP\/1.1 401\); check NTRIP_USER/],
    [2, "S001", "login-refused", /refused the login \(HTTP\/1.1 401\)/],
    [1, "NONE", "mount-refused", /no mount point NONE.*SOURCETABLE 200/],
    [2, "NONE", "mount-refused", /no mount point NONE.*404/],
  ])("NTRIP %i, %s: %s is named, with no secret, and is not retried", async (version, mount, event, reason) => {
    const caster = await casterWith({ version, login: { ...LOGIN, password: "another" } });
    const relay = await relayTo(await mockBuilder(), [`${caster.url}/${mount}`]);
    await until(() => relay.logs.length > 0);
    await sleep(200);
    expect(relay.logs).toEqual([
      expect.objectContaining({ level: "error", event, reason: expect.stringMatching(reason) }),
    ]);
    expect(caster.requests).toBe(1);
    expect(JSON.stringify(relay.logs)).not.toMatch(/surveyor|p@ss|c3VydmV5b3/);
  });

  test("a wrong login is not tried on every stream of the caster", async () => {
    const mounts = Array.from({ length: 30 }, (_, i) => ({ mount: `M${100 + i}`, latDeg: 40 + i / 2, lonDeg: 10 }));
    const caster = await casterWith({ mounts, login: { ...LOGIN, password: "another" } });
    const choice = { centre: mounts[0], radiusM: 1e7, count: 30 };
    const relay = await relayTo(await mockBuilder(), [caster.url], { choice, timing: { connectSpacingMs: 20 } });
    await until(() => relay.logged("login-refused").length >= 3);
    await sleep(600);
    expect(caster.requests).toBeLessThan(15);
  });

  test.each([
    ["ERROR - Bad Password\r\n", /refused the login/],
    ["HTTP/1.1 503 Service Unavailable\r\n\r\n", /answered HTTP\/1.1 503$/],
    ["HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", /a web page/],
    ["SSH-2.0-OpenSSH\r\n", /not NTRIP/],
    ["", /nothing came for 0.2 s/],
    ["ICY 200 OK\r\n", /nothing came for 0.3 s/],
  ])("the answer %j is explained", async (answer, reason) => {
    const { port } = await answering(ascii(answer));
    const timing = { replyTimeoutMs: answer ? 60_000 : 200, silenceTimeoutMs: 300 };
    const relay = await relayTo(await mockBuilder(), [`ntrip://127.0.0.1:${port}/S001`], { timing });
    await until(() => relay.logs.length > 0);
    expect(relay.logs[0].reason).toMatch(reason);
  });

  test("a caster that dies in mid-frame and returns costs only the epochs in between", async () => {
    const [builder, caster, next] = [await mockBuilder(), await casterWith(), receiver("S001")];
    const { port } = caster;
    const relay = await relayTo(builder, [`${caster.url}/S001`]);
    await until(() => caster.subscribed.size === 1);
    await caster.send("S001", concatBytes([next(3), next(1).subarray(0, 60)]));
    await until(() => builder.numbersOf("S001").length === 3);
    await caster.close();
    await until(() => relay.logged("stream-lost").length >= 3);
    const returned = await casterWith({ port });
    await until(() => returned.subscribed.size === 1);
    await returned.send("S001", next(2));
    await until(() => builder.numbersOf("S001").length === 5);
    expect(builder.numbersOf("S001")).toEqual([1, 2, 3, 5, 6]);
    // The lock times show that the arcs went on through the outage.
    expect(builder.epochsOf("S001")[3].samples.filter(({ lockLost }) => lockLost).length).toBeLessThan(3);
  });
});

describe("trouble at the builder", () => {
  async function setUp(options) {
    const [builder, caster, next] = [await mockBuilder(), await casterWith(), receiver("S001")];
    const relay = await relayTo(builder, [`${caster.url}/S001`], options);
    await until(() => caster.subscribed.size === 1);
    const spoolEpochs = async (count) => {
      for (let sent = 1; sent <= count; sent++) {
        await caster.send("S001", next(1));
        await until(() => relay.counters().spooledPosts + relay.counters().postsOverflowed === sent);
      }
    };
    return { builder, relay, spoolEpochs };
  }

  test.each([500, 503, 429, 302, "page", "cut"])(
    "posts answered %s wait in the spool, and then all arrive",
    async (status) => {
      const { builder, relay, spoolEpochs } = await setUp();
      builder.answer = () => status;
      await spoolEpochs(4);
      builder.answer = () => 200;
      await relay.drain();
      expect([...new Set(builder.numbersOf("S001"))]).toEqual([1, 2, 3, 4]);
      expect(relay.counters()).toMatchObject({ spooledPosts: 0, spoolBytes: 0, postsRejected: 0 });
    },
  );

  test("a post that the builder rejects is dropped alone", async () => {
    const { builder, relay, spoolEpochs } = await setUp();
    builder.answer = () => 503;
    await spoolEpochs(3);
    builder.answer = (batches) => (batches.some(({ epochs }) => epochs[0].time === START + 60) ? 400 : 200);
    await relay.drain();
    expect(builder.numbersOf("S001")).toEqual([1, 3]);
    expect(relay.logged("post-rejected")).toHaveLength(1);
  });

  test("a wrong token is named and never logged, and its posts are kept", async () => {
    const { builder, relay, spoolEpochs } = await setUp({ token: "stale-secret", timing: { retry: [10, 3e6] } });
    await spoolEpochs(3);
    await until(() => relay.logged("builder-refused").length > 0);
    expect(relay.logged("builder-refused")[0].reason).toMatch(/check OPERATOR_TOKEN/);
    expect([builder.posts, relay.counters().spooledPosts]).toEqual([1, 3]);
    expect(JSON.stringify(relay.logs)).not.toContain("secret");
  });

  test("past the spool's bound the oldest posts go", async () => {
    const { builder, relay, spoolEpochs } = await setUp({ spoolBytes: 3 * 4096 });
    builder.answer = () => 503;
    await spoolEpochs(5);
    await until(() => relay.counters().spooledPosts === 3);
    const { postFailures } = relay.counters();
    await until(() => relay.counters().postFailures > postFailures);
    builder.answer = () => 200;
    await relay.drain();
    expect(builder.numbersOf("S001")).toEqual([3, 4, 5]);
    expect(relay.logged("spool-full")).toHaveLength(1);
  });
});
