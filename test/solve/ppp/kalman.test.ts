import fc from "fast-check";
import { expect, test } from "vitest";
import { fitLinear } from "../../../src/gnss/least-squares.ts";
import { Kalman } from "../../../src/solve/ppp/kalman.ts";

test("updates equal batch least squares, whatever states come and go between them", () => {
  const number = fc.integer({ min: -9, max: 9 });
  const row = fc.record({
    gains: fc.tuple(number, number, number),
    value: number,
    variance: fc.integer({ min: 1, max: 9 }),
  });
  const property = fc.property(fc.array(row, { minLength: 2, maxLength: 9 }), fc.nat(40), (rows, spares) => {
    const kalman = new Kalman();
    const addSpares = () => Array.from({ length: spares }, () => kalman.add(5, 1));
    const early = addSpares();
    const states = [0, 1, 2].map(() => kalman.add(0, 4));
    kalman.prepare([{ ...rows[0], states }]).apply();
    addSpares();
    for (const state of early) kalman.remove(state);
    kalman.prepare(rows.slice(1).map((each) => ({ ...each, states }))).apply();

    const priors = [0, 1, 2].map((at) => ({ gains: [0, 1, 2].map((other) => +(other === at)), value: 0, variance: 4 }));
    const all = [...rows, ...priors];
    const fit = fitLinear(
      all.map(({ gains }) => gains),
      all.map(({ value }) => value),
      all.map(({ variance }) => 1 / variance),
    );
    for (const [at, state] of states.entries()) {
      expect(kalman.value(state)).toBeCloseTo(fit.unknowns[at], 8);
      expect(kalman.covariance(state, states[0])).toBeCloseTo(fit.inverse[at], 8);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 50 });
});

test("a row's statistic is its distance from the others' mean, in sigmas of that distance", () => {
  const kalman = new Kalman();
  const states = [kalman.add(0, 1e8)];
  const rows = [7, 7, 7, 17].map((value) => ({ states, gains: [1], value, variance: 1 }));
  expect(kalman.prepare(rows).statistics[3]).toBeCloseTo(10 / Math.sqrt(4 / 3), 4);
  expect(kalman.prepare([{ ...rows[0], value: Number.NaN }])).toBeNull();
});
