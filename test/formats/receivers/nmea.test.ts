import { expect, test } from "vitest";
import { readNmea } from "../../../src/formats/receivers/nmea.ts";
import { sentences } from "../../support/nmea.ts";

const NOW = Date.parse("2024-03-20T00:10:00Z");
const gga = (time, quality = 1) => `GNGGA,${time},5047.880,N,00421.540,E,${quality},09,0.9,111.0,M,47.0,M,,`;
const rmc = (time, date, status = "A") => `GNRMC,${time},${status},3352.500,S,07030.000,W,0.0,,${date},,,A`;
const read = (...bodies) => readNmea(sentences(...bodies), NOW);
const ids = ({ satellites }) => satellites.map(({ id }) => id);

test("reads the textbook GGA sentence, checksum and all", () => {
  const { place } = readNmea("$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47", NOW);
  expect(place).toEqual({ latDeg: expect.closeTo(48.1173, 6), lonDeg: expect.closeTo(11.516667, 6), heightM: 592.3 });
});

test("takes the date from RMC or ZDA, and otherwise the day nearest to now", () => {
  expect(read(rmc("115942.50", "291020"))).toMatchObject({
    place: { latDeg: -33.875, lonDeg: -70.5, heightM: 0 },
    time: Date.parse("2020-10-29T11:59:42.5Z"),
  });
  expect(read("GPZDA,235959,31,12,2020,00,00", gga("000001")).time).toBe(Date.parse("2021-01-01T00:00:01Z"));
  expect(read(gga("235900")).time).toBe(Date.parse("2024-03-19T23:59:00Z"));
});

test("believes neither the place nor the date of a receiver with no fix", () => {
  expect(read(gga("", 0), rmc("000012", "060180", "V"))).toMatchObject({ place: null, time: null });
});

test("names satellites by their talker, or by the ranges that receivers use", () => {
  const summary = read(
    "GPGSV,1,1,04,05,40,083,46,36,30,150,40,193,10,040,,07,,,30,1",
    "GLGSV,1,1,01,71,20,300,35",
    "GAGSV,1,1,02,11,65,010,44,312,15,200,30,7",
    "GBGSV,1,1,02,20,00,000,,421,33,033,40",
    "GPGSV,1,1,01,05,40,083,41,8",
  );
  expect(ids(summary)).toEqual(["G05", "S23", "J01", "R07", "E11", "E12", "C21"]);
  expect(summary.satellites[0]).toEqual({ id: "G05", azimuthDeg: 83, elevationDeg: 40, used: true });
});

test("gives the last sky of a long log", () => {
  const log = [
    gga("100000"),
    "GPGSV,1,1,02,01,05,010,30,02,50,020,40",
    gga("110000"),
    "GPGSV,1,1,01,02,60,025,40",
    gga("110001"),
  ];
  expect(read(...log).satellites).toEqual([{ id: "G02", azimuthDeg: 25, elevationDeg: 60, used: true }]);
});

test("skips noise, damaged sentences and one cut short, with or without line ends", () => {
  const good = sentences(gga("120000"), "GPGSV,1,1,01,05,40,083,46");
  const text = `0,N*1F\r\n\xb5b\x01${good}${sentences(gga("120001")).replace("5047", "6047")}$GPGSV,1,1,01,09,40,18`;
  for (const form of [text, text.replace(/[\r\n]/g, "")]) {
    expect(readNmea(form, NOW)).toEqual({ ...readNmea(good, NOW), badChecksums: 2 });
  }
  expect(readNmea("lat=50&lon=4", NOW)).toBeNull();
});
