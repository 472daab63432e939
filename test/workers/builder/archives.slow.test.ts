// Finding and fetching an archive's files through cron, queue and alarm, in workerd.
import { expect, onTestFinished, test } from "vitest";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { askOverhead, startArchive, startLive } from "./support/live.ts";
import { broadcastPath } from "./support/mock-archive.ts";
import { startProbed } from "./support/probed-service.ts";
import { bytesOf, stockArchive } from "./support/simulated-archive.ts";

const NEW_YEAR = gpsFromCalendar({ year: 2025, month: 1, day: 1, hour: 0, minute: 0, second: 0 });
const at = (minutes) => addSeconds(NEW_YEAR, 60 * minutes);

const fileRequests = (archive) => archive.requests.filter(({ path }) => /(_MO\.crx|\dd)\.gz$/.test(path));

test("two regions discover their stations from S3 listings, thin them, and share one isolate's filter", async () => {
  const archive = await startArchive();
  const networks = { "united-states": [39, -97, "noaa-hourly"], australia: [-26, 134, "ga-hourly"] };
  for (const [latDeg, lonDeg, layout] of Object.values(networks)) {
    // Three far apart, each with a neighbour; and one on a far island.
    const offsets = [
      [0, -10],
      [0.1, -10],
      [8, 0],
      [8, 0.1],
      [0, 10],
      [0.1, 10],
      [0, 45],
    ];
    const stations = offsets.map(([north, east], i) => ({
      id: `S00${i}`,
      latDeg: latDeg + north,
      lonDeg: lonDeg + east,
      heightM: 0,
    }));
    stockArchive(archive, new Simulation({ stations, centre: { latDeg, lonDeg } }), layout, at(0), at(60));
  }
  const live = await startLive(
    [archive],
    Object.keys(networks).map((name) => ({ name, stations: { discover: 3 } })),
  );
  await live.tickAt(at(125));
  await live.tickAt(at(130));
  for (const [name, [latDeg, lonDeg]] of Object.entries(networks)) {
    const { stations } = await live.drain(name);
    expect(stations.map(({ station }) => Number(station.slice(1)) >> 1)).toEqual([0, 1, 2]);
    const { grid } = await askOverhead({ url: live.url, region: { centre: { latDeg, lonDeg } } }, at(60));
    expect(grid).toMatchObject({ region: name, ageSeconds: 60 });
  }
  // Each station was surveyed once, and only the chosen were read.
  expect(fileRequests(archive).filter(({ status }) => status() === 200)).toHaveLength(2 * (7 + 3));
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
  await live.tickAt(at(20));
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
  const live = await startLive([archive], [{ name: "europe", stations: ["S001", "S002"] }]);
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
