import fc from "fast-check";
import { expect, test } from "vitest";
import { fitLinear } from "../../src/gnss/least-squares.ts";
import { SparseKalman } from "../../src/ranges/network/kalman.ts";

const NAMES = ["a", "b", "c", "d"];
const small = fc.integer({ min: -30, max: 30 }).map((n) => n / 10);

test("updates give the least-squares solution, whichever state is then removed", () => {
  const equations = fc.array(fc.tuple(fc.array(small, { minLength: 4, maxLength: 4 }), small), { maxLength: 11 });
  const property = fc.property(equations, fc.constantFrom(...NAMES), (measured, removed) => {
    const kalman = new SparseKalman();
    for (const name of NAMES) kalman.reset(name, 0, 1);
    for (const [row, value] of measured)
      kalman.update(
        row.map((term, i) => [NAMES[i], term]),
        value,
        1,
      );
    kalman.remove(removed);
    const all = [...NAMES.map((name) => [NAMES.map((other) => Number(name === other)), 0]), ...measured];
    const fit = fitLinear(
      all.map(([row]) => row),
      all.map(([, value]) => value),
      all.map(() => 1),
    );
    for (const first of kalman.names) {
      expect(kalman.mean(first)).toBeCloseTo(fit.unknowns[NAMES.indexOf(first)], 9);
      for (const second of kalman.names) {
        expect(kalman.covariance(first, second)).toBeCloseTo(
          fit.inverse[4 * NAMES.indexOf(first) + NAMES.indexOf(second)],
          9,
        );
      }
    }
  });
  fc.assert(property, { seed: 5, numRuns: 40 });
});

test("a state that integrates another takes on its mean and covariance", () => {
  const kalman = new SparseKalman();
  kalman.reset("clock", 1, 4);
  kalman.reset("rate", 2, 1);
  kalman.propagate(
    "clock",
    [
      ["clock", 1],
      ["rate", 3],
    ],
    0.5,
  );
  expect([kalman.mean("clock"), kalman.covariance("clock"), kalman.covariance("clock", "rate")]).toEqual([7, 13.5, 3]);
});
