// Several regions in one builder, in workerd.
import { expect, onTestFinished, test } from "vitest";
import { formatIonex } from "../../../src/formats/ionex/write.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { startService } from "../../../src/node/serve/start.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { PRESETS } from "../../../src/workers/builder/archives/presets.ts";
import { replaySimulation } from "../../support/service.ts";
import { askOverhead, startArchive, startLive, storeOf } from "./support/live.ts";
import { bytesOf, postOf, stockArchive } from "./support/simulated-archive.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);
const site = (id, latDeg, lonDeg) => ({ id, latDeg, lonDeg, heightM: 0 });
const idsOf = ({ stations }) => stations.map(({ station }) => station);

/** A global map with the same vertical TEC everywhere, for the hours around the test's. */
function flatMap(tecu) {
  const layout = {
    shellHeightM: 450e3,
    southDeg: -90,
    westDeg: -180,
    latStepDeg: 22.5,
    lonStepDeg: 45,
    rows: 9,
    columns: 9,
  };
  const mapAt = (minutes) => ({ ...layout, time: at(minutes), tecu: new Float32Array(81).fill(tecu), rmsTecu: null });
  return Buffer.from([...formatIonex([-120, 120, 360].map(mapAt), ["SIMULATED"])].join(""));
}

async function expectMapInSydney({ url }, time) {
  const sydney = { url, region: { centre: { latDeg: -34, lonDeg: 151 } } };
  const { satellites } = await askOverhead(sydney, time, { satellites: [{ id: "G01", azimuth: 0, elevation: 90 }] });
  expect(satellites[0]).toMatchObject({ source: "ionex", tecu: expect.closeTo(20, 0) });
}

/** The world, with one station in Europe, one in Africa and one between them, all in the IGS's archive. */
async function startWorld() {
  const archive = await startArchive();
  const simulation = new Simulation({ stations: [site("EURO", 55, 10), site("BOTH", 30, 15), site("AFRI", -5, 20)] });
  stockArchive(archive, new Simulation({ stations: [] }), "igs-hourly", at(0), at(180));
  archive.addFile("/CODE/IONO/PRD/COD0OPSP0D_20241350000_01D_01H_GIM.INX.gz", flatMap(20));
  const paths = simulation.stations.flatMap((station) => {
    const cut = (_, end) => bytesOf(simulation.observationFile(station, end - 600, end - 1));
    return archive.addStation("igs-hourly", `${station.id}00SIM`, cut, at(0), at(120));
  });
  const live = await startLive(
    [archive],
    [{ name: "world", ...PRESETS.africa, observations: PRESETS.africa.observations.slice(0, 1), streams: [] }],
  );
  return { archive, live, paths };
}

test("a file is fetched and stored once for all the regions that it lies in, three at a time", async () => {
  const { archive, live, paths } = await startWorld();
  archive.mischief = (path) =>
    paths.includes(path) ? (response, body) => setTimeout(() => response.end(body), 100) : undefined;
  for (const minutes of [125, 130]) await live.tickAt(at(minutes));

  const [europe, africa] = await Promise.all(["europe", "africa"].map((name) => live.drain(name)));
  expect([idsOf(europe), idsOf(africa)]).toEqual([
    ["BOTH", "EURO"],
    ["AFRI", "BOTH"],
  ]);
  expect([europe.grid.epoch, africa.grid.epoch]).toEqual([at(119), at(119)]);
  // A station's newest file is also read for its position.
  expect(paths.map((path) => archive.requests.filter((request) => request.path === path).length)).toEqual([
    1, 2, 1, 2, 1, 2,
  ]);
  expect(archive.requests.filter(({ path }) => path.includes("BRDC00WRD"))).toHaveLength(1);
  expect(archive.mostAtOnce).toBeLessThanOrEqual(3);
  const { STORE } = await storeOf(live);
  expect((await STORE.list({ prefix: "observations/" })).objects).toHaveLength(paths.length);
});

test("a region with no station is healthy, answers from the global map, and wakes four times an hour", async () => {
  const { live } = await startWorld();
  for (const minutes of [125, 130]) await live.tickAt(at(minutes));
  const before = (await live.drain("oceania")).counters;
  for (let minutes = 135; minutes <= 190; minutes += 5) await live.tickAt(at(minutes));
  const { counters } = await live.drain("oceania");
  expect([counters.steps, counters.gridsPublished - before.gridsPublished]).toEqual([0, 4]);

  await expectMapInSydney(live, at(190));
  const { regions } = await (await fetch(`${live.url}/health`)).json();
  expect(regions.find(({ region }) => region === "oceania").health).toBe("idle");
});

test("in a replay too, a region with no station answers from the global map", async () => {
  const service = await startService({ mode: "replay", region: "world" });
  onTestFinished(() => service.close());
  const simulation = new Simulation({ stations: [site("EURO", 55, 10)] });
  const files = [simulation.observationFile("EURO", at(0), at(10)), ...simulation.productFiles(at(0), at(60))];
  for (const file of [...files, { name: "map", chunks: [flatMap(20)] }]) await service.operator.upload(file);
  await service.rebuildAll();
  await expectMapInSydney(service, at(10));
});

test("namesakes are kept apart, and an antenna's two names are joined, in files and streams alike", async () => {
  const simulation = new Simulation({
    stations: [site("LEON", 50.9, 4.7), site("SPAN", 42.6, -5.7), site("APEL", 52.2, 6)],
  });
  const feed = async (names) => {
    const live = await startLive([], [{ name: "europe", observations: [], products: [] }], { mirrors: {} });
    await live.setClock(at(15));
    for (const file of simulation.productFiles(START, at(60))) await live.operator.upload(file);
    for (const station of simulation.stations) {
      const text = Buffer.from(bytesOf(simulation.observationFile(station, at(0), at(10)))).toString();
      await live.operator.upload({ name: "file", chunks: [Buffer.from(text.replace(/^SPAN/m, names.file))] });
    }
    const rename = (batch) => ({ ...batch, station: names[batch.station] ?? batch.station });
    await live.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(5), at(15), rename)]);
    return { live, status: await live.drain() };
  };
  const [plain, confusing] = [await feed({ file: "SPAN" }), await feed({ file: "LEON", SPAN: "LEON", APEL: "APEL0" })];
  expect(confusing.status.stations).toMatchObject(
    ["APEL", "LEON", "LEON-43N006W"].map((station) => ({ station, state: "used", via: "stream" })),
  );
  expect(confusing.status.grid.rays).toBe(plain.status.grid.rays);
  const [ours, theirs] = await Promise.all([confusing, plain].map(({ live }) => askOverhead(live, at(15))));
  expect(ours.satellites[0].tecu).toBeCloseTo(theirs.satellites[0].tecu, 1);
});

test("a sparse region's range filter also uses other regions' stations, and its image does not", async () => {
  const simulation = new Simulation({ stations: [site("EURO", 55, 10), site("AFRI", -5, 20)] });
  const service = await replaySimulation(simulation, at(0), at(15), { region: "europe;africa" });
  onTestFinished(() => service.close());
  const { stations, ranges } = await service.operator.status();
  const inView = simulation.epochs("EURO", at(14), at(15))[1].satellites.length;
  expect(idsOf({ stations })).toEqual(["EURO"]);
  expect(ranges.systems.reduce((sum, { satellites }) => sum + satellites, 0)).toBeGreaterThan(inView);
});
