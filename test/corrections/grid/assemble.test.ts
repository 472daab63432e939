import { expect, test } from "vitest";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { GridOrbits } from "../../../src/corrections/grid/grid-orbits.ts";
import { openFile } from "../../../src/formats/open.ts";
import { isProductFormat, readProducts } from "../../../src/formats/products.ts";
import { DEG_PER_RAD } from "../../../src/gnss/constants.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { PreciseOrbits } from "../../../src/gnss/orbits/precise-orbits.ts";
import { parseTime } from "../../../src/gnss/parse.ts";
import { mergeProducts, NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { TecMaps } from "../../../src/ionosphere/tec-maps.ts";
import { fileFromPath, listFiles } from "../../../src/node/files.ts";
import { EPOCH, sampleGrid, siteAt } from "../../support/edge.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const HOUR_S = 3600;
/** No satellite is nearer than this to a receiver. */
const NEAREST_M = 17e6;

function storedGrid(products, epoch, now = epoch) {
  const parts = { region: "europe", simulated: false, disturbed: false, voxels: null, stations: [] };
  return decodeGrid(encodeGrid(assembleGrid({ ...parts, epoch, now, products })));
}

async function productsIn(...folders) {
  const sets = [];
  for (const path of listFiles(folders.map((folder) => sharedPath("data", folder)))) {
    const opened = await openFile(fileFromPath(path), () => {});
    if (isProductFormat(opened.format)) sets.push(await readProducts(opened, () => {}));
    else await opened.close();
  }
  return mergeProducts(sets);
}

test("gives an old epoch fresh orbits when observations have stopped", async () => {
  const now = EPOCH + 30 * HOUR_S;
  const grid = storedGrid((await sampleGrid()).simulation.products(now, now), EPOCH, now + 100);
  expect(grid).toMatchObject({ epoch: EPOCH, issued: now });
  expect(new BroadcastOrbits(grid.ephemerides).stateAt("G01", now + 1800)).not.toBeNull();
});

test("makes a grid with no products at all", () => {
  expect(storedGrid(NO_PRODUCTS, EPOCH)).toMatchObject({
    ephemerides: [],
    coarseOrbits: [],
    klobuchar: null,
    globalMaps: [],
  });
});

/** A global map of `stepDeg` in latitude and twice that in longitude. */
function mapAt(time, valueAt, stepDeg = 2.5, more = {}) {
  const [rows, columns] = [180 / stepDeg + 1, 180 / stepDeg];
  const layout = { southDeg: -90, westDeg: -180, latStepDeg: stepDeg, lonStepDeg: 2 * stepDeg, rows, columns };
  const tecu = Float32Array.from({ length: rows * columns }, (_, node) => valueAt(node));
  return { ...layout, time, shellHeightM: 450e3, tecu, rmsTecu: null, ...more };
}
const fineMapsOf = (tecMaps, now = EPOCH) => storedGrid({ ...NO_PRODUCTS, tecMaps }, EPOCH, now).fineMaps;
const minutesOf = (maps) => maps.map(({ time }) => (time - EPOCH) / 60);
const series = (fromMin, toMin, stepMin, make) =>
  Array.from({ length: (toMin - fromMin) / stepMin + 1 }, (_, i) => make(EPOCH + 60 * (fromMin + i * stepMin)));

test("carries one fine map an hour, and the newest from a stream", () => {
  expect(minutesOf(fineMapsOf(series(-120, 300, 15, (time) => mapAt(time, () => 9))))).toEqual([0, 60, 120]);
  const live = series(-60, 25, 5, (time) => mapAt(time, () => 9, 2.5, { realTime: true }));
  expect(minutesOf(fineMapsOf(live, EPOCH + 1500))).toEqual([0, 25]);
  expect(fineMapsOf(live)[0].realTime).toBe(true);
  expect(fineMapsOf([mapAt(EPOCH - 30 * HOUR_S, () => 9)])).toEqual([]);
});

test("samples a map that is too fine, and carries none with a hole or an edge", () => {
  const [sampled] = fineMapsOf([mapAt(EPOCH, (node) => Math.floor(node / 180), 1)]);
  expect(sampled).toMatchObject({ rows: 71, columns: 72 });
  expect(sampled.tecu[35 * 72]).toBeCloseTo(90, 0);
  expect(fineMapsOf([mapAt(EPOCH, (node) => (node === 2000 ? Number.NaN : 9))])).toEqual([]);
  expect(fineMapsOf([mapAt(EPOCH, () => 9, 2.5, { lonStepDeg: 1 })])).toEqual([]);
});

test("keeps the maps nearest the issue when they are too rough for all to fit", () => {
  const rough = series(0, 300, 60, (time) => mapAt(time, (node) => 100 + 8 * Math.sin(node * node)));
  expect(minutesOf(fineMapsOf(rough, EPOCH + 2 * HOUR_S + 300))).toEqual([120, 180]);
  const live = rough.with(0, { ...rough[0], realTime: true });
  expect(minutesOf(fineMapsOf(live, EPOCH + 2 * HOUR_S + 300))).toContain(0);
});

describeShared("a grid from real products", () => {
  test("loses nothing of the broadcast orbits and clocks", async () => {
    const products = await productsIn("netherlands-2021-001/input");
    const time = parseTime("2021-01-01T12:00 GPS");
    const grid = storedGrid(products, time);
    const [given, kept] = [products, grid].map(({ ephemerides }) => new BroadcastOrbits(ephemerides));
    expect(kept.satellites.length).toBeGreaterThan(8);
    for (const id of kept.satellites) {
      const [a, b] = [given, kept].map((orbits) => orbits.stateAt(id, time));
      expect(distanceM(a.positionM, b.positionM)).toBeLessThan(0.002);
      expect(Math.abs(a.clockS - b.clockS)).toBeLessThan(1e-13);
      expect(kept.ephemerisAt(id, time).groupDelayS).toBeCloseTo(given.ephemerisAt(id, time).groupDelayS, 14);
    }
  });

  test("points at every system's satellites for hours from SP3 alone", async () => {
    const { orbitSamples } = await productsIn("europe-2020-001/input");
    const epoch = parseTime("2020-01-01T06:00 GPS");
    const orbits = new GridOrbits(storedGrid({ ...NO_PRODUCTS, orbitSamples }, epoch));
    const truth = new PreciseOrbits(orbitSamples);
    expect(new Set(orbits.satellites.map((id) => id[0]))).toEqual(new Set("GRECJ"));
    for (const [hours, boundDeg] of [
      [-2, 0.01],
      [0, 0.001],
      [3, 0.03],
      [12, 0.2],
    ]) {
      const time = epoch + hours * HOUR_S;
      const ids = orbits.satellites.filter((id) => truth.stateAt(id, time));
      const missesM = ids.map((id) => distanceM(orbits.stateAt(id, time).positionM, truth.stateAt(id, time).positionM));
      expect(ids.length).toBeGreaterThan(100);
      expect((Math.max(...missesM) / NEAREST_M) * DEG_PER_RAD).toBeLessThan(boundDeg);
    }
  });

  test.each([
    ["europe-2020-303/reference", "2020-10-29T12:20 GPS"],
    ["storm-2015-076/reference", "2015-03-17T17:20 GPS"],
  ])("answers as the map in %s does, for two hours", async (folder, text) => {
    const { tecMaps } = await productsIn(folder);
    const epoch = parseTime(text);
    const [stored, given] = [
      new GridIonosphere(storedGrid({ ...NO_PRODUCTS, tecMaps }, epoch)),
      new TecMaps(tecMaps, true),
    ];
    const shares = Array.from({ length: 500 }, (_, index) => {
      // Beyond 87.5° the answers fade into a mean over the meridians.
      const site = siteAt(((index * 37) % 175) - 87, (index * 101) % 360);
      const ray = [site, { azimuthRad: index, elevationRad: 0.8 }, epoch + index * 14];
      return (stored.slant(...ray).tecu - given.slant(...ray).tecu) / (1 + given.slant(...ray).tecu);
    });
    // Rounding √TECU to 0.02 alone is 0.4% at a node of 5 TECU, and less between nodes.
    expect(summarise(shares).rms).toBeLessThan(0.0035);
  });

  test("follows CODE's global map with its coarse copy, well within the stated sigma", async () => {
    const { tecMaps } = await productsIn("europe-2020-303/reference");
    const epoch = parseTime("2020-10-29T12:00 GPS");
    const coarse = new GridIonosphere({ ...storedGrid({ ...NO_PRODUCTS, tecMaps }, epoch), fineMaps: [] });
    const fine = new TecMaps(tecMaps);
    const scores = [];
    for (let index = 0; index < 500; index++) {
      const ray = [
        siteAt(((index * 37) % 179) - 89, (index * 101) % 360),
        { azimuthRad: index, elevationRad: 0.8 },
        epoch + index * 40,
      ];
      const { tecu, sigmaTecu, source } = coarse.slant(...ray);
      expect(source).toBe("ionex");
      scores.push((tecu - fine.slant(...ray).tecu) / sigmaTecu);
    }
    expect(summarise(scores).rms).toBeLessThan(0.3);
  });
});
