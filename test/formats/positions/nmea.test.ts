import fc from "fast-check";
import { expect, test } from "vitest";
import { formatNmea } from "../../../src/formats/positions/nmea.ts";
import { sentencesIn } from "../../../src/formats/receivers/nmea/sentences.ts";
import { RAD_PER_DEG } from "../../../src/gnss/constants.ts";
import { geodeticToEcef } from "../../../src/gnss/frames.ts";
import { parseTime } from "../../../src/gnss/parse.ts";

const recordAt = (latDeg, lonDeg, more) => ({
  time: parseTime("2020-12-31T23:59:59.998Z"),
  markerM: geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: -28 }),
  sigmaM: { east: 0.1, north: 0.2, up: 0.3 },
  velocityMS: { east: -1852 / 3600, north: 0, up: 0 },
  satellites: [{ id: "G05" }, { id: "E11" }],
  dop: { pdop: 2, hdop: 1, vdop: 1.7 },
  alarm: false,
  orbits: "corrected",
  ...more,
});

test("rounding carries into the next degree and the next year", () => {
  const bodies = formatNmea(recordAt(-33.99999999999, -70.5)).replace(/\*..\r/g, "");
  expect(bodies.split("\n")).toEqual([
    "$GNRMC,000000.00,A,3400.0000000,S,07030.0000000,W,1.000,270.0,010121,,,D",
    "$GNGGA,000000.00,3400.0000000,S,07030.0000000,W,2,02,1.0,-28.000,M,0.0,M,,",
    "$GNGSA,A,3,05,,,,,,,,,,,,2.0,1.0,1.7,1",
    "$GNGSA,A,3,11,,,,,,,,,,,,2.0,1.0,1.7,3",
    "$GNGST,000000.00,,,,,0.200,0.100,0.300",
    "",
  ]);
});

test("a fix under alarm is marked invalid", () => {
  const [rmc, gga, gsa] = sentencesIn(formatNmea(recordAt(1, 2, { alarm: true })));
  expect([rmc.cells[1], gga.cells[5], gsa.cells[1]]).toEqual(["V", "0", "1"]);
});

test("any latitude is written to a millimetre", () => {
  const property = fc.property(fc.double({ min: -90, max: 90, noNaN: true }), (latDeg) => {
    const [, text, side] = sentencesIn(formatNmea(recordAt(latDeg, 0)))[1].cells;
    expect((side === "S" ? -1 : 1) * (Number(text.slice(0, 2)) + text.slice(2) / 60)).toBeCloseTo(latDeg, 8);
  });
  fc.assert(property, { seed: 5 });
});
