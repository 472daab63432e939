import fc from "fast-check";
import { expect, test } from "vitest";
import { loadKernels } from "../../src/node/kernels.ts";
import { uniform } from "../../src/simulator/random.ts";
import { invertCholesky } from "../../src/tomography/algebra/cholesky.ts";
import { KalmanState } from "../../src/tomography/algebra/state.ts";
import { update } from "../../src/tomography/algebra/update.ts";
import { Workspace } from "../../src/tomography/algebra/workspace.ts";
import { plainKernels } from "../../src/tomography/kernels.ts";

const KERNELS = { simd: await loadKernels(), plain: plainKernels() };
const NO_OUTLIERS = { noiseSigmas: 1e9, jumpSigmas: 1e9 };

// Textbook linear algebra on arrays of rows, which shares no code with the filter.
const table = (rows, columns, at) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => at(i, j)));
const random = (key, rows, columns) => table(rows, columns, (i, j) => uniform(key, i * columns + j, -1, 1));
const transpose = (a) => table(a[0].length, a.length, (i, j) => a[j][i]);
const times = (a, b) =>
  table(a.length, b[0].length, (i, j) => a[i].reduce((sum, value, k) => sum + value * b[k][j], 0));
const largestGap = (a, b) =>
  a.flat().reduce(
    (
      (flat) => (most, value, i) =>
        Math.max(most, Math.abs(value - flat[i]))
    )(b.flat()),
    0,
  );

const load = (workspace, rows) => workspace.load(Float64Array.from(rows.flat()), rows.length, rows[0].length);
const unload = (matrix) => table(matrix.rows, matrix.columns, (i, j) => matrix.get(i, j));

function dense(state) {
  const fields = state.fieldMean.length;
  const size = fields + state.offsetNames.length;
  const at = (i, j) => {
    if (i < j) return at(j, i);
    if (i < fields) return state.fieldCovariance.get(i, j);
    return j < fields ? state.crossCovariance.get(i - fields, j) : state.offsetCovariance.get(i - fields, j - fields);
  };
  return {
    mean: [...state.fieldMean, ...state.offsetMean.subarray(0, size - fields)],
    covariance: table(size, size, at),
  };
}

/** One scalar measurement at a time. */
function textbookUpdate({ mean, covariance }, row, value, variance) {
  const cross = times(covariance, transpose([row])).flat();
  const total = variance + row.reduce((sum, h, i) => sum + h * cross[i], 0);
  const miss = value - row.reduce((sum, h, i) => sum + h * mean[i], 0);
  return {
    mean: mean.map((x, i) => x + (cross[i] * miss) / total),
    covariance: table(mean.length, mean.length, (i, j) => covariance[i][j] - (cross[i] * cross[j]) / total),
  };
}

/** 70 fields and 70 offsets, which is more than a panel of each, and 66 measurements, more than a block. */
function measuredState(kernels) {
  const state = new KalmanState(new Workspace(kernels));
  state.propagate([{ fromStart: 0, fromSize: 0, size: 70, transition: new Float64Array(0), variance: 4 }]);
  for (let i = 0; i < 70; i++) state.addOffset(`o${i}`, i / 10, 1 + i / 70, i > 1 ? [`o${i % 2}`] : []);
  let expected = dense(state);
  const design = random(5, 66, 70);
  const measurements = design.map((row, i) => {
    const offsets = table(1, 70, (_, j) => Number(j === i) - Number(j === 69))[0];
    expected = textbookUpdate(expected, [...row, ...offsets], Math.sin(i), 0.1);
    return {
      value: Math.sin(i),
      variance: 0.1,
      offsets: [
        [`o${i}`, 1],
        ["o69", -1],
      ],
    };
  });
  update(state, measurements, load(state.workspace, design), NO_OUTLIERS);
  return { state, expected };
}

