import { expect, test } from "vitest";
import { replay, WORLD_DAY } from "../../../scripts/bench/accuracy/real-days.ts";
import { AGES, score } from "../../../scripts/bench/score.ts";
import { slantwise } from "../../support/cli.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const TIMEOUT_MS = 1_200_000;

const served = (day, region, rays) => replay(sharedPath("data", day, "input"), region, (url) => score(url, day, rays));

/** Finds `validate`'s figures for a model and an age, at one station. */
async function validated(day, station, ...flags) {
  const data = ["input", "rover"].map((folder) => sharedPath("data", day, folder));
  const options = ["--stations", station, "--no-thin-shell", "--json", ...flags];
  const { mean } = JSON.parse((await slantwise("validate", "--data", ...data, ...options)).stdout);
  return (name, age) => mean.find(({ model, ageS, elevationDeg }) => model === name && ageS === age && !elevationDeg);
}

function expectHonestSigma(scores) {
  for (const age of AGES) {
    expect(scores[age].within2Sigma).toBeGreaterThanOrEqual(0.9);
    expect(scores[age].rmsZ).toBeGreaterThanOrEqual(0.4);
  }
}

describeShared("accuracy at withheld stations", () => {
  test(
    "in Europe the service beats CODE's final map, and validate gives the scorer's clock",
    async () => {
      const day = "europe-2020-303";
      const map = sharedPath("data", day, "reference/codg3030.20i.Z");
      const [scores, row] = await Promise.all([served(day, "europe"), validated(day, "BRUX", "--ionex", map)]);
      console.log(scores.age0, row("tomography", 0), row("ionex", null));
      expect(scores.age0.dstecTecu).toBeLessThanOrEqual(0.39);
      expect(scores.age60.dstecTecu).toBeLessThanOrEqual(1.2);
      expect(scores.age0.clockNs).toBeLessThan(scores["code-final"].clockNs);
      expectHonestSigma(scores);
      // The two cut the same phases into arcs at different places.
      expect(Math.abs(row("tomography", 0).dstecTecu - scores.age0.dstecTecu)).toBeLessThan(0.1);
      expect(Math.abs(row("tomography", 0).clockNs - scores.age0.clockNs)).toBeLessThan(0.03);
    },
    TIMEOUT_MS,
  );

  test(
    "in the tropics, hour-old answers beat the predicted map",
    async () => {
      const scores = await served(WORLD_DAY, "south-america", "BOAV");
      expect(scores.age0.dstecTecu).toBeLessThanOrEqual(2.45);
      expect(scores.age0.clockNs).toBeLessThanOrEqual(0.7);
      expect(scores.age60.dstecTecu).toBeLessThan(0.75 * scores["yesterdays-map"].dstecTecu);
      expectHonestSigma(scores);
    },
    TIMEOUT_MS,
  );

  test(
    "under the crest at solar maximum, far from all stations, sigma still covers the error",
    async () => {
      const row = await validated("europe-2025-290", "IZAN");
      console.log(row("tomography", 0), row("tomography", 3600));
      expect(row("tomography", 0).within2Sigma).toBeGreaterThanOrEqual(0.85);
    },
    TIMEOUT_MS,
  );
});
