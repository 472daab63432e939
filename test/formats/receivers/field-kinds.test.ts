// Ordinary logs that are easy to misread: each sample from the field, and others of its kind.
import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { gpsdText } from "../../../scripts/fuzz/receiver-logs.ts";
import { FixReader } from "../../../src/formats/receivers/fix-reader.ts";
import { readNmea } from "../../../src/formats/receivers/nmea.ts";
import { RawReader } from "../../../src/formats/receivers/raw-reader.ts";
import { looksLikeUbx, readingUbx } from "../../../src/formats/receivers/ubx/body.ts";
import { UBX, ubxFrame } from "../../../src/formats/receivers/ubx/frames.ts";
import { readUbxProducts } from "../../../src/formats/receivers/ubx/log.ts";
import { FrameScanner, frame } from "../../../src/formats/rtcm/frames.ts";
import { formatUtc, gpsFromWeek } from "../../../src/gnss/time.ts";
import { inspectFile } from "../../../src/node/inspect/inspect.ts";
import { sentences } from "../../support/nmea.ts";
import { fileOf, readEpochs, valueMap, valuesByType } from "../../support/observations.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

function field(number, file) {
  const folder = readdirSync(sharedPath("field")).find((name) => name.startsWith(`${number}-`));
  const right = JSON.parse(readFileSync(sharedPath("field", folder, "right.json"), "utf8"));
  return { right, bytes: readFileSync(sharedPath("field", folder, file ?? right.file)) };
}
function fixesIn(content) {
  const reader = new FixReader();
  return [...reader.push(Buffer.from(content)), ...reader.end()];
}
const usedIn = ({ satellites }) => satellites.map(({ id }) => id).sort();
const inspect = (content) => inspectFile(fileOf(content), () => {});
function rawIn(bytes, now) {
  const [reader, parts] = [new RawReader(now), []];
  for (let at = 0; at < bytes.length; at += 333) parts.push(reader.push(bytes.subarray(at, at + 333)));
  parts.push(reader.end());
  return {
    epochs: parts.flatMap(({ epochs }) => epochs),
    ephemerides: parts.flatMap(({ products }) => products.ephemerides),
  };
}

/** A UBX message of 32-bit words. */
const message = (type, ...words) => ubxFrame(type, new Uint8Array(Int32Array.from(words).buffer));
/** For GPS week 2328, whose second 76,465 is 2024-08-18T21:14:07Z. */
const PARTS = {
  llh: (ms, accuracyMm = 3000) => message(UBX.navPosLlh, ms, 43_500_000, 508_000_000, 158_000, 0, accuracyMm, 0),
  preciseLlh: (ms) => message(UBX.navHpPosLlh, 0, ms, 43_500_000, 508_000_000, 158_000, 0, 0, 100, 100),
  ecef: (ms) => message(UBX.navPosEcef, ms, 637_813_700, 0, 0, 300),
  gps: (ms, valid = 7) => message(UBX.navTimeGps, ms, 0, 2328 | (18 << 16) | (valid << 24), 20),
  utc: (ms) =>
    message(UBX.navTimeUtc, ms, 20, 0, 2024 | (8 << 16) | (18 << 24), 21 | (14 << 8) | (7 << 16) | (7 << 24)),
  status: (ms, fixType = 3) => message(UBX.navStatus, ms, fixType | (13 << 8), 0, 0),
};
const MS = 76_465_000;

