// The caster on real sockets, with its seconds counted by hand.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { MOUNTS } from "../../../src/corrections/rtcm/mounts.ts";
import { ReplyReader } from "../../../src/formats/rtcm/reply.ts";
import { placeOf } from "../../../src/gnss/frames.ts";
import { NtripListener } from "../../../src/node/caster/listener.ts";
import { ggaSentence, requestText } from "../../../src/ntrip/protocol.ts";
import { correctionService, siteOfQuery } from "../../../src/ntrip/server/correction-service.ts";
import { parseRequest } from "../../../src/ntrip/server/messages.ts";
import { SESSION_LIMITS } from "../../../src/ntrip/server/session.ts";
import { dial, gridSourceOf, plainGrid, textsOf, typesOf, until } from "../../corrections/rtcm/support.ts";
import { readCapture } from "../../formats/rtcm/support.ts";
import { EPOCH, siteAt } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { scratchFolder } from "../../support/scratch.ts";

const grid = plainGrid();
const BRUSSELS = { latDeg: 50.8, lonDeg: 4.36 };
const GGA = `${ggaSentence(BRUSSELS)}\r\n`;
const request = (mount, version = 1, gga) =>
  requestText({ host: "127.0.0.1", port: 2101, mount }, version, undefined, gga);
const epochCount = ({ bytes }) => typesOf(bytes).filter((type) => type === 1074).length;

async function lastPlace({ bytes }) {
  const { epochs } = await readCapture(bytes, { captureDate: EPOCH });
  const { latDeg, lonDeg } = epochs.length > 0 ? placeOf(epochs.at(-1).station.positionM) : {};
  return `${latDeg?.toFixed(3)},${lonDeg?.toFixed(3)}`;
}

/** `tickUntil(condition)` lets a second pass after each round of socket I/O. */
async function startListener(options = {}, grids = gridSourceOf(grid)) {
  const lines = [];
  const caster = new NtripListener(correctionService(grids, options), {
    maxClients: 10,
    log: (line) => lines.push(line),
    ...options,
  });
  const { port } = await caster.listen(0, "127.0.0.1");
  onTestFinished(() => caster.close());
  let time = EPOCH + 900;
  const tick = () => caster.tick(time++);
  const tickUntil = (condition) => until(async () => (await condition()) || void tick());
  async function connected(text, address = port) {
    const client = await dial(address, text);
    await until(() => client.text.includes("\r\n\r\n"));
    return client;
  }
  return { caster, port, lines, tick, tickUntil, connected };
}

async function replyTo(port, text) {
  const client = await dial(port, text);
  await client.closed;
  return client.text;
}

describe("the source table", () => {
  test.each([
    ["NTRIP 1", request(""), "SOURCETABLE 200 OK"],
    ["NTRIP 1, for an unknown mount point", request("NEAR"), "SOURCETABLE 200 OK"],
    ["NTRIP 2", request("", 2), "HTTP/1.1 200 OK"],
    ["curl", "GET / HTTP/1.1\r\nUser-Agent: curl/8\r\n\r\n", "HTTP/1.1 200 OK"],
    ["gpsd", "GET / HTTP/1.1\r\nNtrip-Version: Ntrip/2.0\r\nUser-Agent: NTRIP gpsd/3.22\r\n\r\n", "SOURCETABLE 200 OK"],
  ])("is given to %s", async (_, text, statusLine) => {
    const [head, table] = (await replyTo((await startListener()).port, text)).split("\r\n\r\n");
    expect(head.split("\r\n")).toEqual(
      expect.arrayContaining([statusLine, `Content-Length: ${table.length}`, "Slantwise-Simulated: true"]),
    );
    const records = table.split("\r\n").map((line) => line.split(";"));
    expect(records.map((record) => record[1] ?? record[0])).toEqual([
      ...MOUNTS.map(({ name }) => name),
      "ENDSOURCETABLE",
      "",
    ]);
    expect(records[1]).toHaveLength(19);
    expect([records[1][2], records[1][11]]).toEqual([expect.stringMatching(/^SIMULATED/), "1"]);
  });

  test("does not call real data simulated", async () => {
    const { port } = await startListener({}, gridSourceOf({ ...grid, simulated: false }));
    expect(await replyTo(port, request("", 2))).toMatch(/Simulated: false\r\n(?!.*SIMULATED)/s);
  });
});

