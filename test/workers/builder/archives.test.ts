import { describe, expect, onTestFinished, test, vi } from "vitest";
import { groupBy } from "../../../src/gnss/statistics.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { outlook } from "../../../src/node/check/outlook.ts";
import { ArchiveClient } from "../../../src/workers/builder/archives/client.ts";
import { configOf, parseConfig } from "../../../src/workers/builder/archives/config.ts";
import { planJobs } from "../../../src/workers/builder/archives/jobs.ts";
import { DownloadSlots } from "../../../src/workers/builder/archives/schedule/download-slots.ts";
import { renewalS } from "../../../src/workers/builder/archives/station-discovery.ts";
import { archiveName, stationsCalled } from "../../../src/workers/builder/archives/station-names.ts";
import { selectStations } from "../../../src/workers/builder/archives/station-selection.ts";
import { listingOf, withTime } from "../../../src/workers/builder/archives/templates.ts";
import { withCloudflareCache } from "../../support/fetch-cache.ts";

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

test("a template takes the month and its day", () => {
  expect(withTime("{Y}/{mm}/{dd}/{D}/{HH}{MM}", at(-15))).toBe("2024/12/31/366/2345");
  expect(withTime("{mm}{dd}", at(40 * 24 * 60))).toBe("0210");
});

test("the world's regions plan each listing and product once, however many of them read it", () => {
  const jobs = planJobs(configOf({ REGIONS: "world" }).regions, at(5));
  expect(new Set(jobs.map(({ urls }) => urls.join())).size).toBe(jobs.length);
  const readers = (name) => jobs.find(({ id }) => id.startsWith(`${name}/`)).regions.length;
  expect(["broadcast", "igs-hourly", "noaa-hourly", "ga-15-minute"].map(readers)).toEqual([7, 6, 1, 7]);
});

test("a short name stands for one station of each country, and means nothing outside its archive", () => {
  const listed = ["LEON00BEL", "LEON00ESP", "LEON01ESP", "BRUX00BEL"];
  expect(stationsCalled("LEON", listed)).toEqual(["LEON00BEL", "LEON00ESP"]);
  expect(stationsCalled("leon01esp", listed)).toEqual(["LEON01ESP"]);
  expect(stationsCalled("LEON00MEX", listed)).toEqual([]);
  expect(archiveName("leon", "https://a.example/x")).not.toBe(archiveName("leon", "https://b.example/x"));
});

describe("station selection", () => {
  const centre = { latDeg: 0, lonDeg: 0 };
  const ring = (prefix, count, radiusDeg) =>
    Array.from({ length: count }, (_, i) => ({
      station: prefix + i,
      latDeg: radiusDeg * Math.sin((2 * Math.PI * i) / count),
      lonDeg: radiusDeg * Math.cos((2 * Math.PI * i) / count),
      isSelected: false,
    }));
  const kindsOf = (stations) => stations.map((station) => station[0]).join("");

  test("a fifth of the stations lie far from the centre, or more if the middle cannot fill them, and none outside", () => {
    const others = [...ring("F", 20, 35), ...ring("X", 5, 80)];
    expect(kindsOf(selectStations([...ring("C", 20, 10), ...others], 10, centre))).toBe("CCCCCCCCFF");
    expect(kindsOf(selectStations([...ring("C", 3, 10), ...others], 10, centre))).toBe("CCCFFFFFFF");
  });

  test("of two stations side by side, the one with 15-minute files is taken", () => {
    const [first, second] = ring("C", 2, 10);
    const beside = { ...second, station: "quick", lonDeg: second.lonDeg + 1, isFrequent: true };
    expect(selectStations([first, second, beside], 2, centre)).toEqual(["C0", "quick"]);
  });

  test("a selected station stays, and a second antenna on its site is not added", () => {
    const [first, ...rest] = ring("C", 3, 10);
    expect(selectStations([first, { ...first, station: "twin", isSelected: true }, ...rest], 9, centre)).toEqual([
      "C1",
      "C2",
      "twin",
    ]);
  });
});

