import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { buildKernels } from "../../../scripts/build-kernels.ts";
import { SlantwiseError } from "../../../src/errors.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { decodeBatch } from "../../../src/observations/batch-codec.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { Tomography } from "../../../src/tomography/filter.ts";
import { simdKernels } from "../../../src/tomography/kernels.ts";
import { innovationFigures } from "../../../src/tomography/monitor.ts";
import { decodePack, encodePack, entriesOf } from "../../../src/workers/builder/intake/pack.ts";
import { fillGaps } from "../../../src/workers/builder/rebuild/fill-gaps.ts";
import { checkQuality } from "../../../src/workers/builder/rebuild/quality-check.ts";
import { healthOf, healthOfRegions, worstHealth } from "../../../src/workers/shared/status.ts";
import { batchOf } from "./support/simulated-archive.ts";

const simulation = new Simulation({ stations: 3 });
const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);

describe("observation packs", () => {
  const fixture = readFileSync(new URL("../../fixtures/pack-v1.bin", import.meta.url));

  test("put each epoch in the step that ends at or after it", () => {
    const entries = decodePack(encodePack(entriesOf(batchOf(simulation, simulation.stations[0], at(-0.5), at(5.5)))));
    expect(entries.map(({ step, batch }) => [step, decodeBatch(batch).epochs.length])).toEqual([
      [at(0), 1],
      [at(5), 10],
      [at(10), 1],
    ]);
  });

  test("version 1 still opens", () => {
    expect(decodePack(fixture).map(({ station, step }) => [station, step])).toEqual([
      ["S001", at(0)],
      ["S001", at(5)],
    ]);
  });

  test("any changed byte or cut is noticed", () => {
    const damage = fc.tuple(fc.nat(fixture.length - 1), fc.integer({ min: 1, max: 255 }));
    const property = fc.property(damage, ([index, bits]) => {
      expect(() => decodePack(Uint8Array.from(fixture).with(index, fixture[index] ^ bits))).toThrow(SlantwiseError);
      expect(() => decodePack(fixture.subarray(0, index))).toThrow(SlantwiseError);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe("filling gaps", () => {
  const whole = batchOf(simulation, simulation.stations[0], at(0), at(5));
  const mapSamples = (batch, change) => ({
    ...batch,
    epochs: batch.epochs.map((epoch) => ({ ...epoch, samples: epoch.samples.map(change) })),
  });
  const phases = ({ epochs }) =>
    epochs.flatMap(({ samples }) => samples.flatMap((s) => [s.phaseTecu, s.wideLaneCycles]));

  test("continues the held phase, whatever whole cycles the filler differs by", () => {
    const filler = mapSamples(whole, (s) => ({
      ...s,
      phaseTecu: s.phaseTecu + 1812.3,
      wideLaneCycles: s.wideLaneCycles + 1000,
    }));
    const property = fc.property(fc.subarray([...whole.epochs], { minLength: 1 }), (epochs) => {
      expect(phases(fillGaps({ ...whole, epochs }, filler))).toEqual(
        phases(whole).map((value) => expect.closeTo(value, 6)),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("leaves a gap open rather than fill it with another signal", () => {
    const held = { ...whole, epochs: whole.epochs.toSpliced(3, 2) };
    expect(
      fillGaps(
        held,
        mapSamples(whole, (s) => ({ ...s, phases: "1X5X" })),
      ),
    ).toEqual(held);
  });
});

test("the quality check passes a sound grid, and stops one that is not finite, unphysical or a bad fit", async () => {
  const kernels = simdKernels(new WebAssembly.Module(readFileSync(await buildKernels())));
  const filter = new Tomography({ latDeg: 50, lonDeg: 15 }, kernels);
  const batches = simulation.stations.map((station) => batchOf(simulation, station, at(0), at(10)));
  const report = [5, 10].map((minutes) => filter.step(at(minutes), batches, simulation.products(at(0), at(10))))[1];
  const model = filter.voxels();
  const withFields = (change) => ({
    ...model,
    frames: model.frames.map((frame) => ({ ...frame, fieldsTecu: frame.fieldsTecu.map(change) })),
  });

  expect(checkQuality(model, report)).toBeNull();
  expect(
    checkQuality(
      withFields((tecu, index) => (index === 7 ? Number.NaN : tecu)),
      report,
    ),
  ).toEqual({ reason: "it is not finite", fatal: true });
  expect(
    checkQuality(
      withFields((tecu) => tecu + 500),
      report,
    )?.reason,
  ).toMatch(/unphysical/);
  expect(
    checkQuality(
      withFields((tecu) => -tecu),
      report,
    )?.reason,
  ).toMatch(/unphysical/);
  expect(checkQuality(model, { ...report, innovations: { ...report.innovations, rmsZ: 30 } })?.reason).toMatch(
    /30 sigma/,
  );
  const withSlips = (slips) => {
    const innovations = Array.from({ length: 12 }, (_, ray) => ({ errorTecu: 1, z: ray < slips ? -100 : 1 }));
    return checkQuality(model, { ...report, innovations: innovationFigures(innovations) })?.reason;
  };
  expect([withSlips(1), withSlips(3)]).toEqual([undefined, "it misses the data by 13 sigma"]);
});

test("health follows the age of the grid and of the builder's report", () => {
  const status = { grid: { epoch: at(0) }, updatedAt: at(60), problem: null, replay: false };
  const stateAt = (minutes, more = {}) => healthOf({ ...status, updatedAt: at(minutes), ...more }, at(minutes)).state;
  expect([stateAt(70), stateAt(130), stateAt(190)]).toEqual(["ok", "degraded", "down"]);
  expect([stateAt(70, { updatedAt: at(40) }), stateAt(70, { problem: "no orbits" })]).toEqual(["degraded", "degraded"]);
  expect([130, 175].map((minutes) => stateAt(minutes, { dataAge: { mostMinutes: 120 } }))).toEqual(["ok", "degraded"]);
  expect([stateAt(9999, { replay: true }), healthOf(null, at(0)).state]).toEqual(["ok", "down"]);
});

test("a region with no station is idle, and counts against the service only if all are", () => {
  const idle = { grid: null, updatedAt: at(0), problem: null, stations: [] };
  const stations = [{ state: "used", place: { latDeg: 50, lonDeg: 15 } }];
  const [working, broken] = [{ epoch: at(0) }, null].map((grid) => ({ ...idle, grid, stations }));
  const statesOf = (...statuses) => {
    const regions = healthOfRegions(statuses, at(5));
    return [worstHealth(regions), ...regions.map((region) => region.state)];
  };
  expect(statesOf(working, idle)).toEqual(["ok", "ok", "idle"]);
  expect(statesOf(working, broken)).toEqual(["down", "ok", "down"]);
  expect(statesOf(idle, idle)).toEqual(["down", "down", "down"]);
});
