// Finding and fetching an archive's files through cron, queue and alarm, in workerd.
import { expect, onTestFinished, test, vi } from "vitest";
import { formatIonex } from "../../../src/formats/ionex/write.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { GLOBAL_PRODUCTS, PRESETS } from "../../../src/workers/builder/archives/presets.ts";
import { askOverhead, startArchive, startLive, storeOf } from "./support/live.ts";
import { broadcastPath } from "./support/mock-archive.ts";
import { startProbed } from "./support/probed-service.ts";
import { bytesOf, stockArchive } from "./support/simulated-archive.ts";

const NEW_YEAR = gpsFromCalendar({ year: 2025, month: 1, day: 1, hour: 0, minute: 0, second: 0 });
const at = (minutes) => addSeconds(NEW_YEAR, 60 * minutes);

const fileRequests = (archive) => archive.requests.filter(({ path }) => /(_MO\.crx|\dd)\.gz$/.test(path));

/** A preset's region with only some of its archives, which spares the test the others' empty listings. */
const regionWith = (name, stations, ...archives) => ({
  name,
  stations,
  observations: PRESETS[name].observations.filter((source) => archives.includes(source.name)),
  products: GLOBAL_PRODUCTS.slice(0, 1),
});

/** Files that hold only their last ten minutes, of these stations: `[id, latDeg, lonDeg]`. */
function stockBriefly(archive, layout, sites, until, delayS) {
  const stations = sites.map(([id, latDeg, lonDeg]) => ({ id, latDeg, lonDeg, heightM: 0 }));
  const simulation = new Simulation({ stations, centre: stations[0] });
  stockArchive(archive, new Simulation({ stations: [] }), layout, at(0), until);
  return stations.flatMap((station) => {
    const cut = (_, end) => bytesOf(simulation.observationFile(station, end - 600, end - 1));
    return archive.addStation(layout, `${station.id}00SIM`, cut, at(0), until, delayS);
  });
}

test("two regions discover their stations from S3 listings, thin them, and share one isolate's filter", async () => {
  const archive = await startArchive();
  const networks = { "united-states": [39, -97, "noaa-hourly"], australia: [-26, 134, "ga-hourly"] };
  for (const [latDeg, lonDeg, layout] of Object.values(networks)) {
    // Three far apart, each with a neighbour; and one on a far island.
    const [norths, easts] = [
      [0, 0.1, 8, 8, 0, 0.1, 0],
      [-10, -10, 0, 0.1, 10, 10, 45],
    ];
    stockBriefly(
      archive,
      layout,
      norths.map((north, i) => [`S00${i}`, latDeg + north, lonDeg + easts[i]]),
      at(60),
    );
  }
  const live = await startLive(
    [archive],
    Object.entries(networks).map(([name, [, , layout]]) => regionWith(name, { discover: 3 }, layout)),
  );
  // One tick is enough: the listings are read again as soon as the last station is located.
  await live.tickAt(at(125));
  for (const [name, [latDeg, lonDeg]] of Object.entries(networks)) {
    const { stations } = await live.drain(name);
    expect(stations.map(({ station }) => Number(station.slice(1)) >> 1)).toEqual([0, 1, 2]);
    const { grid } = await askOverhead({ url: live.url, region: { centre: { latDeg, lonDeg } } }, at(60));
    expect(grid).toMatchObject({ region: name, ageSeconds: 60 });
  }
  // Each station was located once, and only the chosen were read.
  expect(fileRequests(archive).filter(({ status }) => status() === 200)).toHaveLength(2 * (7 + 3));
});

