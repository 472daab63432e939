import fc from "fast-check";
import { expect, test } from "vitest";
import { parseSatelliteId, parseTime } from "../../src/gnss/parse.ts";
import { formatUtc, gpsFromWeek } from "../../src/gnss/time.ts";

// Thursday noon of GPS week 2129, when GPS time was 18 s ahead of UTC.
const NOON = gpsFromWeek(2129, 4.5 * 86400);

test.each([
  "2020-10-29T11:59:42Z",
  " 2020-10-29t11:59:42z ",
  "2020-10-29 11:59:42",
  "2020/10/29 11:59:42 UTC",
  "20201029T115942Z",
  "2020-10-29T11:59:42.000000000+00:00",
  "2020-10-29T13:59:42+02:00",
  "2020-10-29T13:59:42 02:00",
  "2020-10-29 17:29:42 +0530",
  "2020-10-29T06:59:42-05",
  "2020-10-29T12:00 GPS",
  "1603972782",
  1603972782,
  1603972782000,
])("reads the time %s", (text) => {
  expect(parseTime(text)).toBe(NOON);
});

test("reads fractions, bare dates, hour 24 and an inserted second", () => {
  expect(parseTime("2020-10-29T11:59:42,25Z")).toBe(NOON + 0.25);
  expect(parseTime("2020-10-28T24:00Z")).toBe(parseTime("2020-10-29"));
  expect(parseTime("2017-01-01T00:00:00Z") - parseTime("2016-12-31T23:59:60Z")).toBe(1);
  expect(parseTime("2016-12-31T23:59:60Z") - parseTime("2016-12-31T23:59:59Z")).toBe(1);
});

test.each(["", "noon", "10/11/2020", "2021-02-29", "2020-13-01", "2020-10-29T24:30Z", "2020-10-29T12:00+25:00"])(
  "refuses the time %j",
  (text) => expect(parseTime(text)).toBeNull(),
);

test.each(["1979-12-31", "2100-01-01", "0020-10-29", 388800, -1603972782, 1603972782000000, Number.NaN])(
  "refuses %s, which is out of range",
  (text) => expect(parseTime(text)).toBeNull(),
);

test("agrees with Date on any instant", () => {
  const instants = fc.date({ min: new Date("1980-01-07"), max: new Date("2099-12-31"), noInvalidDate: true });
  const agrees = (date) =>
    [date.toISOString(), date.getTime()].every((text) => Date.parse(formatUtc(parseTime(text))) === +date);
  fc.assert(fc.property(instants, agrees), { seed: 1 });
});

test("reads satellites as people type them", () => {
  for (const text of ["G05", "g5", " G 5 ", "5", 5, "05", "GPS5", "prn 5", "G005"])
    expect(parseSatelliteId(text)).toBe("G05");
  expect(["e11", "Galileo 11", "BDS-59", "glo7"].map(parseSatelliteId)).toEqual(["E11", "E11", "C59", "R07"]);
  expect(["J193", "QZSS 194", "S131", "SBAS-120"].map(parseSatelliteId)).toEqual(["J01", "J02", "S31", "S20"]);
  for (const text of ["", "J150", "S119", 193, "G", "G00", "G100", "X05", "GE05", 33, 0, 5.5, "G05x"])
    expect(parseSatelliteId(text)).toBeNull();
});
