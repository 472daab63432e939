// Outside programs as clients of `slantwise caster` and of the edge in workerd, in real time.
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { distanceM } from "../../../src/gnss/frames.ts";
import { floorTime, gpsNow } from "../../../src/gnss/time.ts";
import { startCaster } from "../../../src/node/caster/caster.ts";
import { ggaSentence, requestText } from "../../../src/ntrip/protocol.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { dial, gpsdecode, plainGrid, textsOf } from "../../corrections/rtcm/support.ts";
import { eventually, listening, served, started } from "../../formats/receivers/support.ts";
import { readCapture } from "../../formats/rtcm/support.ts";
import { LAUNCHER } from "../../support/cli.ts";
import { BRUSSELS, memoryEdge, STATIONS } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { replaySimulation } from "../../support/service.ts";
import { describeProgram } from "../../support/shared.ts";

const GGA = ggaSentence({ latDeg: 50.8, lonDeg: 4.36 });
const liveEdge = (changes) => memoryEdge([plainGrid(floorTime(gpsNow(), 300), changes)], { GRID_CACHE_S: 0 });
const epochsIn = async (bytes) => (await readCapture(bytes, { captureDate: gpsNow() })).epochs;
const launch = (server, ...args) =>
  started(process.execPath, [LAUNCHER, "cli", "caster", "--server", server, "--port", "0", ...args], {
    XDG_CACHE_HOME: scratchFolder(),
  });

async function caster(server, ...args) {
  const run = launch(server, ...args);
  await eventually(() => expect(run.stdout, run.stderr).toMatch(/^ready ntrip:\/\/127\.0\.0\.1:\d+\n$/));
  return Object.assign(run, { port: Number(run.stdout.split(":").at(-1)) });
}

async function casterInProcess(edge, options = {}) {
  const server = (await served(edge)).url;
  const usual = { host: "127.0.0.1", port: 0, maxClients: 10, refreshS: 0.1, cache: false, log() {} };
  const running = await startCaster({ server, ...usual, ...options });
  onTestFinished(running.close);
  return { ...running, port: Number(running.url.split(":").at(-1)) };
}

/** A program's standard output so far, as bytes. */
function outputOf({ child }) {
  const chunks = [];
  child.stdout.on("data", (bytes) => chunks.push(bytes));
  return () => Buffer.concat(chunks);
}

const rtcm3Client = (port) => dial(port, `${requestText({ host: "127.0.0.1", port, mount: "RTCM3" }, 1)}${GGA}\r\n`);

async function expectEpochs(bytes, count = 2) {
  await eventually(async () => expect((await epochsIn(bytes())).length).toBeGreaterThanOrEqual(count));
  const { station, satellites } = (await epochsIn(bytes())).at(-1);
  expect(distanceM(station.positionM, BRUSSELS.positionM)).toBeLessThan(100);
  expect(satellites.length).toBeGreaterThan(5);
}

const expectCorrections = (bytes) =>
  eventually(() => expect(gpsdecode(bytes()).filter(({ type }) => type === 1).length).toBeGreaterThanOrEqual(2));