test("a region publishes from the stations located so far, and each country has one among the first", async () => {
  const archive = await startArchive();
  const simulation = new Simulation({ stations: [{ id: "ZZZZ", latDeg: 0, lonDeg: 20, heightM: 0 }] });
  const cut = (_, end) => bytesOf(simulation.observationFile("ZZZZ", end - 600, end - 1));
  stockArchive(archive, new Simulation({ stations: [] }), "igs-hourly", at(0), at(60));
  for (let index = 100; index < 150; index++)
    archive.addStation("igs-hourly", `A${index}00AUS`, () => "", at(0), at(60));
  archive.addStation("igs-hourly", "ZZZZ00GAB", cut, at(0), at(60));
  // The last of the others is not answered until the end, so discovery cannot finish.
  const held = [];
  archive.mischief = (path) => (path.includes("A14900AUS") ? (response) => held.push(response) : undefined);
  const live = await startLive([archive], [regionWith("africa", { discover: 50 }, "igs-hourly")]);
  archive.now = at(65);
  await live.setClock(at(65));
  await live.tick();
  const gridOf = async () => live.probe({ ring: "africa" }).then(async () => (await live.operator.status()).grid);
  await vi.waitUntil(async () => held.length > 0 && (await gridOf()), { timeout: 120_000, interval: 100 });
  expect(fileRequests(archive).findIndex(({ path }) => path.includes("ZZZZ"))).toBeLessThan(20);
  held[0].end();
  await live.drain();
});

test("files that a listing does not show are sampled until they appear, and then all are fetched at once", async () => {
  const archive = await startArchive();
  const sites = Array.from({ length: 12 }, (_, i) => [`S0${10 + i}`, 35 + (i % 3) * 4, -110 + 3 * i]);
  const paths = stockBriefly(archive, "noaa-hourly", sites, at(60), 20 * 60);
  // A station's folder is there all day.
  for (const path of paths) archive.addFile(path.replace(/[^/]*$/, "log.txt"), Buffer.alloc(0));
  const region = regionWith(
    "united-states",
    sites.map(([id]) => id),
    "noaa-hourly",
  );
  const live = await startLive(
    [archive],
    [{ ...region, observations: [{ ...region.observations[0], lookBackHours: 0.5 }] }],
  );
  const asked = (status) =>
    archive.requests.filter((request) => /\d[do]\.gz$/.test(request.path) && request.status() === status);
  for (const minutes of [65, 70, 75]) await live.tickAt(at(minutes));
  // At each tick two stations, each under its two names.
  expect(asked(404)).toHaveLength(3 * 2 * 2);
  const { stations } = await live.tickAt(at(80));
  expect([stations.length, asked(200).length, asked(404).length]).toEqual([12, 12, 12]);
});

test("a file of real-time maps replaces the predicted ones, and each of its maps is stored once", async () => {
  const archive = await startArchive();
  const layout = {
    shellHeightM: 450e3,
    southDeg: -90,
    westDeg: -180,
    latStepDeg: 22.5,
    lonStepDeg: 45,
    rows: 9,
    columns: 9,
  };
  const mapsOf = (tecu, ...minutes) => {
    const maps = minutes.map((minute) => ({
      ...layout,
      time: at(minute),
      tecu: new Float32Array(81).fill(tecu),
      rmsTecu: null,
    }));
    return Buffer.from([...formatIonex(maps, ["SIMULATED"])].join(""));
  };
  const LIVE = "/tomion/real-time/quick/last_results/usrg0010.25i.Z";
  archive.addFile("/CODE/IONO/PRD/COD0OPSP0D_20250010000_01D_01H_GIM.INX.gz", mapsOf(20, 0, 120, 240));
  archive.addFile(LIVE, mapsOf(45, 0, 15, 30, 45, 60));
  const products = GLOBAL_PRODUCTS.filter(({ name }) => name === "map-today");
  const live = await startLive([archive], [{ name: "africa", observations: [], products }], {
    openProducts: ["upc-map"],
  });
  await live.tickAt(at(65));
  const { satellites } = await askOverhead(live, at(60), { satellites: [{ id: "G01", azimuth: 0, elevation: 90 }] });
  expect(satellites[0]).toMatchObject({ source: "ionex", tecu: expect.closeTo(45, 0) });

  const { STORE } = await storeOf(live);
  const versions = async () => (await STORE.list({ prefix: "products/" })).objects.map(({ version }) => version);
  const before = await versions();
  archive.addFile(LIVE, mapsOf(45, 0, 15, 30, 45, 60, 75));
  await live.tickAt(at(80));
  expect((await versions()).filter((version) => !before.includes(version))).toHaveLength(1);
});

