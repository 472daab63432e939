import fc from "fast-check";
import { expect, test } from "vitest";
import { DEG_PER_RAD } from "../../src/gnss/constants.ts";
import { distanceM, ecefToGeodetic, geodeticToEcef, Site } from "../../src/gnss/frames.ts";
import {
  formatUtc,
  gpsFromCalendar,
  gpsFromWeek,
  gpsToCalendar,
  gpsToUtc,
  leapSeconds,
  utcToGps,
} from "../../src/gnss/time.ts";

test.each([
  ["1980-01-06T00:00:00Z", 0],
  ["1999-08-22T00:00:00Z", 13],
  ["2011-10-10T00:00:00Z", 15],
  ["2016-12-31T23:59:59Z", 17],
  ["2017-01-01T00:00:00Z", 18],
])("at %s GPS time leads UTC by %i s", (utc, seconds) => {
  expect(leapSeconds(Date.parse(utc))).toBe(seconds);
});

test("the second week rollover fell at 23:59:42 UTC on 6 April 2019", () => {
  expect(formatUtc(gpsFromWeek(2048, 0))).toBe("2019-04-06T23:59:42Z");
  expect(gpsToCalendar(gpsFromWeek(2048, 0))).toMatchObject({ year: 2019, month: 4, day: 7, hour: 0, dayOfYear: 97 });
});

test("UTC and calendar dates survive the trip through GPS time", () => {
  const property = fc.property(fc.integer({ min: Date.UTC(1980, 1), max: Date.UTC(2060, 0) }), (unixMs) => {
    const time = utcToGps(unixMs);
    expect(gpsToUtc(time)).toBeCloseTo(unixMs, 2);
    expect(gpsFromCalendar(gpsToCalendar(time))).toBe(time);
  });
  fc.assert(property, { seed: 1 });
});

test("the geodetic position of a published example is right", () => {
  // EPSG Guidance Note 7-2: 53°48′33.820″ N, 2°07′46.380″ E, 73.0 m.
  const { latRad, lonRad, heightM } = ecefToGeodetic({ x: 3771793.968, y: 140253.342, z: 5124304.349 });
  expect(latRad * DEG_PER_RAD).toBeCloseTo(53 + 48 / 60 + 33.82 / 3600, 7);
  expect(lonRad * DEG_PER_RAD).toBeCloseTo(2 + 7 / 60 + 46.38 / 3600, 7);
  expect(heightM).toBeCloseTo(73, 2);
});

test("positions and directions hold everywhere, the poles included", () => {
  const angle = (most) => fc.oneof(fc.constantFrom(-most, most), fc.double({ min: -most, max: most, noNaN: true }));
  const property = fc.property(
    angle(Math.PI / 2),
    angle(Math.PI),
    fc.integer({ min: -500, max: 1e6 }),
    (latRad, lonRad, heightM) => {
      const site = new Site({ latRad, lonRad, heightM });
      expect(distanceM(geodeticToEcef(ecefToGeodetic(site.positionM)), site.positionM)).toBeLessThan(1e-5);
      const { azimuthRad, elevationRad } = site.directionTo(site.pointAt({ east: -3e6, north: 0, up: 3e6 }));
      expect(azimuthRad * DEG_PER_RAD).toBeCloseTo(270, 8);
      expect(elevationRad * DEG_PER_RAD).toBeCloseTo(45, 8);
    },
  );
  fc.assert(property, { seed: 2 });
});
