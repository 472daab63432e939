import fc from "fast-check";
import { expect, test } from "vitest";
import { readPlane, writePlane } from "../../src/corrections/grid/sections/plane-codec.ts";
import { ByteReader, ByteWriter } from "../../src/formats/io/bytes.ts";
import { DEG_PER_RAD, EARTH_RADIUS_M, RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { decay } from "../../src/ionosphere/voxels/fade.ts";
import { epsteinBasis, thinShellBasis } from "../../src/ionosphere/voxels/profiles.ts";
import { Lattice, RotatedFrame } from "../../src/ionosphere/voxels/rotated-grid.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import { PROFILE } from "../../src/ionosphere/voxels/voxel-model.ts";
import { siteOf } from "../../src/simulator/network.ts";

const GRID = new Lattice(4);
const EUROPE = { latDeg: 50, lonDeg: 15 };
const looking = (azimuthDeg, elevationDeg) => ({
  azimuthRad: azimuthDeg * RAD_PER_DEG,
  elevationRad: elevationDeg * RAD_PER_DEG,
});
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** A model whose fields are `tecuAt(field, rotated north, rotated east)` at the epoch, and twice that an hour on. */
function modelOf(tecuAt, { basis = epsteinBasis(), centre = EUROPE, detailTecu = 0 } = {}) {
  const fieldsTecu = Float64Array.from({ length: 4 * GRID.nodes }, (_, i) =>
    tecuAt(Math.floor(i / GRID.nodes), GRID.northDeg(i % GRID.nodes), GRID.eastDeg(i % GRID.nodes)),
  );
  const ones = new Float64Array(GRID.nodes).fill(1);
  const frames = [1, 2].map((factor) => ({
    leadS: 3600 * (factor - 1),
    fieldsTecu: fieldsTecu.map((tecu) => factor * tecu),
    sigmaTecu: ones,
  }));
  const detail = { detailTecu: new Float64Array(89 * 89).fill(detailTecu), detailDecayS: 1800 };
  return new VoxelIonosphere({
    epoch: 0,
    centre,
    horizonS: 3600,
    basis,
    frames,
    ...detail,
    coverage: ones,
    commonErrorShare: 0.5,
  });
}

test("a profile holds one unit of TEC, and an EOF none", () => {
  const totals = epsteinBasis().profiles.map(sum);
  for (const [profile, total] of [1, 0, 0, 1, 1].entries()) expect(totals[profile]).toBeCloseTo(total, 9);
});

test("a uniform thin shell gives the textbook obliquity", () => {
  const model = modelOf((field) => (field === 0 ? 10 : 0), { basis: thinShellBasis(450e3) });
  for (const elevationDeg of [0, 10, 45, 90]) {
    const sinZenith = (EARTH_RADIUS_M / (EARTH_RADIUS_M + 450e3)) * Math.cos(elevationDeg * RAD_PER_DEG);
    expect(model.slant(siteOf(EUROPE), looking(70, elevationDeg), 0).tecu).toBeCloseTo(
      10 / Math.sqrt(1 - sinZenith ** 2),
      4,
    );
  }
});

test("the ray integral agrees with a brute-force march through the voxels, anywhere on Earth", () => {
  const { edgesM, profiles } = epsteinBasis();
  const tecuAt = (field, northDeg, eastDeg) => [20, 8, 5, 4][field] * (1 + northDeg / 100 - eastDeg / 150);
  const clamp = (deg) => Math.max(-44, Math.min(44, deg));
  const centres = fc.constantFrom(EUROPE, { latDeg: 90, lonDeg: 0 }, { latDeg: -30, lonDeg: 180 });
  const property = fc.property(
    centres,
    fc.nat(359),
    fc.integer({ min: 10, max: 90 }),
    (centre, azimuthDeg, elevationDeg) => {
      const [site, direction, frame] = [siteOf(centre), looking(azimuthDeg, elevationDeg), new RotatedFrame(centre)];
      const [sinEl, cosEl] = [Math.sin(direction.elevationRad), Math.cos(direction.elevationRad)];
      const look = [site.east, site.north, site.up].map((axis) => frame.rotate(axis));
      const parts = [cosEl * Math.sin(direction.azimuthRad), cosEl * Math.cos(direction.azimuthRad), sinEl];
      let expected = 0;
      for (let rangeM = 0, stepM = 500; rangeM < 3e7; rangeM += stepM, stepM *= 1.001) {
        const [x, y, z] = ["x", "y", "z"].map(
          (k) => EARTH_RADIUS_M * look[2][k] + (rangeM + stepM / 2) * sum(parts.map((part, i) => part * look[i][k])),
        );
        const radiusM = Math.hypot(x, y, z);
        const layer = edgesM.findIndex((edgeM) => edgeM > radiusM - EARTH_RADIUS_M) - 1;
        if (layer < 0) continue;
        const [northDeg, eastDeg] = [Math.asin(z / radiusM), Math.atan2(y, x)].map((rad) => clamp(rad * DEG_PER_RAD));
        const layerTecu = sum([0, 1, 2, 3].map((field) => profiles[field][layer] * tecuAt(field, northDeg, eastDeg)));
        expected += (layerTecu * stepM) / (edgesM[layer + 1] - edgesM[layer]);
      }
      expect(Math.abs(modelOf(tecuAt, { centre }).slant(site, direction, 0).tecu / expected - 1)).toBeLessThan(0.004);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 15 });
});

test("the first EOF raises the peak and lowers slant TEC, but leaves vertical TEC alone", () => {
  const [low, high] = [-20, 20].map((eofTecu) => modelOf((field) => [20, eofTecu, 0, 0][field]));
  const place = [EUROPE.latDeg * RAD_PER_DEG, EUROPE.lonDeg * RAD_PER_DEG, 0];
  const peakM = (model) =>
    model.densityProfile(...place).reduce((a, b) => (b.electronsPerM3 > a.electronsPerM3 ? b : a)).heightM;
  expect(peakM(high) - peakM(low)).toBeGreaterThanOrEqual(100e3);
  expect(high.verticalTec(...place).tecu).toBeCloseTo(low.verticalTec(...place).tecu, 4);
  const slantTecu = (model) => model.slant(siteOf(EUROPE), looking(0, 10), 0).tecu;
  expect(slantTecu(high)).toBeLessThan(0.95 * slantTecu(low));
});

test("frames are interpolated, the fine field fades, and there is no answer beyond the forecast or the grid", () => {
  const model = modelOf((field) => (field === PROFILE.mean ? 10 : 0), { detailTecu: 2 });
  const at = (place, time) => model.slant(siteOf(place), looking(0, 90), time);
  expect(at(EUROPE, 1800).tecu).toBeCloseTo(15 + 2 / Math.E, 4);
  expect([
    at(EUROPE, 3601),
    at(EUROPE, -301),
    at({ latDeg: 0, lonDeg: 15 }, 0),
    at({ latDeg: -50, lonDeg: -165 }, 0),
  ]).toEqual([null, null, null, null]);
});

test("a plane comes back within half a quantum, however rough it is", () => {
  const planes = fc
    .integer({ min: 1, max: 9 })
    .chain((side) =>
      fc.float64Array({ minLength: side * side, maxLength: side * side, min: -1e5, max: 1e5, noNaN: true }),
    );
  const property = fc.property(planes, (values) => {
    const writer = new ByteWriter();
    writePlane(writer, values, 0.03);
    const read = readPlane(new ByteReader(writer.finish()), new Float64Array(values.length), 0.03);
    expect(Math.max(...read.map((value, i) => Math.abs(value - values[i])))).toBeLessThanOrEqual(0.01501);
  });
  fc.assert(property, { seed: 2 });
  expect(() => writePlane(new ByteWriter(), Float64Array.of(Number.NaN), 0.03)).toThrow(/not finite/);
});

test("the quick exponential is as good as it says", () => {
  const misses = Array.from({ length: 2000 }, (_, i) => Math.abs(decay((i / 100) ** 2) - Math.exp(-((i / 100) ** 2))));
  expect(Math.max(...misses)).toBeLessThan(1e-5);
  expect(decay(1e12)).toBe(0);
});