describeShared("samples from the field", () => {
  test.each([17, 18, 20])("%i gives its fixes, and the last one's satellites", async (number) => {
    const { right, bytes } = field(number);
    const fixes = fixesIn(bytes);
    expect(fixes.at(-1).time).toBe(Date.parse(`${right.time}Z`));
    expect(usedIn(fixes.at(-1))).toEqual(right.satellites.toSorted());
    expect(await inspect(bytes)).toMatchObject({ fixes: right.fixes ?? 3, problems: [] });
  });

  test("18 has its place, also as the body of a request", async () => {
    const { right, bytes } = field(18);
    const [latDeg, lonDeg, heightM] = right.place;
    expect((await inspect(bytes)).lastFix).toEqual({ latDeg, lonDeg, heightM });
    const steps = readingUbx(bytes, 0);
    let step = steps.next();
    while (!step.done) step = steps.next();
    expect([looksLikeUbx(bytes), looksLikeUbx(field(17).bytes)]).toEqual([true, false]);
    expect([step.value.place, usedIn(step.value)]).toEqual([{ latDeg, lonDeg, heightM }, right.satellites]);
  });

  test("19 is dated by its UBX, whichever message that is, and neither UBX nor NMEA counts as damage", async () => {
    const { right, bytes } = field(19);
    const frames = new FrameScanner().push(bytes).map(frame);
    // This message holds what looks like the start of a damaged RTCM frame.
    const decoy = ubxFrame(0x0a04, Uint8Array.of(0xd3, 0, 2, 0x43, 0x50, 1, 2, 3));
    const mixed = frames.flatMap((each) => [each, decoy, Buffer.from(sentences("GNGGA,211407.00,,,,,0,00,,,,,,,"))]);
    for (const log of [bytes, Buffer.concat([...mixed, PARTS.utc(MS)])])
      expect(await inspect(log)).toMatchObject({ epochs: right.epochs, first: `${right.first}Z`, problems: [] });
  });

  test("RTCM is read as it arrives, and dated by the port's UBX or NMEA, or else by the clock", () => {
    const { right, bytes } = field(19);
    const rtcm = Buffer.concat(new FrameScanner().push(bytes).map(frame));
    const [wrongClock, rightClock] = [2400, 2328].map((week) => () => gpsFromWeek(week, 80_000));
    const zda = Buffer.from(sentences("GNZDA,211407.00,18,08,2024,00,00"));
    for (const { epochs } of [
      rawIn(bytes, wrongClock),
      rawIn(Buffer.concat([rtcm, zda]), wrongClock),
      rawIn(rtcm, rightClock),
    ])
      expect([epochs.length, formatUtc(epochs[0].time)]).toEqual([right.epochs, `${right.first}Z`]);
  });

  test("UBX read as it arrives gives the epochs and ephemerides of the file, with the stated noise", async () => {
    const bytes = readFileSync(sharedPath("formats/ubx/ubx_20080526.ubx"));
    const { epochs, ephemerides } = rawIn(bytes);
    expect(valueMap(epochs)).toEqual(valueMap((await readEpochs(fileOf(bytes))).epochs));
    expect(new Set(ephemerides)).toEqual(new Set((await readUbxProducts(fileOf(bytes), () => {})).ephemerides));
    expect(ephemerides.length).toBeGreaterThan(5);
    const { satellites } = rawIn(readFileSync(sharedPath("formats/ubx/ublox-zed-f9p_hpg1.11.log"))).epochs[0];
    const sigmasM = satellites.flatMap(({ phaseSigmasM }) => phaseSigmasM).filter(Number.isFinite);
    expect([Math.min(...sigmasM) > 0.0007, Math.max(...sigmasM) < 0.009, sigmasM.length > 5]).toEqual([
      true,
      true,
      true,
    ]);
  });

  test("21 has Galileo's ranges, and counts the rows that it skips", async () => {
    const { right, bytes } = field(21);
    const { epochs } = await readEpochs(fileOf(bytes));
    const ranges = epochs.flatMap((epoch) =>
      usedIn(epoch)
        .filter((id) => id[0] === "E")
        .map((id) => [Math.round(epoch.time), id, valuesByType(epoch, id).C1C]),
    );
    expect(ranges).toEqual(right.ranges.map(([time, id, rangeM]) => [time, id, expect.closeTo(rangeM, 0)]));
    const { notices, unusableRows, problems } = await inspect(bytes);
    expect([notices, problems]).toEqual([[expect.stringContaining(`Raw rows skipped: ${unusableRows} (`)], []]);
  });

  test("22 is refused as rounded", async () => {
    expect((await inspect(field(22).bytes)).problems[0].reason).toMatch(/rounded .* spreadsheet/);
  });

  test("25: a blank altitude is no height, and does not replace an earlier one", () => {
    const { right, bytes } = field(25, "sentences.nmea");
    expect(readNmea(`${bytes}`, 0)).toMatchObject({ hasHeight: true, place: { heightM: right.earlierHeight } });
    expect(readNmea(`${field(25, "manual-fix.nmea").bytes}`, 0).hasHeight).toBe(false);
  });
});

describe("GSA lists of one fix add up", () => {
  const gga = (second) => `GNGGA,12000${second},5048.000,N,00421.000,E,1,04,1.4,,M,,M,,`;
  const gsa = (numbers, tail = "") =>
    `GNGSA,A,3,${Array.from({ length: 12 }, (_, at) => numbers[at] ?? "")},2.0,1.4,1.4${tail}`;
  const sky = ["GPGSV,1,1,2,01,40,083,46,02,33,171,44", "GAGSV,1,1,2,03,40,083,46,30,33,171,44"];
  const used = (...bodies) => usedIn(fixesIn(sentences(...bodies)).at(-1)).join(" ");

  test("with other sentences between them, and with no system ids", () => {
    expect(used(gga(0), gsa([1, 2], ",1"), ...sky, gsa([2], ",1"))).toBe("G01 G02");
    expect(used(gga(0), ...sky, gsa([1, 2]), gsa([3, 30]), gsa([1]), gsa([30]))).toBe("E03 E30 G01 G02");
  });

  test("but the next fix replaces them, even at the same time", () => {
    for (const second of [0, 1]) expect(used(gga(0), gsa([1, 2], ",1"), gga(second), gsa([2], ",1"))).toBe("G02");
  });

  test("and a fix with no altitude says so", () => {
    expect(fixesIn(sentences(gga(0)))).toMatchObject([{ heightM: 0, hasHeight: false }]);
  });
});

describe("a UBX fix in separate messages", () => {
  test.each([
    ["llh gps", 50.8],
    ["utc preciseLlh", 50.8],
    ["gps ecef status", 0],
  ])("is read from %s", (names, latDeg) => {
    const log = [0, 1000].flatMap((laterMs) => names.split(" ").map((name) => PARTS[name](MS + laterMs)));
    expect(fixesIn(Buffer.concat(log))).toMatchObject(
      ["07", "08"].map((second) => ({ time: Date.parse(`2024-08-18T21:14:${second}Z`), place: { latDeg } })),
    );
  });

  test("is none if the status, the accuracy or the time is not valid", () => {
    const { llh, gps, status } = PARTS;
    const logs = [
      [llh(MS), gps(MS), status(MS, 0)],
      [llh(MS, 2e9), gps(MS)],
      [llh(MS), gps(MS, 0)],
    ];
    expect(logs.flatMap((log) => fixesIn(Buffer.concat(log)))).toEqual([]);
  });
});

test.each(["Fri Dec 25 08:57:42 2026: ", "1798189062.595557: ", "[12:00] "])(
  "gpsd's JSON is read behind the stamp %j, and a cut line is counted",
  async (stamp) => {
    const log = gpsdText().replace(/^\{/gm, `${stamp}{`);
    expect(await inspect(log)).toEqual(await inspect(gpsdText()));
    expect(await inspect(log.slice(0, -20))).toMatchObject({
      fixes: 2,
      notices: [expect.stringMatching(/skipped: 1$/)],
    });
  },
);
