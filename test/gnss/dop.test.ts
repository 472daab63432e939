import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { designRow, dilution, projection } from "../../src/gnss/dop.ts";

const sky = (...pairs) => pairs.map(([az, el]) => ({ azimuthRad: az * RAD_PER_DEG, elevationRad: el * RAD_PER_DEG }));
const dot = (gains, values) => values.reduce((sum, value, index) => sum + value * gains[index], 0);

describe("dilution of precision", () => {
  test("one overhead and three on the horizon give the textbook values", () => {
    const dop = dilution(sky([0, 90], [0, 0], [120, 0], [240, 0]), "mobile");
    expect(dop.gdop).toBeCloseTo(Math.sqrt(3), 9);
    expect(dop.hdop).toBeCloseTo(Math.sqrt(4 / 3), 9);
    expect(dop.vdop).toBeCloseTo(Math.sqrt(4 / 3), 9);
    expect(dop.tdop).toBeCloseTo(Math.sqrt(1 / 3), 9);
  });

  test("a fixed receiver averages", () => {
    expect(dilution(sky([0, 90], [0, 20], [120, 30], [240, 40]), "fixed")).toMatchObject({ tdop: 0.5, pdop: 0 });
  });

  test("too few satellites, or all on one cone, fix nothing", () => {
    expect(dilution([], "fixed")).toBeNull();
    expect(dilution(sky([0, 90], [0, 0], [120, 0]), "mobile")).toBeNull();
    expect(dilution(sky([0, 30], [80, 30], [170, 30], [250, 30], [300, 30]), "mobile")).toBeNull();
  });
});

describe("projection", () => {
  test("a fixed receiver's gains are its normalised weights", () => {
    const gains = projection(sky([0, 90], [10, 20]), [3, 1], "fixed");
    expect([...gains.clock]).toEqual([0.75, 0.25]);
    expect(gains.up).toBeNull();
  });

  test("recovers any clock and displacement under any weights", () => {
    const directions = sky([10, 80], [70, 20], [150, 35], [220, 15], [300, 50], [350, 25]);
    const numbers = (min, max, length) =>
      fc.array(fc.double({ min, max, noNaN: true }), { minLength: length, maxLength: length });
    const recovers = fc.property(numbers(-100, 100, 4), numbers(0.01, 10, 6), (truth, weights) => {
      const ranges = directions.map((direction) => dot(designRow(direction, "mobile"), truth));
      const { clock, east, north, up } = projection(directions, weights, "mobile");
      for (const [index, gains] of [clock, east, north, up].entries()) {
        expect(dot(gains, ranges)).toBeCloseTo(truth[index], 7);
      }
    });
    fc.assert(recovers, { seed: 4 });
  });
});
