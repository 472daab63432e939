import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Site } from "../../../src/gnss/frames.ts";
import { orbitsOf } from "../../../src/gnss/orbits/orbits.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { sliceBatch } from "../../../src/observations/batch.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { score } from "../../../src/tomography/validation/scores.ts";
import { satelliteLevels, trueRays } from "../../../src/tomography/validation/truth.ts";
import { chooseMonitors } from "../../../src/workers/builder/monitors/choice.ts";
import { emptyLog, extendLog, trialsOf } from "../../../src/workers/builder/monitors/monitor-log.ts";
import { adjustmentOf, debiased, NO_ADJUSTMENT, scoresOf } from "../../../src/workers/builder/monitors/scoring.ts";
import { readMonitorHistory } from "../../../src/workers/shared/monitor-status.ts";
import { healthOf } from "../../../src/workers/shared/status.ts";
import { batchOf } from "./support/simulated-archive.ts";

const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);

describe("the choice of monitors", () => {
  const lattice = Array.from({ length: 36 }, (_, i) => ({
    name: `D${10 + i}`,
    place: { latDeg: 45 + (i % 6), lonDeg: 10 + Math.floor(i / 6) },
  }));
  const isolated = { name: "FAR0", place: { latDeg: 64, lonDeg: -10 } };
  const known = [...lattice, isolated].map((claim) => ({ ...claim, id: claim.name, seenAt: START }));
  const pool = { centre: { latDeg: 50, lonDeg: 15 }, epoch: START, known, streamed: new Set() };
  const chosen = chooseMonitors(3, [], pool);

  test("takes one in ten of twenty or more, and spares isolated stations and the few that stream", () => {
    expect(
      [19, 20, 37].map((count) => chooseMonitors(5, [], { ...pool, known: known.slice(0, count) }).length),
    ).toEqual([0, 2, 3]);
    expect(chosen).not.toContain("FAR0");
    const others = chooseMonitors(3, [], { ...pool, streamed: new Set(chosen) });
    expect([others.length, others.filter((id) => chosen.includes(id))]).toEqual([3, []]);
  });

  test("keeps them until one falls silent, and takes named ones in any network", () => {
    expect(chooseMonitors(3, ["D20", "D21", "D22"], pool)).toEqual(["D20", "D21", "D22"]);
    const later = {
      ...pool,
      epoch: at(200),
      known: known.map((each) => (each.id === "D20" ? each : { ...each, seenAt: at(200) })),
    };
    const replaced = chooseMonitors(3, ["D20", "D21", "D22"], later);
    expect([replaced.length, replaced.filter((id) => /D2[012]/.test(id))]).toEqual([3, ["D21", "D22"]]);
    expect(chooseMonitors(["far000ISL", "NONE"], [], { ...pool, known: known.slice(-1) })).toEqual(["FAR0"]);
  });
});

describe("a monitor's log", () => {
  const simulation = new Simulation({ stations: 1 });
  const [batch, products] = [
    batchOf(simulation, simulation.stations[0], at(0), at(100)),
    simulation.products(at(0), at(100)),
  ];
  const site = Site.fromEcef(batch.positionM);
  const rays = trueRays(batch, site, products);
  const sky = { orbits: orbitsOf(products), levelOf: satelliteLevels(products) };

  /** The measured slant TEC with an error whose RMS is about `errorTecu`. */
  const modelOff = (errorTecu, sigmaTecu) => ({
    slant(_, direction, time) {
      const ray = rays.find((each) => each.time === time && each.direction.azimuthRad === direction.azimuthRad);
      return ray && { tecu: ray.tecu + errorTecu * Math.SQRT2 * Math.sin(40 * direction.azimuthRad), sigmaTecu };
    },
  });

  function logOf(slantwise, map = null, adjustment = NO_ADJUSTMENT) {
    let log = emptyLog();
    for (let minutes = 5; minutes <= 100; minutes += 5) {
      const served = { ...adjustment, time: at(minutes), ageS: 60, models: { slantwise, klobuchar: null, map } };
      // Each step is run twice, as after a late file, and the log is stored in between.
      for (const _ of [1, 2]) extendLog(log, sliceBatch(batch, at(minutes - 5), at(minutes)), sky, served);
      log = structuredClone(log);
    }
    return log;
  }

  test("gives the scores that validate gives for the same answers", () => {
    const model = modelOff(2, 1);
    const expected = score(
      rays.map((ray) => ({ ray, errorTecu: model.slant(site, ray.direction, ray.time).tecu - ray.tecu, sigmaTecu: 1 })),
    );
    const scores = scoresOf(debiased(trialsOf(logOf(model), "slantwise")), true);
    expect(expected.rays).toBeGreaterThan(100);
    for (const name of ["rays", "slantTecu", "dstecTecu", "within2Sigma"])
      expect(scores[name], name).toBeCloseTo(expected[name], 6);
    expect(scores.clockNs / expected.clockNs).toBeCloseTo(1, 1);
    // 2 TECU is 0.32 m, and the position's dilution of precision is about 2.
    expect(scores.positionM).toBeGreaterThan(0.4);
    expect(scores.positionM).toBeLessThan(1.5);
  });

  test("widens sigmas that errors have outgrown, by as much whether or not they are widened already", () => {
    const [honest, overconfident] = [logOf(modelOff(10, 10)), logOf(modelOff(10, 2))];
    expect(adjustmentOf([honest], at(100))).toEqual(NO_ADJUSTMENT);
    const { sigmaScale } = adjustmentOf([overconfident], at(100));
    const widened = logOf(modelOff(10, 2 * sigmaScale), null, { sigmaScale, mapWeight: 0 });
    expect(scoresOf(debiased(trialsOf(widened, "slantwise")), false).within2Sigma).toBeCloseTo(0.95, 1);
    expect(adjustmentOf([widened], at(100)).sigmaScale).toBeCloseTo(sigmaScale, 6);
    expect(healthOf({ grid: { epoch: START, sigmaScale }, updatedAt: START }, START)).toEqual({
      state: "degraded",
      reasons: [expect.stringMatching(/widened 3\.\d times/)],
    });

    expect(adjustmentOf([honest, overconfident, honest], at(100)), "one faulty monitor").toEqual(NO_ADJUSTMENT);
    expect(adjustmentOf([overconfident], at(300)), "a silent monitor").toEqual(NO_ADJUSTMENT);
  });

  test("leans on the map only while the answers lose to it", () => {
    const weightWith = (ours, theirs, mapWeight = 0) =>
      adjustmentOf([logOf(modelOff(ours, 9), modelOff(theirs, 9), { sigmaScale: 1, mapWeight })], at(100)).mapWeight;
    expect([weightWith(1, 3), weightWith(3, -1), weightWith(2, 3, 0.5)]).toEqual([0, expect.closeTo(0.75, 6), 0]);
  });
});

test("the monitors' history of version 1 still opens, and a damaged one is empty", async () => {
  const storeOf = (text) => ({ STORE: { get: async () => new Response(text) } });
  const text = readFileSync(new URL("../../fixtures/monitors-v1.json", import.meta.url), "utf8");
  expect(await readMonitorHistory(storeOf(text), "europe")).toMatchObject([
    { ageS: 60, scores: { slantwise: { rays: 96, positionM: 0.21 }, map: null } },
  ]);
  expect(await readMonitorHistory(storeOf(text.slice(0, 50)), "europe")).toEqual([]);
});
