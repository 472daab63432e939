// The builder's streams against other kinds of caster.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { concatBytes } from "../../../../src/formats/io/bytes.ts";
import { openFile } from "../../../../src/formats/open.ts";
import { readProducts } from "../../../../src/formats/products.ts";
import { RtcmDecoder } from "../../../../src/formats/rtcm/decoder.ts";
import { FrameScanner } from "../../../../src/formats/rtcm/frames.ts";
import { writeEphemeris } from "../../../../src/formats/rtcm/message-writers.ts";
import { parseTime } from "../../../../src/gnss/parse.ts";
import { formatUtc } from "../../../../src/gnss/time.ts";
import { fileFromPath } from "../../../../src/node/files.ts";
import { fetchPatiently } from "../../../../src/node/serve/operator.ts";
import { reduceFile } from "../../../../src/observations/reduce.ts";
import {
  casterWith,
  freePort,
  LOGIN,
  limitedCaster,
  MOUNTS,
  receiver,
  START,
  str2str,
  tcpServer,
  until,
} from "../../../node/relay/support.ts";
import { describeProgram, describeShared, sharedPath } from "../../../support/shared.ts";
import { regionWith, streaming } from "./support/rig.ts";

test("NTRIP 1, a named base that waits for a position, and a receiver's own port; the login goes to the first alone", async () => {
  const caster = await casterWith({ version: 1, login: LOGIN, mounts: [{ ...MOUNTS[0], needsGga: true }] });
  const port = await tcpServer((socket) => socket.write(receiver("S002")(2)));
  const requests = [];
  const other = await tcpServer((socket) => socket.once("data", (request) => requests.push(String(request))));
  const service = await streaming([
    `${caster.url}/S001`,
    `ROOF=tcp://127.0.0.1:${port.port}`,
    `ntrip://localhost:${other.port}/A`,
  ]);
  await until(() => caster.subscribed.size === 1 && requests.length > 0);
  await caster.send("S001", receiver("S001")(2));
  expect((await service.untilStored(2, START + 60)).map(({ station }) => station).sort()).toEqual(["ROOF", "S001"]);
  expect(requests[0]).toMatch(/^GET \/A /);
  expect(requests[0]).not.toMatch(/Authorization/);
});

test.each([
  ["sockets", undefined],
  ["fetch, where the platform allows no socket on the port", "fetch"],
])(
  "over %s, neither a redirect nor a table takes the login to another host, and no echo of it is kept",
  async (_, cap) => {
    const [elsewhere, caster] = [await tcpServer(), await casterWith({ login: LOGIN })];
    const there = `127.0.0.1:${elsewhere.port}`;
    const requests = [];
    const sly = await tcpServer((socket) =>
      socket.once("data", (request) => {
        requests.push(String(request));
        const echo = `${/Basic \S+/.exec(request)} ${LOGIN.password}`;
        const table = [
          `CAS;127.0.0.1;${elsewhere.port};Other;Other;0;DEU;50;15;127.0.0.1;${elsewhere.port};`,
          ...["MOVED", `/${there}/A`, `http://${there}/B`].map(
            (mount, i) => `STR;${mount};;RTCM 3;1077;2;GPS;NET;DEU;6${i};15;0;0;;none;B;N;0;http://${there}/`,
          ),
          "ENDSOURCETABLE",
        ];
        const moved = `HTTP/1.1 302 ${echo}\r\nLocation: http://${there}/MOVED\r\nContent-Length: 0\r\n\r\n`;
        const listing = `HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\nConnection: close\r\n\r\n${table.join("\r\n")}`;
        socket.end(String(request).startsWith("GET / ") ? listing : moved);
      }),
    );
    const service = await streaming([caster.url, `ntrip://127.0.0.1:${sly.port}`], { probe: { cap } });
    await until(() => caster.subscribed.size === MOUNTS.length && requests.length > 3);
    for (const { id } of MOUNTS) await caster.send(id, receiver(id)(2));
    await service.untilStored(MOUNTS.length, START + 60);
    const streams = await service.untilStreams((list) => list.at(-1).station && list.at(-1).state === "down");
    expect(streams.slice(MOUNTS.length)).toMatchObject([{ reason: expect.stringContaining("points elsewhere") }]);
    expect(requests.at(-1)).toMatch(/^GET \/MOVED .*Authorization: Basic/is);
    expect(elsewhere.sockets).toEqual([]);
    expect(JSON.stringify([streams, service.logs])).not.toMatch(/surveyor|p@ss|c3VydmV5b3/);
  },
);

test("casters that allow five, by 503 and by hang-up, each give two regions five between them, also after a restart", async () => {
  const casters = [await limitedCaster(5, "503"), await limitedCaster(5, "hang-up")];
  const regions = casters.flatMap(({ url }, index) => [
    regionWith([url], { name: `west-${index}`, centre: [48, 5] }),
    regionWith([url], { name: `east-${index}`, centre: [50, 25] }),
  ]);
  const service = await streaming({ regions, focus: [50, 15] });
  const flowing = async (index) => {
    const streams = [...(await service.streams(`west-${index}`)), ...(await service.streams(`east-${index}`))];
    return new Set(streams.filter(({ state }) => state === "flowing").map(({ url }) => url)).size;
  };
  const isSettled = async () =>
    (await service.streamsStatus())?.notices.filter((notice) => notice.includes("more than 5 conn")).length === 2 &&
    (await flowing(0)) === 5 &&
    (await flowing(1)) === 5;
  await until(isSettled);
  // The station at the focus.
  await until(() => [...casters[0].open.values()].includes("M122"));
  expect((await service.streams("west-0")).filter(({ state }) => state === "waiting").at(-1).reason).toMatch(
    /refuses more than 5/,
  );

  const before = casters.flatMap(({ open }) => [...open.keys()]);
  for (const kill of ["planner", "reader-0"]) await service.probeStreams({ kill });
  await until(() => casters.every(({ open }) => open.size === 5 && before.every((socket) => !open.has(socket))));
  for (const { refusals } of casters) expect(refusals).toBeLessThan(20);
});

