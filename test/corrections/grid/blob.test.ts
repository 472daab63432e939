import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Evaluator } from "../../../src/corrections/evaluator.ts";
import { decodeGrid, encodeGrid } from "../../../src/corrections/grid/blob.ts";
import { SlantwiseError } from "../../../src/errors.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { keplerState } from "../../../src/gnss/orbits/kepler.ts";
import { BRUSSELS, numbersIn, sampleGrid } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const blob = encodeGrid(grid);
const body = blob.subarray(0, -4);

function sealed(...parts) {
  const bytes = Buffer.concat([...parts.map((part) => Uint8Array.from(part)), Buffer.alloc(4)]);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

test("has the documented header and checksum", () => {
  const bytes = Buffer.from(encodeGrid({ ...grid, issued: grid.epoch + 600, disturbed: true }));
  expect(bytes.toString("latin1", 0, 6)).toBe("SLWG\x01\x03");
  expect([bytes.readUInt32LE(6), bytes.readUInt32LE(10)]).toEqual([grid.epoch, grid.epoch + 600]);
  expect(bytes.toString("latin1", 14, 21)).toBe("\x06europe");
  expect(sealed(bytes.subarray(0, -4))).toEqual(bytes);
});

test("keeps what it is given", () => {
  const stations = [{ id: "Zürich 東", latDeg: -47.384, lonDeg: 351.5 }];
  const caBiases = [{ id: "G07", biasNs: -1.25 }];
  const decoded = decodeGrid(encodeGrid({ ...grid, stations, caBiases }));
  expect(decoded).toMatchObject({ region: "europe", epoch: grid.epoch, simulated: true, disturbed: false, caBiases });
  expect(decoded.stations).toEqual([{ id: "Zürich 東", latDeg: -47.38, lonDeg: -8.5 }]);
  expect(decoded.klobuchar.beta).toEqual(grid.klobuchar.beta.map(Math.fround));
  expect(decoded.galileo).toEqual(grid.galileo.map(Math.fround));
  expect(decoded.coarseOrbits.map(({ id, channel }) => [id, channel])).toEqual(
    grid.coarseOrbits.map(({ id, channel }) => [id, channel]),
  );
  for (const [index, ephemeris] of grid.ephemerides.entries()) {
    const [kept, given] = [decoded.ephemerides[index], ephemeris].map((orbit) => keplerState(orbit, grid.epoch));
    expect(distanceM(kept.positionM, given.positionM)).toBeLessThan(0.15);
  }
  const mapErrors = grid.globalMaps[1].tecu.map(
    (tecu, node) => Math.abs(decoded.globalMaps[1].tecu[node] - tecu) / Math.sqrt(tecu),
  );
  expect(Math.max(...mapErrors)).toBeLessThan(0.07);
});

test("keeps the fine maps and the trust in them", () => {
  const decoded = decodeGrid(encodeGrid({ ...grid, voxels: { ...grid.voxels, mapTrust: 0.25 } }));
  expect(decoded.voxels.mapTrust).toBe(0.25);
  expect(decoded.fineMaps.length).toBeGreaterThan(2);
  for (const [index, { tecu, ...layout }] of grid.fineMaps.entries()) {
    expect(decoded.fineMaps[index]).toMatchObject(layout);
    const errors = tecu.map(
      (value, node) => Math.sqrt(decoded.fineMaps[index].tecu[node]) - Math.sqrt(Math.max(0, value)),
    );
    expect(Math.max(...errors.map(Math.abs))).toBeLessThan(0.0101);
  }
});

test("holds a grid with nothing in it", () => {
  const lists = { stations: [], ephemerides: [], coarseOrbits: [], caBiases: [], globalMaps: [], fineMaps: [] };
  const { region, epoch, issued, simulated, disturbed } = grid;
  const empty = { region, epoch, issued, simulated, disturbed, ...lists, voxels: null, klobuchar: null, galileo: null };
  expect(decodeGrid(encodeGrid(empty))).toEqual(empty);
});

test("skips a section from a later release, and refuses a later version", () => {
  expect(decodeGrid(sealed(body, [200, 3, 1, 2, 3]))).toEqual(decodeGrid(blob));
  expect(() => decodeGrid(sealed(body.with(4, 2)))).toThrow(/version 2/);
});

test("names what is wrong with a damaged blob", () => {
  expect(() => decodeGrid(new TextEncoder().encode("<html>Not found</html>"))).toThrow(/not a Slantwise grid/);
  expect(() => decodeGrid(new Uint8Array())).toThrow(/not a Slantwise grid/);
  expect(() => decodeGrid(blob.subarray(0, 5000))).toThrow(/checksum/);
  expect(() => decodeGrid(blob.with(5000, blob[5000] ^ 1))).toThrow(/checksum/);
});

test("refuses changed bytes under a valid checksum, or answers with finite numbers", () => {
  const edits = fc.array(fc.tuple(fc.nat(body.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const outcomes = new Set();
  const property = fc.property(fc.noBias(edits), (changes) => {
    let decoded = null;
    try {
      decoded = decodeGrid(sealed(changes.reduce((bytes, [at, byte]) => bytes.with(at, byte), body)));
    } catch (error) {
      expect(error).toBeInstanceOf(SlantwiseError);
    }
    outcomes.add(decoded ? "read" : "refused");
    for (const leadS of decoded ? [60, 9000, 80_000] : []) {
      const answer = new Evaluator(decoded).corrections({ site: BRUSSELS, time: grid.epoch + leadS, mode: "mobile" });
      expect(numbersIn(answer).every(Number.isFinite)).toBe(true);
    }
  });
  fc.assert(property, { seed: 8, numRuns: 400 });
  expect(outcomes.size).toBe(2);
});

test.each(["grid-v1", "grid-v1-residuals"])("opens the fixture %s, and answers from it as when it was made", (stem) => {
  const fixture = (name) => readFileSync(new URL(`../../fixtures/${name}`, import.meta.url));
  const stored = decodeGrid(fixture(`${stem}.bin`));
  const { time, rays } = JSON.parse(fixture(`${stem}.json`));
  expect(stored.simulated).toBe(true);
  const { satellites } = new Evaluator(stored).corrections({
    site: BRUSSELS,
    time,
    rays: rays.map(({ id }) => ({ id })),
  });
  expect(satellites).toMatchObject(
    rays.map(({ id, elevation, tecu }) => ({
      id,
      elevation: expect.closeTo(elevation, 2),
      tecu: expect.closeTo(tecu, 1),
    })),
  );
});