describe("a stream", () => {
  test.each([
    ["GGA after the request", request("RTCM3") + GGA],
    ["GGA among the headers, and bare line feeds", `GET /RTCM3 HTTP/1.0\n${GGA.trim()}\n\n`],
    ["GGA with no line end", request("RTCM3") + GGA.trim()],
    ["GGA with no checksum", request("RTCM3") + GGA.replace(/\*../, "")],
    ["the header Ntrip-GGA", request("RTCM3", 2, BRUSSELS)],
    ["the mount point, which outranks GGA", request("rtcm3?lat=50.8&lon=4.36") + ggaSentence({ latDeg: 1, lonDeg: 2 })],
    ["GGA, asked for as of a proxy", `GET http://caster:2101/RTCM3 HTTP/1.0\r\n\r\n${GGA}`],
  ])("takes its place from %s", async (_, text) => {
    const { connected, tickUntil } = await startListener();
    const client = await connected(text);
    await tickUntil(() => epochCount(client) >= 2);
    expect(await lastPlace(client)).toBe("50.800,4.360");
    expect(textsOf(client.bytes)[0]).toMatch(/^SIMULATED/);
  });

  test("is bare in NTRIP 1, and in chunks in NTRIP 2", async () => {
    const { connected, tick } = await startListener({ position: siteAt(50.8, 4.36) });
    const [first, second] = [await connected(request("RTCM2")), await connected(request("RTCM2", 2))];
    tick();
    await until(() => first.bytes.length > 14 && /\r\n\r\n.+\r\n.+\r\n$/s.test(second.text));
    const reader = new ReplyReader();
    const body = Buffer.concat(reader.push(second.bytes)).toString("latin1");
    expect(first.text).toBe(`ICY 200 OK\r\n\r\n${body}`);
    expect(second.text.endsWith(`\r\n\r\n${body.length.toString(16)}\r\n${body}\r\n`)).toBe(true);
    expect(Object.fromEntries(reader.head.headers)).toMatchObject({
      "content-type": "gnss/data",
      "ntrip-version": "Ntrip/2.0",
      "transfer-encoding": "chunked",
      "slantwise-simulated": "true",
    });
  });

  test("waits for a valid fix, then follows the receiver, and logs no position", async () => {
    const { connected, tick, tickUntil, lines } = await startListener();
    const noFix = sentences("GPGGA,120000.00,5048.0,N,00421.6,E,0,00,99.9,0.0,M,0.0,M,,");
    const inOrbit = sentences("GPGGA,120000.00,5048.0,N,00421.6,E,1,08,1.0,400000.0,M,0.0,M,,");
    const clients = [];
    for (const text of [noFix, inOrbit, GGA.replace("5048", "5148")])
      clients.push(await connected(request("RTCM3") + text));
    for (let second = 0; second < 20; second++) tick();
    expect(lines.filter((line) => line.includes("gets nothing until"))).toHaveLength(3);

    const [client] = clients;
    for (const character of GGA)
      await new Promise((resolve) => client.socket.write(character, () => setImmediate(resolve)));
    await tickUntil(async () => (await lastPlace(client)) === "50.800,4.360");
    client.socket.write(`\xb5\x62\x01${sentences("GNGGA,120000.00,3352.2,S,15112.6,E,2,08,1.0,20.0,M,22.0,M,,")}`);
    await tickUntil(async () => (await lastPlace(client)) === "-33.870,151.210");
    expect(clients.slice(1).map(({ text }) => text)).toEqual(Array(2).fill("ICY 200 OK\r\n\r\n"));
    expect(lines.join()).not.toMatch(/50\.8|5048|33\.87|3352/);
  });

  test("goes on for a client that has closed its own half", async () => {
    const { caster, port, tickUntil, lines } = await startListener();
    const socket = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    const client = { bytes: Buffer.alloc(0) };
    socket.on("data", (bytes) => (client.bytes = Buffer.concat([client.bytes, bytes]))).end(request("RTCM3") + GGA);
    await until(() => client.bytes.length > 0);
    await tickUntil(() => epochCount(client) >= 20);
    expect(await lastPlace(client)).toBe("50.800,4.360");
    expect(lines.join()).not.toMatch(/left|dropped/);
    socket.destroy();
    await tickUntil(() => caster.sessions.size === 0);
    expect(lines.at(-1)).toMatch(/ left$/);
  });
});

