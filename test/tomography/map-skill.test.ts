import { expect, test } from "vitest";
import { MapSkill } from "../../src/tomography/fields/map-skill.ts";
import { DEFAULT_TUNING } from "../../src/tomography/tuning/tuning.ts";

test("the map gains weight only where it has predicted better, and keeps it through a checkpoint", () => {
  let skill = new MapSkill(DEFAULT_TUNING.map);
  // The image stays at 20 TECU. By node: the map is right, the forecast is, they are equally wrong, and a hole.
  const [forecastTecu, mapTecu] = [Float64Array.of(23, 20, 22, 25), Float64Array.of(20, 23, 18, Number.NaN)];
  for (let time = 0; time <= 12 * 3600; time += 300) {
    skill.update(time, new Float64Array(4).fill(20), () => [forecastTecu, mapTecu]);
    skill = new MapSkill(DEFAULT_TUNING.map, JSON.parse(JSON.stringify(skill.record)));
  }
  expect([0, 1, 2, 3].map((node) => skill.weightAt(node))).toEqual([
    expect.closeTo(1, 1),
    0,
    expect.closeTo(0.5, 1),
    0,
  ]);
});
