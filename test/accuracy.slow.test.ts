// The headline accuracy of one real day, through the real Workers. The benchmarks score every day.
import { expect, onTestFinished, test } from "vitest";
import { score } from "../scripts/bench/score.ts";
import { replayedDay } from "./support/replays.ts";
import { describeShared } from "./support/shared.ts";

const DAY = "europe-2020-303";

describeShared(`${DAY} at BRUX, which is withheld`, () => {
  test("slant TEC has under half the error of CODE's final map, and honest sigmas at every age", async () => {
    const service = await replayedDay(DAY, { edgeVars: { GRID_CACHE_S: "3600" } });
    onTestFinished(service.close);
    const { age0, age15, age60, "code-final": map } = await score(service.url, DAY);
    expect(age0.dstecTecu).toBeLessThan(Math.min(0.395, map.dstecTecu / 2));
    expect(age0.slantTecu).toBeLessThan(0.8);
    expect(age60.dstecTecu).toBeLessThan(1.15);
    expect(age0.fromTomography).toBeGreaterThan(0.98);
    expect(age0.clockNs).toBeLessThan(map.clockNs);
    for (const { within2Sigma, rmsZ } of [age0, age15, age60]) {
      expect(within2Sigma).toBeGreaterThan(0.9);
      expect(rmsZ).toBeGreaterThan(0.4);
    }
  });
});