describeShared("a real SSR stream", () => {
  test("with a stream of ephemerides, and no station, gives answers with ranges", async () => {
    const input = (name) => sharedPath("data/ssr-2026-142/input", name);
    const { ephemerides } = await readProducts(
      await openFile(fileFromPath(input("igsrts_brdc.nav.gz")), () => {}),
      () => {},
    );
    const capture = readFileSync(input("igsrts_ssr.rtcm3")).subarray(0, 400_000);
    const captureDate = "2026-05-22";
    const last = new RtcmDecoder({ near: parseTime(captureDate), everyS: 30 })
      .push(new FrameScanner().push(capture))
      .ssr.at(-1).time;
    const mounts = ["SSRA02IGS0", "BCEP00BKG0"].map((mount) => ({ mount, latDeg: 0, lonDeg: 0 }));
    const caster = await casterWith({ mounts });
    const streams = mounts.map(({ mount }) => ({ url: `${caster.url}/${mount}`, captureDate: formatUtc(last) }));
    const service = await streaming({ regions: [regionWith(streams, { name: "japan", centre: [33, 131] })] });
    await until(() => caster.subscribed.size === 2);
    const onAir = ephemerides.filter(({ id, toe }) => "GE".includes(id[0]) && Math.abs(toe - last) <= 7200);
    await caster.send("BCEP00BKG0", concatBytes(onAir.map(writeEphemeris)));
    await caster.send("SSRA02IGS0", capture);
    const ranges = await until(async () => {
      await service.rebuild();
      const response = await fetchPatiently(
        `${service.url}/v1/corrections?lat=31.8&lon=130.6&ranges=true&time=${formatUtc(last)}`,
      );
      const found = ((await response.json()).satellites ?? []).flatMap(({ range }) => range ?? []);
      return found.length >= 10 && found;
    });
    for (const range of ranges) expect([range.source, Math.abs(range.correctionMeters) < 5]).toEqual(["ssr", true]);
    expect(await service.streams("japan")).toMatchObject([{ station: null }, { station: null }]);
  });
});

test("two casters' mount points of one name are two stations", async () => {
  const casters = await Promise.all(
    [0, 1].map((index) => casterWith({ mounts: [{ ...MOUNTS[index], mount: "LEON" }] })),
  );
  const service = await streaming(casters.map(({ url }) => `${url}/LEON`));
  await until(() => casters.every(({ subscribed }) => subscribed.size === 1));
  await Promise.all(casters.map((caster, index) => caster.send("LEON", receiver(MOUNTS[index].id)(2))));
  const stations = await service.untilStored(2, START + 60);
  expect(stations.map(({ place }) => place.latDeg.toFixed(2)).sort()).toEqual(
    MOUNTS.slice(0, 2)
      .map(({ latDeg }) => latDeg.toFixed(2))
      .sort(),
  );
});

describeProgram("str2str", "RTKLIB's caster", () => {
  describeShared("with a real capture", () => {
    test("is read to the capture's last sample", async () => {
      const capture = readFileSync(sharedPath("formats/rtcm3/GMSD7_20121014.rtcm3"));
      const [input, port] = [await tcpServer(), await freePort()];
      str2str("-in", `tcpcli://127.0.0.1:${input.port}`, "-out", `ntripc://surveyor:plain@:${port}/GMSD`);
      const entry = { url: `ntrip://127.0.0.1:${port}/GMSD`, captureDate: "2012-10-14" };
      const config = { regions: [regionWith([entry], { name: "japan", centre: [33, 131] })] };
      const service = await streaming(config, { builderVars: { NTRIP_USER: "surveyor", NTRIP_PASSWORD: "plain" } });
      await until(
        async () => input.sockets[0]?.write("\0") && (await service.streams("japan"))[0]?.state === "flowing",
      );
      const timesIn = async (bytes) => {
        const times = [];
        for await (const { epochs } of reduceFile({ name: "20121014", chunks: [bytes] }, () => {}))
          times.push(...epochs.map(({ time }) => time));
        return times;
      };
      // In pieces, as str2str drops a client that it cannot write to at once. A piece may end inside its last sample.
      for (let sent = 0; sent < capture.length; sent += 32_768) {
        input.sockets[0].write(capture.subarray(sent, sent + 32_768));
        const times = await timesIn(capture.subarray(0, sent + 32_768));
        // The capture states no position, and the first three samples wait for one.
        if (times.length > 3) await service.untilStored(1, times.at(-2), "japan");
      }
      const last = (await timesIn(capture)).at(-1);
      expect(await service.untilStored(1, last, "japan")).toMatchObject([{ station: "GMSD", via: "stream" }]);
    });
  });
});
