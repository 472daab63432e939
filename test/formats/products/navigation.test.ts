import { describe, expect, it } from "vitest";
import { headerLine } from "../../../src/formats/rinex/header.ts";
import { readNavigation } from "../../../src/formats/rinex/navigation.ts";
import { ecefToGeodetic } from "../../../src/gnss/frames.ts";
import { BroadcastOrbits, ephemerisState } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { gps, readShared, readText } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { glonassRecord, keplerRecord, NAVIGATION, navigationFile, recordLines } from "./samples.ts";

const read = (text) => readText(readNavigation, text);
const readRecords = (...records) => read(navigationFile("3.05", [], ...records));

describe("RINEX navigation", () => {
  it("reads records with blank and absent spare fields, and dates the header by them", async () => {
    const { ephemerides, klobuchar, galileo, utcOffsets, problems } = await read(NAVIGATION);
    expect(problems).toEqual([]);
    expect(ephemerides.map(({ id }) => id)).toEqual(["G05", "G05", "E11", "R07"]);
    expect(klobuchar[0].value.beta).toEqual([90_112, 16_384, -196_610, -65_536]);
    expect(galileo).toEqual([{ time: gps(2021, 1, 7, 2), value: [50.25, 0.125, 0.0039063] }]);
    // The header's week, 91, is 2139 in eight bits.
    expect(utcOffsets).toEqual([
      { system: "G", time: gps(2021, 1, 8, 19, 56, 48), biasS: -2.7939677238e-9, driftSPerS: 3.552713679e-15 },
    ]);
  });

  it.each(["4.00", "4.01", "4.02"])("reads version %s and passes over the records it does not use", async (version) => {
    const { ephemerides, galileo, unusedRecords, problems } = await read(
      navigationFile(
        version,
        [],
        ["> EPH G05 CNAV", ...keplerRecord("G05", 2), "     0.000000000000e+00"],
        ["> EPH G05 LNAV", ...keplerRecord("G05", 4)],
        ["> ION E11 IFNV", ...recordLines("    2021 01 07 03 00 00", [60, 0.5, 0.01, 0])],
        ["> ION J02 LNAV WIDE", ...recordLines("    2021 01 07 03 00 00", [1, 2, 3, 4, 5, 6, 7, 8])],
      ),
    );
    expect([problems, unusedRecords]).toEqual([[], 2]);
    expect(ephemerides).toMatchObject([{ id: "G05", toe: gps(2021, 1, 7, 4) }]);
    expect(galileo).toEqual([{ time: gps(2021, 1, 7, 3), value: [60, 0.5, 0.01] }]);
  });

  it("gives no coefficients where they are absent or all zero", async () => {
    const zeros = [["GAL    0.0000E+00  0.0000E+00  0.0000E+00  0.0000E+00", "IONOSPHERIC CORR"]];
    const file = await read(navigationFile("3.04", zeros, keplerRecord("G05", 2)));
    expect(file).toMatchObject({ klobuchar: [], galileo: [], problems: [] });
  });

  it.each([
    ["another satellite's orbit", { node: -2 }, /contradicts/],
    ["a clock that is a microsecond off", { clock: 1.01e-4 }, /contradicts/],
    ["an impossible orbit", { eccentricity: 0.9 }, /eccentricity, 0.9, is out of range/],
    ["a blank element", { inclination: null }, /inclination is missing/],
    ["a toe of another day", { toe: 7200 }, /toc to toe/],
  ])("drops a record with %s and names its line", async (_, changes, reason) => {
    const { ephemerides, problems } = await readRecords(
      ...[0, 2, 4, 6].map((hour) => keplerRecord("G05", hour, hour === 2 ? changes : {})),
    );
    expect(ephemerides.map(({ toe }) => (toe - gps(2021, 1, 7)) / 3600)).toEqual([0, 4, 6]);
    expect(problems).toEqual([{ file: "sample", line: 11, reason: expect.stringMatching(reason) }]);
  });

  it("keeps both sides of a manoeuvre, and the unhealthy record between them", async () => {
    const changes = { 4: { health: 63, node: 1.21 }, 6: { node: 1.22 }, 8: { node: 1.22 } };
    const { ephemerides, problems } = await readRecords(
      ...[0, 2, 4, 6, 8].map((hour) => keplerRecord("G05", hour, changes[hour])),
    );
    expect(problems).toEqual([]);
    expect(ephemerides.map(({ healthy }) => healthy)).toEqual([true, true, false, true, true]);
  });

  it.each([
    ["has lost a line", (lines) => lines.toSpliced(2, 1), /7 lines/],
    ["is shifted, which would lose a sign", (lines) => lines.with(6, `   -${lines[6].slice(5)}`), /shifted/],
    ["holds NaN", (lines) => lines.with(1, lines[1].slice(0, 61) + "NaN".padStart(19)), /not a number/],
    ["overflows", (lines) => lines.with(1, lines[1].slice(0, 61) + "1.0e+999".padStart(19)), /not a number/],
    ["has a line cut inside a number", (lines) => lines.with(2, lines[2].slice(0, -1)), /cut short/],
  ])("drops a record that %s, and reads on", async (_, spoil, reason) => {
    const { ephemerides, problems } = await readRecords(spoil(keplerRecord("G05", 2)), keplerRecord("G06", 2));
    expect(ephemerides).toMatchObject([{ id: "G06" }]);
    expect(problems).toMatchObject([{ line: 3, reason: expect.stringMatching(reason) }]);
  });

  it("keeps I/NAV and F/NAV apart, and gets one E1 clock from either", async () => {
    const { ephemerides } = await readRecords(
      keplerRecord("E11", 2, { eccentricity: 0, sources: 258, clock: 1e-4 + 4e-9, delay: 4e-9, secondDelay: 0 }),
      keplerRecord("E11", 2, { eccentricity: 0, sources: 517, clock: 1e-4 + 6e-9, delay: 4e-9, secondDelay: 6e-9 }),
    );
    expect(ephemerides.map(({ message }) => message)).toEqual(["FNAV", "INAV"]);
    const time = gps(2021, 1, 7, 2);
    for (const each of ephemerides) expect(ephemerisState(each, time).clockS - each.groupDelayS).toBeCloseTo(1e-4, 15);
    expect(new BroadcastOrbits(ephemerides).ephemerisAt("E11", time).message).toBe("INAV");
  });

  it("judges health by each system's rule", async () => {
    const { ephemerides } = await readRecords(
      keplerRecord("J02", 2, { health: 1 }),
      keplerRecord("J03", 2, { health: 63 }),
      keplerRecord("E11", 2, { sources: 258, accuracy: -1 }),
    );
    expect(ephemerides.map(({ healthy }) => healthy)).toEqual([true, false, false]);
  });

  it("moves GLONASS from UTC by the leap seconds of its date, with no header to say so", async () => {
    const { ephemerides } = await readRecords(glonassRecord("2016 12 31 23 45 00", 252), [
      ...glonassRecord("2017 01 01 00 15 00"),
      "     1.830000000000e+02",
    ]);
    expect(ephemerides).toMatchObject([
      { toe: gps(2016, 12, 31, 23, 45, 17), channel: -4, positionM: { x: 25_510_000, y: 0, z: 0 } },
      { toe: gps(2017, 1, 1, 0, 15, 18), channel: -4 },
    ]);
  });

  it("adds BeiDou's 14 s once, and leaves the orbit where the same elements put it 14 s earlier in GPS time", async () => {
    const { ephemerides } = await readRecords(keplerRecord("C20", 2, { secondDelay: 0 }), keplerRecord("G20", 2));
    expect(ephemerides[0]).toMatchObject({ toe: gps(2021, 1, 7, 2, 0, 14), toc: gps(2021, 1, 7, 2, 0, 14) });
    const [beidou, navstar] = ephemerides.map((each) => ephemerisState(each, each.toe).positionM);
    // The two systems' rotation rates part them by 14 m this late in the week. Fourteen seconds would be 25 km.
    expect(Math.hypot(beidou.x - navstar.x, beidou.y - navstar.y)).toBeLessThan(20);
  });

  it.each(["C03", "C59", "C62"])("holds the geostationary %s still over the equator", async (id) => {
    const geostationary = { rootAxis: 6493.394, eccentricity: 0, inclination: (5 * Math.PI) / 180, secondDelay: 0 };
    const node = (Math.PI + 7.292115e-5 * 352_800) % (2 * Math.PI);
    const [ephemeris] = (await readRecords(keplerRecord(id, 2, { ...geostationary, node }))).ephemerides;
    const [first, later] = [0, 3600].map((s) => ecefToGeodetic(ephemerisState(ephemeris, ephemeris.toe + s).positionM));
    expect(ephemeris.message).toBe("D2");
    expect(Math.hypot(first.latRad, later.latRad, later.lonRad - first.lonRad)).toBeLessThan(1e-6);
  });

  it.each([0, 91, 2138])("takes the week from the date, whatever the week field says (%i)", async (week) => {
    const { ephemerides } = await readRecords(keplerRecord("G05", 0, { week, date: "2021 01 09 23 59 44", toe: 0 }));
    expect(ephemerides[0].toe).toBe(gps(2021, 1, 10));
  });

  it("reads files joined end to end, and refuses an unknown version", async () => {
    const joined = await read(NAVIGATION + navigationFile("4.00", [], ["> EPH G09 LNAV", ...keplerRecord("G09", 2)]));
    expect([joined.ephemerides.length, joined.problems]).toEqual([5, []]);
    await expect(read(navigationFile("5.00", []))).rejects.toThrow(/sample:1: .*version "5.00"/);
    const headerOnly = headerLine("     3.04           N: GNSS NAV DATA", "RINEX VERSION / TYPE");
    expect((await read(headerOnly)).problems[0].reason).toMatch(/END OF HEADER/);
  });
});