describe("slantwise caster", () => {
  test("listens on loopback, sends the service no position, and outlasts its failure, also over a restart", async () => {
    const [service, cache] = [await served(liveEdge()), scratchFolder()];
    const run = await caster(service.url, "--refresh", "1", "--cache", cache);
    const client = await rtcm3Client(run.port);
    await expectEpochs(() => client.bytes);
    expect(new Set(service.paths)).toEqual(new Set(["/v1/grid"]));

    service.stop();
    await eventually(() => expect(run.stderr).toMatch(/cannot reach .* going on from the last grid/));
    const newcomer = await rtcm3Client(run.port);
    await expectEpochs(() => client.bytes, (await epochsIn(client.bytes)).length + 2);
    await expectEpochs(() => newcomer.bytes);
    run.child.kill("SIGTERM");
    expect(await run.closed).toBe(0);

    const offline = await rtcm3Client((await caster(service.url, "--cache", cache)).port);
    await expectEpochs(() => offline.bytes);
  });

  test("takes up a new grid while it runs", async () => {
    const edge = liveEdge();
    const { port } = await casterInProcess(edge);
    const table = async () => (await fetch(`http://127.0.0.1:${port}/`)).text();
    expect(await table()).toContain("SIMULATED");
    edge.publish(plainGrid(floorTime(gpsNow(), 300), { simulated: false }));
    await eventually(async () => expect(await table()).toMatch(/^STR;RTCM2;Differential/));
    const client = await rtcm3Client(port);
    await expectEpochs(() => client.bytes, 1);
    expect(textsOf(client.bytes).join()).not.toContain("SIMULATED");
  });

  test("fails with the cause if it has no grid, or its port is taken", async () => {
    const locked = launch((await served(memoryEdge([], { API_KEYS: "secret" }))).url);
    expect([await locked.closed, locked.stderr]).toEqual([1, expect.stringContaining("needs an API key")]);
    const second = launch((await served(liveEdge())).url, "--port", String(await listening(createServer())));
    expect([await second.closed, second.stderr]).toEqual([1, expect.stringContaining("the port is in use")]);
  });

  describeProgram("str2str", "to str2str", () => {
    test("gives both versions for a key, by its GGA or by the mount point", async () => {
      const edge = memoryEdge([plainGrid(floorTime(gpsNow(), 300))], { API_KEYS: "inner" });
      const { port } = await casterInProcess(edge, { apiKey: "inner", apiKeys: ["secret"] });
      const take = (mount, ...args) =>
        outputOf(started("str2str", ["-in", `ntrip://me:secret@127.0.0.1:${port}/${mount}`, ...args]));
      const place = ["-p", "50.8", "4.36", "0", "-n", "1000"];
      const [third, second, stated] = [
        take("RTCM3", ...place),
        take("RTCM2", ...place),
        take("RTCM3_RTKLIB?lat=50.8&lon=4.36"),
      ];
      await expectEpochs(third);
      await expectCorrections(second);
      await expectEpochs(stated);
    });
  });

  describeProgram("gpsd", "to gpsd", () => {
    test.each([
      ["RTCM3", expectEpochs],
      ["RTCM2", expectCorrections],
    ])("gives %s for the receiver's own fix, which gpsd passes on to the receiver", async (mount, expectStream) => {
      const { port } = await casterInProcess(liveEdge());
      const device = join(scratchFolder(), "receiver");
      const receiver = started("socat", [`PTY,link=${device},raw,echo=0,mode=666`, "STDIO"]);
      const received = outputOf(receiver);
      await eventually(() => expect(existsSync(device)).toBe(true));
      let second = 0;
      const timer = setInterval(() => {
        const clock = new Date(1000 * second++).toISOString().slice(11, 19).replaceAll(":", "");
        const fix = `${clock}.00,5048.0000,N,00421.6000,E`;
        const status = `${clock}.00,A,${fix.slice(10)}`;
        receiver.child.stdin.write(
          sentences(`GPRMC,${status},0.0,0.0,200324,,,A`, `GPGGA,${fix},1,08,1.0,-47.0,M,47.0,M,,`),
        );
      }, 100);
      onTestFinished(() => clearInterval(timer));

      const spare = createServer();
      const gpsdPort = await listening(spare);
      spare.close();
      started("gpsd", ["-N", "-n", "-S", String(gpsdPort), device, `ntrip://127.0.0.1:${port}/${mount}`]);
      await expectStream(received);
    });
  });
});

describeProgram("curl", "the edge in workerd", () => {
  let service = null;
  beforeAll(async () => {
    const epoch = floorTime(gpsNow(), 300);
    const options = { edgeVars: { API_KEYS: "secret" }, requestsPerMinute: 600 };
    service = await replaySimulation(new Simulation({ stations: STATIONS }), epoch - 900, epoch, options);
  });
  afterAll(() => service?.close());

  test("streams to `curl -N` as the seconds pass", async () => {
    const url = `${service.url}/v1/rtcm/stream?lat=50.8&lon=4.36&key=secret`;
    const [third, second] = [3, 2].map((version) => outputOf(started("curl", ["-sN", `${url}&version=${version}`])));
    await expectEpochs(third);
    await expectCorrections(second);
    // The image serves, so there is no text about a fallback.
    expect(new Set(textsOf(third()))).toEqual(new Set([expect.stringMatching(/^SIMULATED/)]));
  });

  test("holds back no epoch from a client that accepts compression", async () => {
    const response = await fetch(`${service.url}/v1/rtcm/stream?lat=50.8&lon=4.36&key=secret&interval=30`);
    const reader = response.body.getReader();
    expect(response.headers.get("content-encoding")).toBeNull();
    expect((await reader.read()).value[0]).toBe(0xd3);
    await reader.cancel();
  });

  test("serves NTRIP 2", async () => {
    const port = Number(new URL(service.url).port);
    const ask = (mount, login) =>
      dial(port, requestText({ host: "127.0.0.1", port, mount }, 2, login, { latDeg: 50.8, lonDeg: 4.36 }));
    const [table, keyless, client] = [
      await ask(""),
      await ask("RTCM3"),
      await ask("RTCM3", { user: "me", password: "secret" }),
    ];
    onTestFinished(() => client.socket.destroy());
    await Promise.all([table.closed, keyless.closed]);
    expect(table.text).toMatch(/^Content-Type: gnss\/sourcetable\r\n.*^STR;RTCM3;SIMULATED/ms);
    expect(keyless.text).toMatch(/^HTTP\/1.1 401/);
    await expectEpochs(() => client.bytes);
    expect(client.text).toMatch(/^Slantwise-Simulated: true/im);
  });
});