test("an operator's own archive, with no listing: each file is fetched once, and products conditionally", async () => {
  const archive = await startArchive();
  stockArchive(archive, new Simulation({ stations: 2 }), "ga-highrate", at(0), at(30));
  const urls = [`${archive.url}/public/highrate/{Y}/{D}/{HH}/{ID}_S_{Y}{D}{HH}{MM}_15M_01S_MO.crx.gz`];
  const observations = [{ name: "own", minutes: 15, lookBackHours: 0.25, urls }];
  const live = await startLive(
    [archive],
    [{ name: "own", centre: [50, 15], stations: ["S00100SIM", "S00200SIM"], observations }],
  );
  for (const minutes of [20, 25, 30]) await live.tickAt(at(minutes));
  const { grid } = await live.tickAt(at(35));

  expect(grid.epoch).toBe(at(29));
  expect(fileRequests(archive).map(({ status }) => status())).toEqual([200, 200, 200, 200]);
  const broadcasts = archive.requests.filter(({ path }) => path === broadcastPath(NEW_YEAR));
  expect(broadcasts.map(({ status }) => status())).toEqual([200, 304]);
});

test("with products but no observations yet, satellites are still answered, from a fallback", async () => {
  const archive = await startArchive();
  stockArchive(archive, new Simulation({ stations: [] }), "euref-hourly", at(0), at(60));
  const live = await startLive([archive], [{ name: "europe" }]);
  expect((await live.tickAt(at(25))).grid).toBeNull();
  expect((await askOverhead(live, at(25), { satellites: undefined })).satellites[0].source).toBe("ntcm");
});

test("a 15-minute file that comes 50 minutes late is used, unless the hourly file has brought its data", async () => {
  const archive = await startArchive();
  const simulation = new Simulation({ stations: 2 });
  stockArchive(archive, new Simulation({ stations: [] }), "euref-hourly", at(0), at(60));
  const [late, alsoHourly] = simulation.stations.map((station) => {
    const cut = (start, end) => bytesOf(simulation.observationFile(station, Math.max(start, at(45)) - 1, end - 1));
    return (layout, from, delayS) => archive.addStation(layout, `${station.id}00SIM`, cut, from, at(60), delayS)[0];
  });
  const wanted = [late("euref-highrate", at(45), 3000), alsoHourly("euref-hourly", at(0))];
  alsoHourly("euref-highrate", at(45), 3000);
  const live = await startLive([archive], [regionWith("europe", ["S001", "S002"], "bkg-hourly", "bkg-15-minute")]);
  const stationsAt = async (minutes) => (await live.tickAt(at(minutes))).stations.map(({ station }) => station);

  expect([await stationsAt(65), await stationsAt(105), await stationsAt(125)]).toEqual([
    ["S002"],
    ["S002"],
    ["S001", "S002"],
  ]);
  expect(fileRequests(archive).map(({ path }) => path)).toEqual(wanted.toReversed());
});

test("a key in an archive's address reaches neither the log nor the rejects when the request fails", async () => {
  const archive = await startArchive();
  // The runtime's error for too many redirects lists every address.
  archive.mischief = () => (response) => response.writeHead(302, { location: "/orbits?key=SECRET" }).end();
  const products = [{ name: "orbits", everyMinutes: 60, urls: [`${archive.url}/orbits?key=SECRET`] }];
  const lines = [];
  const config = { regions: [{ name: "europe", observations: [], products }] };
  const service = await startProbed({ config, onLog: (line) => lines.push(line) });
  onTestFinished(() => service.close());
  await service.tick();
  await service.drain();
  const { rejects } = await service.operator.call("GET", "/v1/rejects");
  expect(rejects).toMatchObject([{ kind: "dead-letter", reason: expect.stringContaining("/orbits") }]);
  await expect.poll(() => lines.join()).toContain("dead-letter");
  expect(JSON.stringify([lines, rejects])).not.toContain("SECRET");
});
