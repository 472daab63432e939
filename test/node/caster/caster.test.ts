// The caster on real sockets, with its seconds counted by hand.

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { MOUNTS } from "../../../src/corrections/rtcm/mounts.ts";
import { ReplyReader } from "../../../src/formats/rtcm/reply.ts";
import { placeOf, Site } from "../../../src/gnss/frames.ts";
import { keyCheck } from "../../../src/node/caster/caster.ts";
import { NtripListener } from "../../../src/node/caster/listener.ts";
import { ggaSentence, requestText } from "../../../src/ntrip/protocol.ts";
import { correctionService, parseMountQuery, siteOfTexts } from "../../../src/ntrip/server/correction-service.ts";
import { parseRequest } from "../../../src/ntrip/server/messages.ts";
import { SESSION_LIMITS } from "../../../src/ntrip/server/session.ts";
import { dial, gridSourceOf, plainGrid, textsOf, typesOf, until } from "../../corrections/rtcm/support.ts";
import { readCapture } from "../../formats/rtcm/support.ts";
import { EPOCH } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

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

/** The heights that the station has had. */
async function heightsOf({ bytes }) {
  const { epochs } = await readCapture(bytes, { captureDate: EPOCH });
  return [...new Set(epochs.map(({ station }) => Math.round(Site.fromEcef(station.positionM).heightM) + 0))];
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
    const { connected, tick } = await startListener({ position: siteOfTexts(["50.8", "4.36", "0"]) });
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

describe("a request with no blank line", () => {
  test("is answered after a second's silence, whatever it asks for", async () => {
    const { port, tickUntil } = await startListener();
    const client = await dial(port, `GET /RTCM3 HTTP/1.1\r\nNtrip-Version: Ntrip/2.0\r\nNtrip-GGA: ${GGA}`);
    await tickUntil(() => epochCount(client) >= 2);
    expect([client.text.slice(0, 15), await lastPlace(client)]).toEqual(["HTTP/1.1 200 OK", "50.800,4.360"]);
  });

  test("is answered although GGA follows every second, or the client closes its half", async () => {
    const { port, tickUntil } = await startListener();
    const [client, closer] = [await dial(port, "GET /RTCM3 HTTP/1.0\r\n"), await dial(port, "GET / HTTP/1.0")];
    closer.socket.end();
    await closer.closed;
    await tickUntil(() => client.socket.write(GGA) && epochCount(client) >= 2);
    expect([client.text.slice(0, 10), closer.text.slice(0, 18)]).toEqual(["ICY 200 OK", "SOURCETABLE 200 OK"]);
  });

  test("waits for headers that keep coming", async () => {
    const { caster, port, tick } = await startListener({ isAuthorized: keyCheck(["secret"]) });
    const client = await dial(port, "");
    await until(() => caster.sessions.size === 1);
    const [session] = caster.sessions;
    for (const line of ["GET /RTCM3 HTTP/1.0", "User-Agent: NTRIP slow", `Authorization: Basic ${btoa("a:secret")}`]) {
      session.receive(Buffer.from(`${line}\r\n`));
      tick();
    }
    tick();
    await until(() => client.text !== "");
    expect(client.text).toMatch(/^ICY 200 OK/);
  });
});

describe("a position with no height", () => {
  const gga = (latitude, altitude) => sentences(`GNGGA,120000.00,${latitude},N,00948.0,E,1,05,1.0,${altitude},M,,M,,`);
  const option = { position: siteOfTexts(["46.8", "9.8", "1558"]) };

  test.each([
    ["takes the client's last, nearby", {}, request("RTCM3") + gga("4648.0", "900") + gga("4653.0", ""), 900],
    ["takes the option's, nearby", option, request("RTCM3") + gga("4649.0", ""), 1558],
    ["takes the option's, also in a mount point", option, request("RTCM3?lat=46.8&lon=9.81"), 1558],
    [
      "prefers the client's last to the option's",
      option,
      request("RTCM3") + gga("4648.0", "900") + gga("4648.0", ""),
      900,
    ],
    ["takes none from far away, and says so", option, request("RTCM3") + gga("4748.0", ""), null],
    ["says so where none is known", {}, request("RTCM3") + gga("4648.0", ""), null],
  ])("%s", async (_, options, text, heightM) => {
    const { connected, tickUntil, lines } = await startListener(options);
    const client = await connected(text);
    await tickUntil(() => epochCount(client) >= 2);
    expect(await heightsOf(client)).toEqual([heightM ?? 0]);
    const said = [lines.join(), textsOf(client.bytes).join()].map((words) => words.includes("no height is known"));
    expect(said).toEqual([heightM === null, heightM === null]);
  });
});

describeShared("clients from the field", () => {
  const field = (...path) => readFileSync(sharedPath("field", ...path), "latin1");

  test("an Arduino gets the table in two seconds", async () => {
    const { caster, port, tick } = await startListener();
    const client = await dial(port, "");
    await until(() => caster.sessions.size === 1);
    [...caster.sessions][0].receive(Buffer.from(field("24-request-without-blank-line/request.txt")));
    tick();
    tick();
    await client.closed;
    expect(client.text).toMatch(/^SOURCETABLE 200 OK.*^STR;RTCM3;/ms);
  });

  test.each([
    ["sentences.nmea", undefined],
    ["manual-fix.nmea", siteOfTexts(["46.8", "9.8", "1558"])],
  ])("the station for %s stays at 1,558 m", async (name, position) => {
    const { connected, tickUntil } = await startListener({ position });
    const client = await connected(request("RTCM3"));
    for (const sentence of field("25-gga-without-altitude", name).trim().split("\n")) {
      client.socket.write(`${sentence}\n`);
      const wanted = epochCount(client) + 12;
      await tickUntil(() => epochCount(client) >= wanted);
    }
    expect(await heightsOf(client)).toEqual([1558]);
  });
});

test("with keys, a stream needs one as its password, and the table does not", async () => {
  const { port, connected, lines } = await startListener({ isAuthorized: keyCheck(["first", "se:cret"]) });
  const withLogin = (login) => requestText({ host: "127.0.0.1", port, mount: "RTCM3" }, 2, login);
  const logins = [undefined, ["me", "wrong"], ["", ""], ["first", "wrong"], ["me", "se:cret"], ["first", ""]];
  const statuses = [];
  for (const login of logins) {
    statuses.push((await connected(withLogin(login && { user: login[0], password: login[1] }))).text.slice(9, 12));
  }
  expect(statuses).toEqual(["401", "401", "401", "401", "200", "200"]);
  expect(await replyTo(port, request(""))).toMatch(/^STR;RTCM3;.*;none;B;N;/m);
  expect(lines.join()).not.toMatch(/cret|first|wrong/);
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
    const client = await dial(port, "GET /RTCM3 HTTP/1.0\r\nUser-Ag");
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
    const [flooder, forwarder] = [await connected(request("RTCM3") + GGA), await connected(request("RTCM3") + GGA)];
    flooder.socket.write(Buffer.alloc(1 << 20, "$GPGGA,"));
    await flooder.closed;
    for (let second = 1; second <= 20; second++) {
      forwarder.socket.write(Buffer.alloc(11_520, sentences("GPGSV,1,1,01,05,40,083,46")));
      tick();
      await until(() => epochCount(forwarder) === second);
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
        const site = parseMountQuery(parseRequest(head)?.query ?? "")?.position?.site;
        return !site || Number.isFinite(site.positionM.x);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