describeShared("real navigation files", () => {
  const readReal = (name) => readShared(readNavigation, `formats/rinex-nav/${name}`);

  it("puts every field of a record in its place", async () => {
    expect((await readReal("07590920.05n")).ephemerides[0]).toEqual({
      ...{ kind: "kepler", id: "G01", message: "LNAV", healthy: true, issue: 140, accuracyM: 1 },
      ...{ toe: gps(2005, 4, 2, 2), toc: gps(2005, 4, 2, 2), groupDelayS: -3.25962901115e-9, secondGroupDelayS: 0 },
      ...{ clockBiasS: 3.96659597754e-4, clockDriftSPerS: 1.70530256582e-12, clockDriftRateSPerS2: 0 },
      ...{ sqrtSemiMajorAxisSqrtM: 5153.63647842, eccentricity: 5.95761800651e-3, perigeeRad: -1.65049681327 },
      ...{ meanAnomalyRad: 2.87153499034, meanMotionDeltaRadS: 4.02659638965e-9 },
      ...{ inclinationRad: 0.983391914449, inclinationRateRadS: -8.5717856424e-12 },
      ...{ nodeRad: -2.49318481774, nodeRateRadS: -7.88997134293e-9, crcM: 309.375, crsM: -52.1875 },
      ...{ cucRad: -2.67662107944e-6, cusRad: 4.17418777943e-6, cicRad: 1.06170773506e-7, cisRad: -9.31322574615e-8 },
    });
  });

  // biome-ignore format: one file a line
  it.each([
    ["07590920.05n", 162, { id: "G01", toe: gps(2005, 4, 2, 2), crsM: -52.1875 }],
    ["brdc1180.21n", 105, { id: "G06", toc: gps(2021, 4, 28, 17, 59, 44), sqrtSemiMajorAxisSqrtM: 5153.75527 }],
    ["amel0010.21g", 6, { id: "R01", toe: gps(2020, 12, 31, 23, 45, 18), channel: 1, clockBiasS: 7.28257000446e-5 }],
    ["ceda2100.18e", 29, { id: "E05", message: "INAV", toe: gps(2018, 7, 29, 2, 50), secondGroupDelayS: -1.862645149231e-9 }],
    ["BRDC00GOP_R_20210010000_01D_MN.rnx.gz", 3, { id: "C01", message: "D2", toe: gps(2021, 1, 1, 0, 0, 14), groupDelayS: -5.4e-9 }],
    ["ESBC00DNK_R_20201770000_01D_MN.rnx.gz", 2741, { id: "J01", toe: gps(2020, 6, 25, 11), eccentricity: 0.07578011264559 }],
    ["invalid-but-accepted.n", 3, { id: "R01", toe: gps(2022, 3, 1, 0, 45, 18), clockBiasS: 7.14510679245e-6 }],
    ["BRDC00IGS_R_20201360000_01D_MN.rnx", 4, { id: "E24", message: "INAV", clockBiasS: 5.45552029507e-3 }],
    ["KMS300DNK_R_20221591000_01H_MN.rnx.gz", 199, { id: "C05", toe: gps(2022, 6, 8, 9, 0, 14), secondGroupDelayS: -9.2e-9 }],
    ["BRD400DLR_S_20230710000_01D_MN.rnx.gz", 8665, { id: "E01", message: "FNAV", toe: gps(2023, 3, 12), crsM: 154.75 }],
  ])("reads %s", async (name, count, record) => {
    const { ephemerides, problems } = await readReal(name);
    expect([problems, ephemerides.length]).toEqual([[], count]);
    expect(ephemerides).toContainEqual(expect.objectContaining(record));
  });

  it("reads ionosphere coefficients wherever a version keeps them", async () => {
    expect((await readReal("CGIM0010.17N")).klobuchar).toEqual([
      {
        time: gps(2017, 1, 1),
        value: { alpha: [1.2821e-8, -9.6222e-9, -3.5982e-7, -6.0901e-7], beta: [108_400, -131_970, -263_310, 405_700] },
      },
    ]);
    expect(await readReal("ceda2100.18e")).toMatchObject({
      klobuchar: [],
      galileo: [{ value: [49.25, 0.20703, 0.0040283] }],
    });
    expect(await readReal("BRDC00GOP_R_20210010000_01D_MN.rnx.gz")).toMatchObject({
      klobuchar: [{ value: { alpha: [7.4506e-9, -1.4901e-8, -5.9605e-8, 1.1921e-7] } }],
      galileo: [{ time: gps(2021, 1, 1, 0, 0, 14), value: [66.25, -0.16406, -0.0024719] }],
    });
    expect(await readReal("Example_table_A41_Rinex402.n")).toMatchObject({
      problems: [],
      klobuchar: [{ time: gps(2021, 7, 5, 23, 30, 42), value: { beta: [92_160, 131_072, -65_536, -524_288] } }],
      galileo: [{ time: gps(2021, 7, 5, 0, 11, 4), value: [54.5, 0.359375, 0.01358032226562] }, {}],
      utcOffsets: [
        { system: "E", biasS: -1.862645149231e-9 },
        { system: "G", driftSPerS: -1.15463194561e-14 },
      ],
    });
  });

  it("finds the record of an IGS merge whose toe is 16 s off", async () => {
    const { ephemerides, problems } = await readShared(readNavigation, "data/storm-2003-302/input/brdc3020.03n.gz");
    expect(problems).toMatchObject([{ line: 1305, reason: expect.stringContaining("G07") }]);
    expect(ephemerides).toContainEqual(expect.objectContaining({ id: "G07", toe: gps(2003, 10, 29, 10) }));
  });
});
