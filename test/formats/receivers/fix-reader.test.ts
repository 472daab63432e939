import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { gpsdText, nmeaText } from "../../../scripts/fuzz/receiver-logs.ts";
import { detectFormat } from "../../../src/formats/detect.ts";
import { FixReader } from "../../../src/formats/receivers/fix-reader.ts";
import { ubxFrame } from "../../../src/formats/receivers/ubx/frames.ts";
import { inspectFile } from "../../../src/node/inspect/inspect.ts";
import { sentences } from "../../support/nmea.ts";
import { fileOf } from "../../support/observations.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

function fixesIn(content, step = Number.POSITIVE_INFINITY) {
  const [bytes, reader, fixes] = [Buffer.from(content), new FixReader(), []];
  for (let at = 0; at < bytes.length; at += step) fixes.push(...reader.push(bytes.subarray(at, at + step)));
  return [...fixes, ...reader.end()];
}
const usedIn = (fixes) => fixes.map(({ satellites }) => satellites?.map(({ id }) => id).join(" "));
const gga = (second) => `GPGGA,12000${second},5048.000,N,00421.000,E,1,04,1.4,111.0,M,47.0,M,,`;
const rmc = (second) => `GPRMC,12000${second},A,5048.000,N,00421.000,E,0.0,,200324,,,A`;
const gsa = (number) => `GPGSA,A,3,${number},,,,,,,,,,,,2.0,1.4,1.4`;
const json = (...reports) => reports.map((report) => `${JSON.stringify(report)}\n`).join("");
const tpv = (second, more) => ({
  class: "TPV",
  mode: 3,
  time: `2024-03-20T12:00:${second}Z`,
  lat: 50.8,
  lon: 4.35,
  ...more,
});

test("a fix comes once, with the date and height of whichever sentence has them", () => {
  expect(fixesIn(sentences(gga(1), rmc(1), gga(2), rmc(2)))).toMatchObject([
    { time: Date.parse("2024-03-20T12:00:01Z"), place: { latDeg: 50.8, lonDeg: 4.35 }, heightM: 158, satellites: null },
    { time: Date.parse("2024-03-20T12:00:02Z") },
  ]);
});

test("a fix from before the log's first date gets that date, also across midnight", () => {
  const [lastOfDay, firstOfDay] = [gga(0).replace("120000", "235959"), rmc(0).replace("120000", "000000")];
  expect(fixesIn(sentences(lastOfDay, firstOfDay))[0]).toMatchObject({
    time: Date.parse("2024-03-19T23:59:59Z"),
    isDated: true,
  });
  expect(fixesIn(sentences(gga(1), "GPZDA,120001,20,03,2024,,"))[0].time).toBe(Date.parse("2024-03-20T12:00:01Z"));
  expect(fixesIn(sentences(gga(1), gga(2))).map(({ isDated }) => isDated)).toEqual([false, false]);
});

test("each fix has its own satellites, whether they are listed before it, within it or after it", () => {
  const orders = [(n) => [gsa(n), rmc(n), gga(n)], (n) => [gga(n), gsa(n), rmc(n)], (n) => [rmc(n), gga(n), gsa(n)]];
  for (const cycle of orders)
    expect(usedIn(fixesIn(sentences(...[1, 2, 3].flatMap(cycle))))).toEqual(["G01", "G02", "G03"]);
});

test("how the bytes are cut, and whether lines end, changes nothing", () => {
  const property = fc.property(
    fc.constantFrom(nmeaText(), gpsdText()),
    fc.integer({ min: 1, max: 200 }),
    (text, step) => {
      expect(fixesIn(text, step)).toEqual(fixesIn(text));
    },
  );
  fc.assert(property, { seed: 1, numRuns: 20 });
  expect(usedIn(fixesIn(nmeaText().replaceAll("\r\n", ""), 7))).toEqual(Array(3).fill("G05 G07 G13 E11"));
});

