import { describe, expect, test } from "vitest";
import { addSeconds, gpsFromCalendar } from "../../src/gnss/time.ts";
import { configOf, parseConfig } from "../../src/pipeline/archives/config.ts";
import { planJobs } from "../../src/pipeline/archives/jobs.ts";
import { listingOf } from "../../src/pipeline/archives/templates.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { askOverhead, startArchive, startLive } from "./support/live.ts";
import { broadcastPath } from "./support/mock-archive.ts";
import { stockArchive } from "./support/simulated-archive.ts";

const NEW_YEAR = gpsFromCalendar({ year: 2025, month: 1, day: 1, hour: 0, minute: 0, second: 0 });
const at = (minutes) => addSeconds(NEW_YEAR, 60 * minutes);

describe("configuration", () => {
  test("by default, Europe's 90 stations are read from BKG, under last year's names just after New Year", () => {
    const [europe] = configOf({}).regions;
    expect(new Set(europe.stations).size).toBe(90);
    const urls = planJobs(europe, at(5)).flatMap((job) => job.urls);
    const bkg = "https://igs.bkg.bund.de/root_ftp";
    expect(urls).toEqual(
      expect.arrayContaining([
        `${bkg}/EUREF/nrt/366/23/{ID}_{*}_20243662300_01H_30S_MO.crx.gz`,
        `${bkg}/IGS/highrate/2024/366/x/{ID}_{*}_20243662345_15M_01S_MO.crx.gz`,
        `${bkg}/IGS/BRDC/2025/001/BRDC00WRD_S_20250010000_01D_MN.rnx.gz`,
        `${bkg}/MGEX/BRDC/2024/366/BRDM00DLR_S_20243660000_01D_MN.rnx.gz`,
        "https://download.aiub.unibe.ch/CODE/IONO/PRD/COD0OPSP1D_20250020000_01D_01H_GIM.INX.gz",
      ]),
    );
    expect(urls.filter((url) => url.includes("_20250010000_01H_30S"))).toEqual([]);
  });

  const source = { name: "own", minutes: 60, urls: ["https://example.org/{ssss}{D}{h}.{yy}o"] };
  const own = (more, sourceMore = {}) => ({
    regions: [
      { name: "alps", centre: [46, 10], stations: ["ZIM2"], observations: [{ ...source, ...sourceMore }], ...more },
    ],
  });

  test.each([
    [{ regions: [{ name: "asia" }] }, /no region "asia"/],
    [{ regions: [{ name: "europe" }, { name: "europe" }] }, /listed twice/],
    [own({ center: [1, 2] }), /regions\[0\].*"center"/],
    [own({}, { minutes: 7 }), /observations\[0\]\.minutes/],
    [own({}, { urls: ["ftp://example.org/{ssss}"] }), /urls\[0\]: must be an http/],
    [own({}, { urls: ["https://me:secret@example.org/{ssss}"] }), /no login/],
    [own({}, { urls: ["https://example.org/{ssss}{DOY}"] }), /source own: unknown placeholder \{DOY\}/],
    [own({}, { urls: ["https://example.org/{D}"] }), /needs \{ID\}/],
    [own({}, { urls: ["https://example.org/{ID}"] }), /nine-character/],
    [own({ stations: { discover: 5 } }), /needs a listing/],
  ])("names the fault in %j", (config, message) => {
    expect(() => parseConfig(JSON.stringify(config), "slantwise.json")).toThrow(message);
  });

  test("a listing's entries can name only files of the template's own shape and folder", () => {
    const { folder, fileOf } = listingOf("https://example.org/a/{ID}_{*}_1.gz");
    expect(fileOf("BRUX00BEL_R_1.gz")).toEqual({ station: "BRUX", url: `${folder}BRUX00BEL_R_1.gz` });
    for (const entry of ["BRUX00BEL_R_1.gz.md5", "BRUX00BEL_R_1xgz", "BRUX00BEL_?x=_1.gz", ".."])
      expect(fileOf(entry)).toBeNull();
  });
});

describe("in workerd", () => {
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
});
