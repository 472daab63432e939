// NMEA as real receivers write it, posted to the API: each sample from the field, and another of its kind.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readNmea } from "../../../src/formats/receivers/nmea.ts";
import { memoryEdge } from "../../support/edge.ts";
import { sentences } from "../../support/nmea.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { FIXTURE_GRID } from "./support.ts";

const edge = memoryEdge();
const post = (text) => edge.post("/v1/corrections", text);
const field = (name) => readFileSync(sharedPath("field", name), "latin1");
const rmc = (time = "120000", date = "200324") => `GNRMC,${time},A,5048.000,N,00421.000,E,0.0,,${date},,,A`;
const gsv = (talker, numbers, tail = "") =>
  `${talker}GSV,1,1,${numbers.length},${numbers.map((number, at) => `${number},${20 + 5 * at},${(7 * number) % 360},40`)}${tail}`;
const gsa = (talker, numbers, tail = "") =>
  `${talker}GSA,A,3,${Array.from({ length: 12 }, (_, at) => numbers[at] ?? "")},1.8,1.0,1.5${tail}`;
const ids = ({ satellites }) => satellites.map(({ id }) => id);
const counted = ({ satellites }) => ids({ satellites: satellites.filter(({ status }) => status === "ok") });
const postSky = (...bodies) => post(sentences(rmc(), ...bodies));

describeShared("samples from the field", () => {
  test("PQGSV is BeiDou", async () => {
    const found = ids(await post(field("02-pqgsv.nmea")));
    expect(found).toHaveLength(31);
    expect(found.filter((id) => id[0] === "C").join(" ")).toBe("C02 C05 C07 C09 C10 C16 C19 C20 C21 C22 C27 C28 C30");
  });

  test("Galileo and BeiDou may count from 101", async () => {
    const { satellites } = await post(field("03-galileo-101.nmea"));
    expect(satellites).toHaveLength(13);
    expect(satellites.slice(-2)).toMatchObject([
      { id: "E03", elevation: 35, azimuth: 240, status: "ok" },
      { id: "E36", elevation: 20, azimuth: 167, status: "unused" },
    ]);
    expect(ids(await post(field("03-beidou-101.nmea")))).toEqual(["G05", "G13", "G20", "C05", "C11", "C23", "C37"]);
  });

  test("a date 1024 weeks early is named as a rollover", async () => {
    expect((await post(field("10-early.nmea"))).warnings.join()).toMatch(/rollover/);
  });

  test.each(["11-gns-only.nmea", "11-gll-only.nmea"])("%s is a fix", async (name) => {
    expect(await post(field(name))).toMatchObject({ time: "2026-02-06T17:06:00Z", timing: { satellitesUsed: 22 } });
    expect(readNmea(field(name), 0).place).toMatchObject({ latDeg: 41, lonDeg: -112 });
  });

  test.each([
    ["15-unused-satellites.nmea", ["G10", "G13", "G23"], 14.74],
    ["15-sbas.nmea", ["G05", "G13", "G20", "G30"], 16.29],
  ])("%s counts only what the receiver used", async (name, used, correctionNs) => {
    const answer = await post(field(name));
    expect(counted(answer)).toEqual(used);
    expect(answer.timing).toMatchObject({ satellitesUsed: used.length, correctionNs: expect.closeTo(correctionNs, 2) });
  });

  describeProgram("gpsdecode", "against gpsd", () => {
    const LETTERS = { 0: "G", 1: "S", 2: "E", 3: "C", 6: "R" };
    const NAMES = ["03-galileo-101", "11-gns-only", "11-gll-only", "15-sbas", "15-unused-satellites"];

    test.each(NAMES)("%s has the sky that gpsdecode gives", (name) => {
      // Twice over, since gpsd reports a sky when the next cycle has shown where it ends.
      const text = field(`${name}.nmea`);
      const reports = execFileSync("gpsdecode", { input: text + text, encoding: "utf8" })
        .trim()
        .split("\n");
      const { satellites } = reports.map((line) => JSON.parse(line)).findLast((report) => report.satellites);
      const theirs = satellites.filter(({ el, az }) => el || az);
      const idOf = ({ gnssid, svid }) => LETTERS[gnssid] + String(svid % 100).padStart(2, "0");
      const ours = readNmea(text, 0).satellites;
      expect(new Set(ours.map(({ id, azimuthDeg, elevationDeg }) => `${id} ${azimuthDeg} ${elevationDeg}`))).toEqual(
        new Set(theirs.map((entry) => `${idOf(entry)} ${entry.az} ${entry.el}`)),
      );
      // gpsd 3.22 does not match Galileo's 103 in GSA to that in GSV.
      const usedOf = (list, name) =>
        new Set(
          list
            .filter(({ used }) => used)
            .map(name)
            .filter((id) => id[0] !== "E"),
        );
      if (text.includes("GSA")) expect(usedOf(ours, ({ id }) => id)).toEqual(usedOf(theirs, idOf));
    });
  });
});

test("Qualcomm's sentences name their system last, and BeiDou without it", async () => {
  const sky = [gsv("GP", [2]), gsv("PQ", [2, 45], ",0,4"), gsv("PQ", [2], ",0,5"), gsv("PQ", [209, 194])];
  expect(ids(await postSky(...sky))).toEqual(["G02", "C02", "C45", "J02", "C09"]);
  expect(counted(await postSky(...sky, gsa("PQ", [45], ",4"), gsa("PQ", [2], ",5")))).toEqual(["C45", "J02"]);
});

