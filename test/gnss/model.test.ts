import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { openFile } from "../../src/formats/open.ts";
import { readAntex } from "../../src/formats/products/antex.ts";
import { Antennas, combinedCentre } from "../../src/gnss/antennas.ts";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { distanceM, Site } from "../../src/gnss/frames.ts";
import { broadcastRanging, ephemerisRanging } from "../../src/gnss/model/broadcast-ranging.ts";
import { ObservationModel } from "../../src/gnss/model/observation-model.ts";
import { motionOf } from "../../src/gnss/model/satellite.ts";
import { sunAndMoonAt } from "../../src/gnss/model/sun-moon.ts";
import { solidTideM } from "../../src/gnss/model/tides.ts";
import { sbasMapping, Troposphere } from "../../src/gnss/model/troposphere.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { minus, norm, scaled } from "../../src/gnss/vectors.ts";
import { Simulation } from "../../src/simulator/simulation.ts";

const TIME = parseTime("2009-04-13T00:00Z");
const site = new Site({ latRad: 0.8, lonRad: 0.2, heightM: 0 });
const above = (elevationDeg) => {
  const [level, up] = [Math.cos, Math.sin].map((part) => 2.1e7 * part(elevationDeg * RAD_PER_DEG));
  return { positionM: site.pointAt({ east: level, north: 0, up }), clockS: 0 };
};

test("the solid tide is within 3 mm of the test case of the IERS's DEHANTTIDEINEL", () => {
  const stationM = { x: 4075578.385, y: 931852.89, z: 4801570.154 };
  const sunM = { x: 137859926952.015, y: 54228127881.435, z: 23509422341.696 };
  const moonM = { x: -179996231.920342, y: -312468450.131567, z: -169288918.59216 };
  const tideM = solidTideM(stationM, { ...sunAndMoonAt(TIME), sunM, moonM });
  expect(distanceM(tideM, { x: 0.0770042, y: 0.0630406, z: 0.0551657 })).toBeLessThan(0.003);
});

test("the Sun and the Moon are in line over Mexico at the eclipse of 8 April 2024", () => {
  const mazatlan = new Site({ latRad: 23.2 * RAD_PER_DEG, lonRad: -106.4 * RAD_PER_DEG, heightM: 0 });
  const { sunM, moonM } = sunAndMoonAt(parseTime("2024-04-08T18:09Z"));
  const [sun, moon] = [sunM, moonM].map((bodyM) => mazatlan.directionTo(bodyM));
  expect(sun.elevationRad / RAD_PER_DEG).toBeCloseTo(69, 0);
  expect(Math.abs(moon.elevationRad - sun.elevationRad) / RAD_PER_DEG).toBeLessThan(0.3);
  expect(Math.abs(moon.azimuthRad - sun.azimuthRad) / RAD_PER_DEG).toBeLessThan(0.9);
});

test("Niell's mappings agree with DO-229's to 1% above 10°, and the wet one is the steeper, anywhere", () => {
  const property = fc.property(fc.integer({ min: -90, max: 90 }), fc.integer({ min: 10, max: 89 }), (lat, degrees) => {
    const troposphere = new Troposphere({ latRad: lat * RAD_PER_DEG, lonRad: 0, heightM: 0 }, TIME);
    const elevationRad = degrees * RAD_PER_DEG;
    expect(
      Math.abs(troposphere.slantM(elevationRad) / troposphere.zenithM / sbasMapping(elevationRad) - 1),
    ).toBeLessThan(0.01);
    expect(troposphere.wetMapping(elevationRad)).toBeGreaterThan(troposphere.hydrostaticMapping(elevationRad));
  });
  fc.assert(property, { seed: 1 });
});

describe("the terms", () => {
  test("the gravitational delay is 13 mm at the zenith and 17 mm at the horizon, and only in a precise model", () => {
    const model = new ObservationModel(site, TIME, { precise: true });
    expect([90, 0].map((degrees) => Math.round(1000 * model.terms(above(degrees)).gravitationalM))).toEqual([13, 17]);
    expect(new ObservationModel(site, TIME).terms(above(40))).toMatchObject({ gravitationalM: 0, tideM: 0 });
  });

  test("an antenna's height shortens the range, and its pattern is interpolated and combined", () => {
    const centre = (up, valuesM) => ({
      offsetM: { east: 0, north: 0, up },
      pattern: { stepRad: 40 * RAD_PER_DEG, valuesM },
    });
    const antenna = combinedCentre(centre(0.1, [0, 0.002, 0.004]), centre(0.2, [0, 0.004, 0.012]), 1.5);
    const { receiverAntennaM } = new ObservationModel(site, TIME, { antenna }).terms(above(30));
    expect(receiverAntennaM).toBeCloseTo(0.05 * 0.5 + (-0.001 - 0.008) / 2, 7);
  });
});

describe("broadcast orbits", () => {
  const { ephemerides } = new Simulation({ stations: 1, broadcastErrors: true }).products(TIME, TIME + 6 * 3600);
  const orbits = new BroadcastOrbits(ephemerides);
  const [first, second] = ephemerides.filter(({ id }) => id === "G05");

  test("an ephemeris is found by its issue, but not half a day later", () => {
    expect(orbits.ephemerisByIssue("G05", second.issue, first.toe)).toBe(second);
    expect(orbits.ephemerisByIssue("G05", second.issue + 256, first.toe, 8)).toBe(second);
    expect(orbits.ephemerisByIssue("G05", second.issue + 256, first.toe)).toBeNull();
    expect(orbits.ephemerisByIssue("G05", first.issue, first.toe + 12 * 3600)).toBeNull();
  });

  test("the velocity is right also at the instant that the ephemeris changes", () => {
    const time = (first.toe + second.toe) / 2;
    const [early, late] = [-1, 1].map((stepS) => ephemerisRanging(second).stateAt("G05", time + stepS).positionM);
    const { velocityMS, issue } = motionOf(broadcastRanging(orbits), "G05", time);
    expect(issue).toBe(second.issue);
    expect(norm(minus(velocityMS, scaled(minus(late, early), 0.5)))).toBeLessThan(0.005);
  });
});

test("an ANTEX pattern is read by zenith angle, and the block of its RMS values is not", async () => {
  const line = (text, label = "") => `${text.padEnd(60)}${label}\n`;
  const block = (kind, values) =>
    line("   G01", `START OF ${kind}`) +
    line("      1.00      2.00     60.00", "NORTH / EAST / UP") +
    line(`   NOAZI${values}`) +
    line("   G01", `END OF ${kind}`);
  const text = [
    line("     1.4            M", "ANTEX VERSION / SYST") + line("", "END OF HEADER") + line("", "START OF ANTENNA"),
    line("TEST            NONE", "TYPE / SERIAL NO") + line("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN"),
    block("FREQUENCY", "    0.00   -4.00   12.50") + block("FREQ RMS", "    9.00    9.00    9.00"),
    line("", "END OF ANTENNA"),
  ].join("");
  const { antennas } = await readAntex(
    await openFile({ name: "a.atx", chunks: [Buffer.from(text)] }, () => {}),
    () => {},
  );
  expect(new Antennas(antennas).receiverCentre("TEST", "E", 1)).toEqual({
    offsetM: { north: 0.001, east: 0.002, up: 0.06 },
    pattern: { stepRad: Math.PI / 4, valuesM: [0, -0.004, 0.0125] },
  });
});