test("three jobs run at once, no job twice, and the slot of a consumer that died expires", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [slots, started] = [new DownloadSlots(), []];
  for (const job of ["a", "a", "b", "c", "d"]) void slots.acquire(job).then(() => started.push(job));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(started).toEqual(["a", "b", "c"]);
  slots.release("b");
  await vi.advanceTimersByTimeAsync(0);
  expect(started.slice(3)).toEqual(["d"]);
  await vi.advanceTimersByTimeAsync(5 * 60_000);
  expect(started.slice(4)).toEqual(["a"]);
});

test("a file that changes is seen to, through a cache like Cloudflare's", async () => {
  let version = 0;
  const cached = withCloudflareCache(async () => new Response(`version ${++version}`));
  vi.stubGlobal("fetch", cached);
  onTestFinished(() => void vi.unstubAllGlobals());
  const url = "https://archive.example/BRDC.rnx.gz";
  const plain = async () => (await cached(url)).text();
  const ours = async () => new Response((await new ArchiveClient(new Map(), 5).get(url)).chunks).text();
  expect([await plain(), await plain(), await ours(), await ours()]).toEqual([1, 1, 2, 3].map((n) => `version ${n}`));
});

test("no region's files come from one host, each has 15-minute ones, and Kadaster's index is not read", () => {
  const { regions } = parseConfig(
    JSON.stringify({ regions: ["world", "united-states", "australia"].map((name) => ({ name })) }),
    "x",
  );
  for (const { name, observations } of regions) {
    expect(new Set(observations.map(({ urls }) => new URL(urls[0]).host)).size, name).toBeGreaterThan(1);
    expect(
      observations.map(({ minutes }) => minutes),
      name,
    ).toContain(15);
  }
  const kadaster = planJobs(regions, at(5)).filter(({ urls }) => urls[0].includes("kadaster"));
  expect(new Set(kadaster.map(({ kind, station }) => `${kind} ${station}`))).toEqual(new Set(["file WSRT00NLD"]));
});

test("UPC's map and Kadaster's ephemerides are off until they are named", () => {
  const sourcesWith = (more) => {
    const [{ products, streams }] = parseConfig(
      JSON.stringify({ regions: [{ name: "africa" }], ...more }),
      "x",
    ).regions;
    return [...products.filter(({ live }) => live), ...streams.filter(({ needsLogin }) => !needsLogin)];
  };
  expect(sourcesWith({})).toEqual([]);
  expect(sourcesWith({ openProducts: ["upc-map"], openCasters: ["kadaster-ephemerides"] })).toMatchObject([
    { urls: [expect.stringContaining("chapman.upc.es")] },
    { url: expect.stringContaining("BCEP00KAD0"), carries: "ephemerides" },
  ]);
});

test("the renewals of 3,000 stations' places are spread over a month", () => {
  const days = Array.from({ length: 3000 }, (_, i) =>
    Math.floor(renewalS(`${i.toString(36).padStart(4, "A")}00AUS`) / 86_400),
  );
  const perDay = [...groupBy(days, (day) => day).values()].map(({ length }) => length);
  expect([perDay.length, Math.max(...perDay) < 150]).toEqual([30, true]);
});

describe("the age of data that check foresees", () => {
  const login = { user: "me", password: "" };
  const linesOf = (config, ...hosts) =>
    outlook(parseConfig(JSON.stringify(config), "x"), new Map(hosts.map((host) => [host, login])));
  const world = { regions: [{ name: "world" }] };

  test("from files, it is a file's span and the archive's delay", () => {
    expect(linesOf(world)).toMatch(
      /africa +up to 70 minutes old, from files; up to 25 near stations with 15-minute files\n/,
    );
    expect(linesOf(world)).toMatch(/north-america .* \(120 from the slowest archive\)/);
  });

  test("the IGS's five streams serve the region of the focus alone, unless the account allows more", () => {
    const streamed = (config) =>
      linesOf(config, "www.igs-ip.net").match(/\S+(?= +1 to 3 minutes old near \d+ streamed)/g);
    expect(streamed(world)).toEqual(["europe"]);
    expect(streamed({ ...world, focus: [35, 139] })).toEqual(["east-asia"]);
    const streams = [{ name: "igs", url: "ntrips://www.igs-ip.net", stations: 7, maxConnections: 50 }];
    expect(streamed({ regions: [{ name: "world", streams }] })).toHaveLength(7);
  });
});