for (const [name, kernels] of Object.entries(KERNELS)) {
  test(`${name}: products of any shape and orientation are right, and touch nothing beside their target`, () => {
    const size = fc.oneof(fc.integer({ min: 1, max: 9 }), fc.constantFrom(65, 259));
    const shapes = fc.tuple(size, size, size).filter(([m, k, n]) => m * k * n < 2e5);
    const property = fc.property(shapes, fc.boolean(), fc.boolean(), ([m, k, n], flipA, flipB) => {
      const workspace = new Workspace(kernels);
      const [a, b, frame] = [random(1, m, k), random(2, k, n), random(3, m + 2, n + 2)];
      const view = (rows, flip) => (flip ? load(workspace, transpose(rows)).transposed : load(workspace, rows));
      const target = load(workspace, frame);
      workspace.addProduct(target.block(1, 1, m, n), view(a, flipA), view(b, flipB), -2);
      const product = times(a, b);
      const expected = table(m + 2, n + 2, (i, j) => frame[i][j] - 2 * (product[i - 1]?.[j - 1] ?? 0));
      expect(largestGap(unload(target), expected)).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test(`${name}: the inverse Cholesky factor whitens its matrix`, () => {
    const workspace = new Workspace(kernels);
    const root = random(4, 75, 120);
    const covariance = times(root, transpose(root));
    const matrix = load(workspace, covariance);
    invertCholesky(matrix, workspace);
    const whitened = times(times(unload(matrix), covariance), transpose(unload(matrix)));
    expect(
      largestGap(
        whitened,
        table(75, 75, (i, j) => Number(i === j)),
      ),
    ).toBeLessThan(1e-12);
  });

  test(`${name}: the blocked update equals the textbook Kalman filter`, () => {
    const { state, expected } = measuredState(kernels);
    expect(largestGap([dense(state).mean], [expected.mean])).toBeLessThan(1e-9);
    expect(largestGap(dense(state).covariance, expected.covariance)).toBeLessThan(1e-9);
  });
}

test("the time update equals F P Fᵀ + Q when blocks move and change size", () => {
  const { state, expected } = measuredState(KERNELS.simd);
  const mixing = random(6, 45, 30).map((row) => row.map((value) => value / 10));
  state.propagate([
    { fromStart: 0, fromSize: 30, size: 45, transition: Float64Array.from(mixing.flat()), variance: 2 },
    { fromStart: 30, fromSize: 40, size: 40, transition: 0.8, variance: 3 },
  ]);
  const transition = table(155, 140, (i, j) =>
    i < 45 ? (mixing[i][j] ?? 0) : Number(j === i - 15) * (i < 85 ? 0.8 : 1),
  );
  const kept = times(transition, transpose(transition));
  const moved = times(times(transition, expected.covariance), transpose(transition));
  const covariance = table(155, 155, (i, j) => moved[i][j] + (i < 45 ? 2 : 3) * (Number(i === j) - kept[i][j]));
  expect(largestGap(dense(state).covariance, covariance)).toBeLessThan(1e-9);
  expect(largestGap([dense(state).mean], times(transition, transpose([expected.mean])))).toBeLessThan(1e-9);
});

test("removing an offset leaves the others' distribution as it was", () => {
  const { state, expected } = measuredState(KERNELS.simd);
  for (const name of ["o3", "o68", "o66"]) state.removeOffset(name);
  const kept = [...Array(70).keys(), ...state.offsetNames.map((name) => 70 + Number(name.slice(1)))];
  expect(kept).toHaveLength(137);
  expect(
    largestGap(
      dense(state).covariance,
      table(137, 137, (i, j) => expected.covariance[kept[i]][kept[j]]),
    ),
  ).toBeLessThan(1e-9);
  expect(state.meanOf("o69")).toBeCloseTo(expected.mean[139], 9);
});

test("an outlier moves its offset, not the fields", () => {
  const { state, expected } = measuredState(KERNELS.simd);
  const wild = { value: 1000, variance: 0.1, offsets: [["o5", 1]], jumpOffset: "o5" };
  update(state, [wild], load(state.workspace, random(7, 1, 70)), { noiseSigmas: 3, jumpSigmas: 6 });
  expect(largestGap([[...state.fieldMean]], [expected.mean.slice(0, 70)])).toBeLessThan(0.05);
  expect(state.meanOf("o5")).toBeGreaterThan(950);
});

test("a workspace's copy is freed once it is replaced or the heap is taken over, and no sooner", () => {
  const keep = (workspace, name, value) => {
    const copy = workspace.keep(name, load(workspace, [[value]]));
    // Node 20 has no ArrayBuffer.transfer.
    copy.buffer.transfer ??= () => structuredClone(copy.buffer, { transfer: [copy.buffer] });
    return copy;
  };
  const workspace = new Workspace(KERNELS.plain);
  const copies = [keep(workspace, "a", 1), keep(workspace, "b", 2), keep(workspace, "a", 3)];
  new Workspace(KERNELS.simd);
  expect(copies.map((copy) => copy[0])).toEqual([undefined, 2, 3]);
  new Workspace(KERNELS.plain);
  expect(copies.map((copy) => copy.length)).toEqual([0, 0, 0]);
});
