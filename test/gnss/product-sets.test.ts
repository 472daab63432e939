import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { CodeBiases } from "../../src/gnss/code-biases.ts";
import { inForceAt, mergeProducts, NO_PRODUCTS, trimProducts } from "../../src/gnss/product-sets.ts";
import { DAY_S } from "../../src/gnss/time.ts";

const dated = (day, value) => ({ time: day * DAY_S, value });

describe("product sets", () => {
  it("merge in time order, the later set winning, with I/NAV and F/NAV both kept", () => {
    const ephemeris = (message, issue) => ({ kind: "kepler", id: "E11", toe: 0, message, issue });
    const merged = mergeProducts([
      { ...NO_PRODUCTS, galileo: [dated(2, "old")], ephemerides: [ephemeris("INAV", 1), ephemeris("FNAV", 2)] },
      { ...NO_PRODUCTS, galileo: [dated(2, "new"), dated(1, "first")], ephemerides: [ephemeris("INAV", 3)] },
    ]);
    expect(merged.galileo).toEqual([dated(1, "first"), dated(2, "new")]);
    expect(merged.ephemerides.map(({ issue }) => issue)).toEqual([2, 3]);
  });

  it("put the latest value in force, else the first to come, within a week", () => {
    const values = [dated(12, "b"), dated(10, "a")];
    expect([2, 9, 11.9, 12, 19, 20].map((day) => inForceAt(values, day * DAY_S))).toEqual([
      null,
      "a",
      "a",
      "b",
      "b",
      null,
    ]);
  });

  it("give the same biases and coefficients after trimming", () => {
    const periods = fc.array(fc.tuple(fc.nat(60), fc.constantFrom(1, 30)), { maxLength: 12 });
    const property = fc.property(periods, fc.nat(90 * 24), fc.nat(48), (list, hour, hours) => {
      const codeBiases = list.map(([day, days], biasNs) => {
        return { id: "G05", first: "C1W", second: "C2W", biasNs, from: day * DAY_S, to: (day + days) * DAY_S };
      });
      const whole = mergeProducts([{ ...NO_PRODUCTS, codeBiases, galileo: list.map(([day], i) => dated(day, i)) }]);
      const span = [hour * 3600, (hour + hours) * 3600];
      const answers = (set) =>
        span.map((time) => [inForceAt(set.galileo, time), new CodeBiases(set).differenceNs("G05", "C1W", "C2W", time)]);
      expect(answers(trimProducts(whole, ...span))).toEqual(answers(whole));
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
  });
});
