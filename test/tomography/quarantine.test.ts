// The rules by which bad bases are left out. The benchmark `bad-bases` measures what they are worth.
import { describe, expect, test } from "vitest";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { Reducer } from "../../src/observations/reduce.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { checkPosition, locate } from "../../src/tomography/network/position-check.ts";
import { checkData } from "../../src/tomography/network/quarantine.ts";
import { newStation } from "../../src/tomography/network/station.ts";
import { updateStatistics } from "../../src/tomography/network/test-statistics.ts";
import { START, simulation } from "../node/relay/support.ts";

const UNMEASURED = Object.fromEntries(
  ["misfitTecu", "driftTecu", "commonDriftTecu", "divergenceTecu", "phaseBiasTecu"].map((measure) => [
    measure,
    Number.NaN,
  ]),
);
const SMOOTH = [{ slips: 0, samples: 10, codeScatterTecu: 1, track: { samples: 100 } }];

/** The first station's state in each step, with six others in a row beside it. */
function states(misfitsTecu, othersTecu, spacingDeg, phaseBiasTecu = Number.NaN) {
  const stations = Array.from({ length: 7 }, (_, i) => ({
    ...newStation(`S${i}`, START),
    positionM: siteOf({ latDeg: 0, lonDeg: i * spacingDeg }).positionM,
  }));
  const steps = misfitsTecu.map((ownTecu, step) => {
    const statistics = stations.map((station, i) => ({
      ...UNMEASURED,
      station,
      trackSteps: SMOOTH,
      misfitTecu: i ? othersTecu : ownTecu,
      phaseBiasTecu: i ? 0 : phaseBiasTecu,
    }));
    checkData(statistics, START + 300 * step);
    expect(stations.slice(1).filter(({ quarantine }) => quarantine)).toEqual([]);
    return stations[0].quarantine ? "q" : ".";
  });
  return steps.join("");
}
const lasting = (tecu, steps = 8) => Array(steps).fill(tecu);

describe("a station's phases", () => {
  test.each([
    ["a gross fault is found in two steps", lasting(2), 0.1, 1, ".qqqqqqq"],
    ["a slight one is found later", lasting(0.42), 0.1, 1, "...qqqqq"],
    ["single bad steps are not enough", [9, 0.1, 9, 0.1, 9, 0.1], 0.1, 1, "......"],
    ["a storm that the neighbours share is no fault", lasting(6), 3, 1, "........"],
    ["far neighbours allow a larger misfit", lasting(2.5), 0.1, 10, "........"],
    ["but not a gross fault", lasting(20), 0.1, 10, ".qqqqqqq"],
    ["it returns half an hour after the fault", [...lasting(2, 3), ...lasting(0.1, 7)], 0.1, 1, ".qqqqqqq.."],
  ])("%s", (_, misfitsTecu, othersTecu, spacingDeg, expected) => {
    expect(states(misfitsTecu, othersTecu, spacingDeg)).toBe(expected);
  });

  test("a phase bias that is too small to start a quarantine prolongs one", () => {
    expect(states(lasting(0.1), 0.1, 1, 0.15)).toBe("........");
    expect(states([...lasting(2, 3), ...lasting(0.1, 7)], 0.1, 1, 0.15)).toBe(".qqqqqqqqq");
  });
});

describe("a slow fault", () => {
  /** The first of some stations, 100 km apart, over two hours. The others see only waves of 0.2 TECU a step. */
  function firstOf(count, { phaseTecu = () => 0, codeTecu = () => 0, scatterTecu = 1 }) {
    const network = Array.from({ length: count }, (_, i) => ({
      station: { ...newStation(`S${i}`, START), positionM: siteOf({ latDeg: 0, lonDeg: i }).positionM },
      tracks: Array.from({ length: 6 }, () => ({ samples: 100, codes: "1C2W", slipVarianceTecu2: 0 })),
    }));
    const steps = Array.from({ length: 24 }, (_, step) => {
      const statistics = network.map(({ station, tracks }, i) => {
        const changes = tracks.map((track, arc) => ({
          ray: { ...SMOOTH[0], track, codeScatterTecu: scatterTecu, codeMinusPhaseTecu: i ? arc : codeTecu(step, arc) },
          tecu: 0.2 * Math.sin(2 * step + arc + i) + (i ? 0 : phaseTecu(step, arc)),
          obliquity: 1,
        }));
        return updateStatistics(station, changes, 300);
      });
      checkData(statistics, START + 300 * step);
      return network[0].station.quarantine?.reason;
    });
    return { step: steps.findIndex(Boolean), reason: steps.find(Boolean) };
  }

  test("is found along the arcs, where waves of its size would hide it in any one step", () => {
    expect(firstOf(7, {}).step).toBe(-1);
    const { step, reason } = firstOf(7, { phaseTecu: () => 0.2 });
    expect(reason).toContain("phases drift from the network's image");
    expect(step).toBeLessThan(12);
  });

  test("is found in code minus phase unless the code is too noisy to tell, or it has no neighbour", () => {
    const codeTecu = (step) => 0.8 * step;
    expect(firstOf(7, { codeTecu }).reason).toContain("code and phase have drifted");
    expect(firstOf(1, { codeTecu }).step).toBe(-1);
    expect(firstOf(7, { codeTecu, scatterTecu: 10 }).step).toBe(-1);
    expect(firstOf(7, { codeTecu: (step) => 3 * Math.sin(2 * step) }).step).toBe(-1);
  });

  test("that is too slight for either is found when both agree, as from two antennas", () => {
    const rateTecu = (arc) => (arc % 2 ? 0.045 : -0.045);
    const [phaseTecu, codeTecu] = [(_, arc) => rateTecu(arc), (step, arc) => -2 * step * rateTecu(arc)];
    expect(firstOf(7, { phaseTecu }).step).toBe(-1);
    expect(firstOf(7, { codeTecu }).step).toBe(-1);
    expect(firstOf(7, { phaseTecu, codeTecu: (step, arc) => -codeTecu(step, arc) }).step).toBe(-1);
    expect(firstOf(7, { phaseTecu, codeTecu }).reason).toContain("from both its code and the network's image");
  });
});

test("a base that moves is found at once, and must stay in place for half an hour", () => {
  const [home, away] = simulation.stations;
  const orbits = orbitsOf(simulation.products(START, START + 7200));
  const station = { ...newStation(home.id, START), isSelected: true };
  const found = [..."hhhaahahhhhhhh"].map((where, step) => {
    const [reducer, now] = [new Reducer(home.id), START + 300 * (step + 1)];
    for (const epoch of simulation.epochs(where === "h" ? home : away, now - 300, now)) reducer.push(epoch);
    const { epochs } = reducer.take();
    locate(station, siteOf(home).positionM, epochs, orbits);
    checkPosition(station, epochs, orbits, now);
    return station.quarantine?.cause === "position" ? "q" : ".";
  });
  expect(found.join("")).toBe("...qqqqqqqqq..");
});
