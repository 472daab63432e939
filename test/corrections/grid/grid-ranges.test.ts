import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { decodeGrid, decodeGridWithoutRanges, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { GridRanges } from "../../../src/corrections/grid/grid-ranges.ts";
import { openFile } from "../../../src/formats/open.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { SPEED_OF_LIGHT_M_S as C } from "../../../src/gnss/constants.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { keplerState } from "../../../src/gnss/orbits/kepler.ts";
import { parseTime } from "../../../src/gnss/parse.ts";
import { mergeProducts } from "../../../src/gnss/product-sets.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { correctedState } from "../../../src/ranges/evaluate.ts";
import { RangeFilter } from "../../../src/ranges/filter.ts";
import { siteOf } from "../../../src/simulator/network.ts";
import { broadcast, errorsOf, products, run, USER } from "../../ranges/support.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const report = run(new RangeFilter(), 1, 3).at(-1);
const { epoch, corrections } = report;
const parts = { region: "europe", epoch, simulated: true, disturbed: false, voxels: null, stations: [], products };
const gridAt = (now, more) => assembleGrid({ ...parts, now, ranges: corrections, ...more });
const stored = (grid) => decodeGrid(encodeGrid(grid));
const exact = new GridRanges(gridAt(epoch));
const [gps, galileo] = ["G", "E"].map((system) => errorsOf(report, system).rays[0].id);
const rangeM = ({ positionM, clockS }) => distanceM(positionM, USER.positionM) - C * clockS;

test("a receiver gets the same corrected range with every issue on air, also an hour later", () => {
  const issues = new Set();
  for (const id of [gps, galileo]) {
    for (const time of [epoch, epoch + 1800, epoch + 3600]) {
      const onAir = ({ toe }) => (id === gps ? toe > time && toe <= time + 7200 : toe <= time && toe > time - 1800);
      for (const ephemeris of [
        ...products.ephemerides.filter((each) => each.id === id && onAir(each)),
        broadcast.ephemerisAt(id, time),
      ]) {
        const { correctionMeters, issue } = exact.correction(id, USER, time, { issue: ephemeris.issue });
        const correction = exact.satellite(id);
        const heldM = rangeM(keplerState(ephemeris, time)) + C * ephemeris.groupDelayS + correctionMeters;
        expect(Math.abs(heldM - rangeM(correctedState(correction, time)) - correction.biasesM.C1C)).toBeLessThan(0.01);
        issues.add(id + issue);
      }
    }
  }
  expect(issues.size).toBeGreaterThan(3);
});

test("another carrier has its own bias and group delay", () => {
  const { ephemeris, biasesM } = exact.satellite(gps);
  const [l1, l2] = [1575.42e6, 1227.6e6].map((frequencyHz) => exact.correction(gps, USER, epoch, { frequencyHz }));
  const delayM = C * ephemeris.groupDelayS * ((77 / 60) ** 2 - 1);
  expect(l2.correctionMeters - l1.correctionMeters).toBeCloseTo(biasesM.C2W - biasesM.C1C - delayM, 6);
  expect(2.545728 * biasesM.C1W - 1.545728 * biasesM.C2W).toBeCloseTo(0, 4);
});

test("the sigma grows with age, and out of the stations' sight", () => {
  const sigma = (id, site, ageS) => exact.correction(id, site, epoch + ageS).sigmaMeters;
  expect(sigma(galileo, USER, 3600)).toBeGreaterThan(sigma(galileo, USER, 0) + 0.02);
  const far = siteOf({ latDeg: -45, lonDeg: 175 });
  const unseen = broadcast.satellites.find(
    (id) => id[0] === "G" && far.directionTo(broadcast.stateAt(id, epoch).positionM).elevationRad > 0.8,
  );
  expect(sigma(unseen, far, 0)).toBeGreaterThan(sigma(gps, USER, 0) + 0.1);
});

test("there is none for another system, an unknown issue or bias, an unhealthy ephemeris, or after two hours", () => {
  const unhealthy = { ...exact.satellite(gps).ephemeris, healthy: false };
  expect([
    exact.correction("R01", USER, epoch),
    exact.correction(gps, USER, epoch, { issue: 999 }),
    exact.correction(gps, USER, epoch, { frequencyHz: 1176.45e6 }),
    exact.correction(gps, USER, epoch, { ephemeris: unhealthy }),
    exact.correction(gps, USER, epoch + 7201),
  ]).toEqual([null, null, null, null, null]);
  expect(gridAt(epoch + 7500).ranges).toBeUndefined();
});

test("the blob keeps corrections to millimetres, also once the grid has newer ephemerides", () => {
  const renewed = stored(gridAt(epoch + 5400, { ranges: stored(gridAt(epoch)).ranges }));
  for (const [grid, time] of [
    [stored(gridAt(epoch)), epoch + 600],
    [renewed, epoch + 5400],
  ]) {
    for (const id of [gps, galileo]) {
      const { issue } = exact.satellite(id).ephemeris;
      const [kept, given] = [new GridRanges(grid), exact].map((ranges) => ranges.correction(id, USER, time, { issue }));
      // Simulated group delays are not whole broadcast bits, so the blob rounds them.
      const roundedM =
        C * (new GridRanges(grid).satellite(id).ephemeris.groupDelayS - exact.satellite(id).ephemeris.groupDelayS);
      expect(kept.correctionMeters + roundedM).toBeCloseTo(given.correctionMeters, 2);
      expect(kept.sigmaMeters).toBeCloseTo(given.sigmaMeters, 2);
    }
  }
});

test("the blob keeps the integrity result and each station's ROTI, which the small decoder reads too", () => {
  const stations = [
    { id: "A", latDeg: 1, lonDeg: 2 },
    { id: "B", latDeg: 3, lonDeg: 4, rotiTecuPerMin: 0.5 },
  ];
  const integrity = { sigmaScale: 1.5, contradicted: ["G05", "E11"] };
  const grid = decodeGridWithoutRanges(encodeGrid(gridAt(epoch, { stations, integrity })));
  expect([grid.stations, grid.integrity, grid.ranges]).toEqual([stations, integrity, undefined]);
});

test("opens the fixture with ranges, and answers from it as when it was made", () => {
  const fixture = (name) => readFileSync(new URL(`../../fixtures/${name}`, import.meta.url));
  const { time, place, answers } = JSON.parse(fixture("grid-v1-ranges.json"));
  const ranges = new GridRanges(decodeGrid(fixture("grid-v1-ranges.bin")));
  expect(answers.length).toBeGreaterThan(10);
  for (const { id, issue, correctionMeters } of answers) {
    expect(ranges.correction(id, siteOf(place), time, { issue }).correctionMeters).toBeCloseTo(correctionMeters, 3);
  }
});

describeShared("with real ephemerides", () => {
  test("Galileo's issues of the hours around a grid convert to within 2 cm", async () => {
    const path = sharedPath("data/netherlands-2021-001/input/CBW100NLD_R_20210010000_01D_MN.rnx.gz");
    const real = mergeProducts([await readProducts(await openFile(fileFromPath(path), () => {}), () => {})]);
    const [now, orbits] = [parseTime("2021-01-01T12:00:00 GPS"), new BroadcastOrbits(real.ephemerides)];
    const satellites = orbits.satellites
      .map((id) => ({ ...exact.satellite(galileo), time: now, ephemeris: orbits.ephemerisAt(id, now) }))
      .filter(({ ephemeris }) => ephemeris?.message === "INAV" && ephemeris.healthy);
    const grid = stored(gridAt(now, { epoch: now, products: real, ranges: { epoch: now, satellites } }));
    const ranges = new GridRanges(grid);
    expect(grid.issueOffsets.length).toBeGreaterThan(20);
    for (const { id, issue, time } of grid.issueOffsets) {
      const ephemeris = orbits.ephemerisByIssue(id, issue, now);
      const [byIssue, own] = [{ issue }, { ephemeris }].map((request) =>
        ranges.correction(id, USER, time + 900, request),
      );
      expect(byIssue.issue).toBe(issue);
      expect(Math.abs(byIssue.correctionMeters - own.correctionMeters)).toBeLessThan(0.02);
    }
  });
});