describe("the bounds", () => {
  test.each([
    ["a request that is not GET", "SOURCE secret /RTCM3\r\n\r\n", /^HTTP\/1.1 400 .*only GET/s],
    ["an unknown mount point", request("NEAR", 2), /^HTTP\/1.1 404 .*use RTCM2, RTCM3/s],
    ["a place out of range", request("RTCM3?lat=91&lon=0"), /^HTTP\/1.1 400 .*each in range/s],
    ["a misspelt field", request("RTCM3?lat=1&lon=2&hieght=3"), /^HTTP\/1.1 400 .*takes only/s],
    ["a request with no end", `GET /${"x".repeat(5000)}`, /^HTTP\/1.1 400 .*over 4096 bytes/s],
  ])("refuse %s", async (_, text, reply) => {
    expect(await replyTo((await startListener()).port, text)).toMatch(reply);
  });

  test("give a request ten seconds", async () => {
    const { caster, port, tick, lines } = await startListener();
    const client = await dial(port, "GET /RTCM3 HTTP/1.0\r\n");
    await until(() => caster.sessions.size === 1);
    for (let second = 0; second < SESSION_LIMITS.requestS; second++) tick();
    expect(lines).toEqual([]);
    tick();
    await client.closed;
    expect(client.text).toMatch(/^HTTP\/1.1 408/);
  });

  test("refuse a client too many, until one has left", async () => {
    const { caster, port, connected } = await startListener({ maxClients: 2 });
    const [first] = [await connected(request("RTCM3")), await connected(request("RTCM3"))];
    expect(await replyTo(port, request("RTCM3"))).toMatch(/^HTTP\/1.1 503 .*full, with 2 clients/s);
    first.socket.end();
    await until(() => caster.sessions.size === 1);
    expect((await connected(request("RTCM3"))).text).toMatch(/^ICY 200 OK/);
  });

  test("drop a client that floods, and keep one that forwards all its receiver's output", async () => {
    const { connected, tick, lines } = await startListener();
    const [flooder, chatty] = [await connected(request("RTCM3") + GGA), await connected(request("RTCM3") + GGA)];
    flooder.socket.write(Buffer.alloc(1 << 20, "$GPGGA,"));
    await flooder.closed;
    for (let second = 1; second <= 20; second++) {
      chatty.socket.write(Buffer.alloc(11_520, sentences("GPGSV,1,1,01,05,40,083,46")));
      tick();
      await until(() => epochCount(chatty) === second);
    }
    expect(lines.filter((line) => line.includes("dropped"))).toEqual([
      expect.stringContaining("sends over 16384 bytes"),
    ]);
  });

  test("let a stalled client hold up no other, queue nothing for it, and drop it", async () => {
    const { caster, connected, tick, lines } = await startListener();
    // The buffers of a local socket fill within hundreds of epochs, where TCP's would take many thousands.
    const path = join(scratchFolder(), "socket");
    let held = null;
    const server = createServer((socket) => {
      held = socket;
      caster.accept(socket);
    }).listen(path);
    onTestFinished(() => server.close());
    await once(server, "listening");
    const stalled = await connected(request("RTCM3_MSM7") + GGA, path);
    stalled.socket.pause();
    const healthy = await connected(request("RTCM3") + GGA);

    let [seconds, mostQueued] = [0, 0];
    while (!held.destroyed) {
      const arrived = once(healthy.socket, "data");
      tick();
      seconds++;
      mostQueued = Math.max(mostQueued, held.writableLength);
      await arrived;
    }
    await until(() => lines.some((line) => line.endsWith("is dropped: it has read nothing for 30 s")));
    expect(epochCount(healthy)).toBe(seconds);
    expect(mostQueued).toBeGreaterThan(0);
    expect(mostQueued).toBeLessThan(1000);
  });

  test("cost one client's failure no other its stream", async () => {
    const grids = gridSourceOf(grid);
    const evaluatorAt = (site) => (site.latRad < 0 ? null : grids.evaluatorAt());
    const { connected, tickUntil, lines } = await startListener({}, { ...grids, evaluatorAt });
    const [failing, other] = [await connected(request("RTCM3?lat=-1&lon=0")), await connected(request("RTCM3") + GGA)];
    await tickUntil(() => epochCount(other) >= 2 && lines.some((line) => line.includes("dropped: internal error")));
    await failing.closed;
    expect(epochCount(failing)).toBe(0);
    expect(await lastPlace(other)).toBe("50.800,4.360");
    expect(lines.filter((line) => line.includes("dropped"))).toHaveLength(1);
  });

  test("hold for any request", () => {
    const words = ["GET ", "/", "RTCM3", "?", "lat=", "&lon=", "%", "1e999", "5", " HTTP/1.1", "\r\n", "http://", "\0"];
    const heads = fc
      .array(fc.oneof(fc.constantFrom(...words), fc.string()))
      .map((parts) => `GET ${parts.join("")}\r\n\r\n`);
    fc.assert(
      fc.property(heads, (head) => {
        const site = siteOfQuery(parseRequest(head)?.query ?? "");
        return !site || Number.isFinite(site.positionM.x);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
