// The tests of a station that need no neighbour. The benchmark `accuracy-faults` runs them on real days.
import { describe, expect, test } from "vitest";
import { simulatedBatches, stepEpochs } from "../../scripts/simulated-network.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { RotatedFrame } from "../../src/ionosphere/voxels/rotated-grid.ts";
import { sliceBatch } from "../../src/observations/batch.ts";
import { rangeResiduals } from "../../src/observations/station-position.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Network } from "../../src/tomography/network/network.ts";
import { OWN_FAULTS } from "./station-faults.ts";
import { named } from "./support.ts";

const START = parseTime("2024-03-20T09:00:00 GPS");
const END = START + 5400;
const simulation = new Simulation({ stations: named([[52, 5]]), broadcastErrors: true });
const [sound] = simulatedBatches(simulation, END, 9000);
const timed = orbitsOf(simulation.products(START - 3600, END));
const changed = (change) => ({
  ...timed,
  stateAt: (id, time) => ({ ...timed.stateAt(id, time), ...change(id, time) }),
});
const clockless = changed(() => ({ clockS: null }));

/** The station's reason in each step, or null while it is used. */
function reasonsOf(batch, orbits = timed, stepS = 300, spanS = 5400) {
  const network = new Network(new RotatedFrame(EUROPE_CENTRE));
  return Array.from({ length: spanS / stepS }, (_, step) => {
    const now = START + stepS * (step + 1);
    network.admit([sliceBatch(batch, now - stepS, now)], orbits, now - stepS, now);
    return network.report(now, new Map())[0].reason;
  });
}
const pattern = (reasons) => reasons.map((reason) => (reason ? "q" : ".")).join("");

describe.each(Object.entries(OWN_FAULTS))("a station with %s", (_, [spoil, reason]) => {
  test("is quarantined from the onset until half an hour after the fault ends", () => {
    const faulty = spoil({ batch: sound, onset: START + 600 });
    const epochs = [...sliceBatch(faulty, START, START + 3000).epochs, ...sliceBatch(sound, START + 3000, END).epochs];
    const reasons = reasonsOf({ ...sound, epochs });
    expect(pattern(reasons)).toMatch(/^\.{2}q{13,14}\.+$/);
    expect(reasons[9]).toMatch(reason);
  });

  test("from the start is found at one-minute steps, on orbits without clocks", () => {
    expect(pattern(reasonsOf(spoil({ batch: sound, onset: START }), clockless, 60, 600))).toMatch(/^\.*q{4,}$/);
  });
});

test("a station whose second phase alone is a copy is quarantined", () => {
  const flat = (sample) => ({ ...sample, phaseTecu: Number(sample.id.slice(1)) });
  const epochs = sound.epochs.map(({ time, samples }) => ({ time, samples: samples.map(flat) }));
  expect(reasonsOf({ ...sound, epochs }, timed, 300, 300)[0]).toMatch(/copy of the first/);
});

test("a station whose TEC differs impossibly between satellites is quarantined", () => {
  const scattered = (sample, i) => ({ ...sample, codeTecu: sample.codeTecu + 200 * i });
  const epochs = sound.epochs.map(({ time, samples }) => ({ time, samples: samples.map(scattered) }));
  expect(reasonsOf({ ...sound, epochs }, timed, 300, 300)[0]).toMatch(/no ionosphere gives/);
});

test("a sound station passes at one-minute steps, on orbits without clocks", () => {
  expect(pattern(reasonsOf(sound, clockless, 60, 600))).toBe(".".repeat(10));
});

test("one wrong orbit shows in its own residual, and fails no station", () => {
  const { epochs } = sliceBatch(sound, START, START + 300);
  const faulty = epochs[9].samples[2].id;
  const wrong = changed((id, time) => (id === faulty ? timed.stateAt(id, time + 3600) : {}));
  const large = rangeResiduals(epochs, wrong, sound.positionM).filter(({ residualM }) => Math.abs(residualM) > 30);
  expect(large.map(({ id }) => id)).toEqual([faulty]);
  expect(reasonsOf(sound, wrong, 300, 900)).toEqual([null, null, null]);
});

test("a station under a storm three times the usual strength passes", () => {
  const storm = { start: START, strength: 3 };
  const stormy = new Simulation({ stations: named([[60, 15]]), activity: "maximum", storm });
  const [batch] = simulatedBatches(stormy, stepEpochs(START, 12).at(-1), 3600);
  expect(pattern(reasonsOf(batch, timed, 300, 3600))).toBe(".".repeat(12));
});