test("each maker's numbers name the same satellites, in GSV and GSA alike", async () => {
  const sky = [
    gsv("GA", [1, 119, 213, 336]),
    gsv("BD", [101, 159, 263, 446]),
    gsv("GL", [3, 88]),
    gsv("GQ", [3, 199]),
    gsv("GP", [131]),
  ];
  const all = ["E01", "E19", "E03", "E36", "C01", "C59", "C63", "C46", "R03", "R24", "J03", "J07", "S31"];
  expect(ids(await postSky(...sky))).toEqual(all);
  expect(counted(await postSky(...sky, gsa("GN", [19, 136], ",3"), gsa("GB", [201, 146]), gsa("GN", [67])))).toEqual([
    "E19",
    "E36",
    "C01",
    "C46",
    "R03",
  ]);
});

test("a number in no known range keeps its direction, and gets no name", async () => {
  const answer = await postSky(gsv("BD", [170, 171]), gsa("BD", [171]));
  expect(answer.satellites).toMatchObject([
    { id: null, status: "unused" },
    { id: null, status: "ok", elevation: 25 },
  ]);
});

test("only a date of a rollover ago is named as one", async () => {
  const dated = (weeksAgo) => {
    const [year, month, day] = new Date(Date.now() - weeksAgo * 604_800_000).toISOString().slice(2, 10).split("-");
    return post(sentences(rmc("000000", day + month + year), gsv("GP", [5])));
  };
  const answers = await Promise.all([1024, 2048, 1000, 0].map(dated));
  expect(answers.map(({ warnings }) => /rollover/.test(warnings.join()))).toEqual([true, true, false, false]);
});

test("GNS has a fix unless every mode is N, and GLL unless it is void", async () => {
  const gns = (modes) => `GNGNS,235959.50,3352.500,S,07030.000,W,${modes},09,0.9,500.0,25.5,,,V`;
  const placeOf = (...bodies) => readNmea(sentences(...bodies), 0).place;
  expect(placeOf(gns("NNDN"), "GPGNS,235959.50,,,,,,08,,,,1.0,23")).toEqual({
    latDeg: -33.875,
    lonDeg: -70.5,
    heightM: 525.5,
  });
  expect(placeOf("GPGLL,3352.500,S,07030.000,W")).toEqual({ latDeg: -33.875, lonDeg: -70.5, heightM: 0 });
  for (const body of [gns("NNNN"), gns(""), "GPGLL,3352.500,S,07030.000,W,120000,V,N"]) {
    expect(await post(sentences(body))).toMatchObject({ status: 400, detail: expect.stringContaining("GNS or GLL") });
  }
});

test("each system's latest GSA lists count, however the receiver splits them", async () => {
  const gps = Array.from({ length: 14 }, (_, at) => at + 1);
  const sky = [gsv("GP", [...gps, 44, 193]), gsv("GL", [70, 71]), gsv("GA", [3, 30])];
  const usedAfter = async (...bodies) => counted(await postSky(...bodies, ...sky)).join(" ");
  const next = rmc("120001");
  expect(await usedAfter(gsa("GP", [1, 2, 44, 193]), gsa("GL", [70]), next, gsa("GP", [2, 3]))).toBe("G02 G03 R06");
  expect(await usedAfter(gsa("GN", [1, 44]), gsa("GN", [71]))).toBe("G01 S31 R07");
  expect(await usedAfter(gsa("GN", [1]), gsa("GN", [71]), next, gsa("GN", [2]), gsa("GN", []))).toBe("G02");
  expect(await usedAfter(gsa("GN", [1], ",1"), gsa("GN", [3], ",3"), next, gsa("GN", [], ",3"))).toBe("G01");
  expect(await usedAfter(gsa("GN", [1, 2]), gsa("GN", [3, 30]))).toBe("G01 G02 E03 E30");
  expect(await usedAfter(gsa("GP", [1, 2]), gsa("GP", [3]))).toBe("G01 G02 G03");
  expect((await usedAfter(gsa("GN", gps, ",1"), gsa("GN", [13, 14], ",1"))).split(" ")).toHaveLength(14);
  const withoutGlonass = ["01", "02", "03"].flatMap((second) => [rmc(`1200${second}`), gsa("GP", [1])]);
  expect(await usedAfter(gsa("GP", [1]), gsa("GL", [70]), ...withoutGlonass)).toBe("G01");
});

test("the correction is that of the used satellites alone, and GSA without GSV is enough", async () => {
  const all = await postSky(gsv("GP", [5, 7, 9, 46]), gsa("GP", [5, 7]));
  expect(all.timing).toEqual((await postSky(gsv("GP", [5, 7]))).timing);
  expect(all.satellites[3].delayMeters).toBeGreaterThan(1);

  const served = memoryEdge([FIXTURE_GRID]);
  const inView = await served.get("/v1/corrections?lat=50.8&lon=4.35&systems=G&mask=20&time=2024-03-20T12:00:00Z");
  const numbers = ids(inView).map((id) => id.slice(1));
  expect((await served.post("/v1/corrections", sentences(rmc(), gsa("GP", numbers)))).timing).toEqual(inView.timing);
});