test("a pause ends a fix, and its late sentences do not bring it again", () => {
  const reader = new FixReader();
  expect(reader.push(Buffer.from(sentences(rmc(1))))).toEqual([]);
  expect(reader.flush()).toHaveLength(1);
  expect([...reader.push(Buffer.from(sentences(gga(1)))), ...reader.end()]).toEqual([]);
});

test("gpsd: heights are above the ellipsoid, and one receiver is followed until it falls silent", () => {
  const [first, second] = [{ device: "a" }, { device: "b" }];
  const sky = (device, PRN) => ({
    class: "SKY",
    ...device,
    satellites: [
      { PRN, az: 10, el: 20, used: true },
      { PRN: 9, used: false },
    ],
  });
  const text = json(
    ...[
      tpv("00", { mode: 1 }),
      tpv("01", { ...first, alt: 111, altHAE: 158 }),
      sky(first, 70),
      tpv("02", second),
      sky(second, 5),
    ],
    ...[tpv("03", { ...first, alt: 100, geoidSep: 47 }), tpv("20", second), sky(second, 5)],
  );
  const fixes = fixesIn(text);
  expect(fixes.map(({ device, heightM }) => `${device} ${heightM}`)).toEqual(["a 158", "a 147", "b 0"]);
  expect(usedIn(fixes)).toEqual(["R06", "R06", "G05"]);
});

test("gpsd's reports are recognised whatever the order of their keys", () => {
  expect(detectFormat(Buffer.from(json({ lat: 0, ...tpv("00") })))).toBe("gpsd");
});

test.each(["1e308,M,0", "1e308,M,1e308"])("the absurd height %s does not overflow", async (heights) => {
  const log = sentences(rmc(1), gga(1).replace("111.0,M,47.0", heights));
  expect((await inspectFile(fileOf(log), () => {})).lastFix.heightM).toSatisfy(Number.isFinite);
});

test("a refusal by gpsd or by the receiver is kept in words", () => {
  const reader = new FixReader();
  reader.push(Buffer.from(json({ class: "ERROR", message: "No such device" })));
  expect(reader.refusal).toBe("gpsd says: No such device");
  reader.push(ubxFrame(0x0500, Uint8Array.of(0x06, 0x8a)));
  expect(reader.refusal).toContain("u-blox 9");
});

describeShared("real receivers", () => {
  const sample = (name) => fixesIn(readFileSync(sharedPath("formats", name)), 4096);

  test("gpsd's partial and repeated lists do not thin out a fix's satellites", () => {
    const fixes = sample("gpsd/ublox-zed-f9t-ubx_nmea_l5.3.22.json");
    expect(fixes.map(({ satellites }) => satellites.length)).toEqual(Array(6).fill(20));
    expect(fixes[5]).toMatchObject({ place: { latDeg: expect.closeTo(44.068853833, 6) }, heightM: 1118.3 });
    expect(sample("gpsd/ublox-zed-f9t-ubx_nmea_l5.log.chk").at(-1).satellites).toHaveLength(31);
  });

  test("UBX gives the fixes and satellites that gpsd found in the same log", () => {
    const [ours, theirs] = [sample("ubx/ublox-neo-m8t.log"), sample("gpsd/ublox-neo-m8t.3.25.chk")];
    expect(ours.map(({ time }) => time)).toEqual(theirs.map(({ time }) => time));
    expect(ours.at(-1).satellites).toEqual(theirs.at(-1).satellites);
    expect(ours.at(-1).heightM).toBeCloseTo(theirs.at(-1).heightM, 1);
  });

  test("UBX and NMEA together give each second once, and the receiver's own model", () => {
    const fixes = sample("gpsd/ublox-zed-f9t-ubx_nmea_l5.log");
    expect(fixes.slice(1).map(({ time }, at) => time - fixes[at].time)).toEqual(Array(8).fill(1000));
    expect(fixes[8].ownModel).toBe("sbas");
  });
});
