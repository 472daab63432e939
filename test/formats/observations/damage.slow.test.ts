// The same simulated epochs in four forms, damaged at random: nothing wrong may come out, and no loss may be silent.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { gpsEpochs, observationText } from "../../../scripts/fuzz/observation-texts.ts";
import { NO_LINE_END } from "../../../src/formats/rinex/obs/compact-decoder.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { fileOf, readEpochs, unpackFile, valueMap } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";

const START = gps(2024, 3, 20, 12);
const RESTART_EVERY = 10;
const simulation = new Simulation({ stations: 1 });
const EPOCHS = gpsEpochs(simulation, START, START + 30 * 30);
const TRUTH = new Map([...valueMap(EPOCHS)].map(([key, value]) => [key, Number(value.toFixed(3))]));
const VALUES_PER_EPOCH = 4 * Math.max(...EPOCHS.map(({ satellites }) => satellites.length));
const FORMS = [2, 3].flatMap((version) => [false, true].map((compact) => ({ version, compact })));

const GARBAGE = "%$ line noise \0\0\0";
const FAULTS = {
  "a lost line": (lines, at) => lines.toSpliced(at, 1),
  "a line of noise": (lines, at) => lines.toSpliced(at, 0, GARBAGE),
  "a line overwritten": (lines, at) => lines.with(at, GARBAGE),
  "a letter for a digit": (lines, at) => lines.with(at, lines[at].replace(/\d(?=\d*$)|\d(?=\d)/, "x")),
  "a line written twice": (lines, at) => lines.toSpliced(at, 0, lines[at]),
  "a lost line end": (lines, at) => lines.toSpliced(at, 2, lines[at] + lines[at + 1]),
  "a run of zeros over several lines": (lines, at) => lines.toSpliced(at, 4, "\0".repeat(20_000)),
};

describe.each(FORMS)("RINEX $version, compact: $compact", (form) => {
  const text = observationText(EPOCHS, { ...form, restartEvery: RESTART_EVERY });
  const lines = text.split("\n");
  const bodyStart = lines.findIndex((line) => line.endsWith("END OF HEADER")) + 1;

  async function check(content, mostLost) {
    const { epochs, problems } = await readEpochs(fileOf(content));
    const found = valueMap(epochs);
    // The one value that may be cut short, with a report that says so.
    if (problems.at(-1)?.reason === NO_LINE_END) found.delete([...found.keys()].at(-1));
    expect([...found].filter(([key, value]) => TRUTH.get(key) !== value)).toEqual([]);
    expect(TRUTH.size - found.size).toBeLessThanOrEqual(mostLost);
    return { problems, lost: TRUTH.size - found.size };
  }

  test("a sound file gives every value", async () => {
    expect((await check(text, 0)).problems).toEqual([]);
  });

  test.each(Object.keys(FAULTS))("%s", async (fault) => {
    const survives = async (at) => {
      const mostLost = VALUES_PER_EPOCH * (form.compact ? RESTART_EVERY + 2 : 2);
      const { problems, lost } = await check(FAULTS[fault](lines, at).join("\n"), mostLost);
      if (lost > 0) expect(Math.abs(problems[0].line - at)).toBeLessThan(40);
    };
    const place = fc.noBias(fc.integer({ min: bodyStart, max: lines.length - 6 }));
    await fc.assert(fc.asyncProperty(place, survives), { seed: 3, numRuns: 30 });
  });

  test("a cut at any byte keeps the whole epochs before it", async () => {
    const survives = async (length) => {
      const { lost } = await check(
        text.slice(0, length),
        TRUTH.size * (1 - length / text.length) + 4 * VALUES_PER_EPOCH,
      );
      expect(lost).toBeGreaterThan(0);
    };
    const length = fc.noBias(fc.integer({ min: text.indexOf("END OF HEADER") + 14, max: text.length - 100 }));
    await fc.assert(fc.asyncProperty(length, survives), { seed: 4, numRuns: 60 });
  });
});

test.each([2, 3])(
  "a damaged Hatanaka line of RINEX %d costs only its satellite, until its arcs restart",
  async (version) => {
    const lines = observationText(EPOCHS, { version, compact: true, restartEvery: RESTART_EVERY }).split("\n");
    const third = lines.flatMap((line, at) => (line === "" ? [at] : []))[2];
    const { epochs, problems } = await readEpochs(fileOf(lines.with(third + 1, GARBAGE).join("\n")));
    const { id } = EPOCHS[2].satellites[0];
    const found = valueMap(epochs);
    const lostTimes = EPOCHS.slice(2, RESTART_EVERY).map(({ time }) => time);
    expect([...TRUTH.keys()].filter((key) => !found.has(key))).toEqual(
      lostTimes.flatMap((time) => ["C1C", "L1C", "C2W", "L2W"].map((type) => `${time} ${id} ${type}`)),
    );
    expect(problems).toEqual([
      { file: "sample", line: third + 2, reason: expect.stringContaining(`${id} is damaged`) },
    ]);
  },
);

test.each([2, 3])("Hatanaka of RINEX %d unpacks to the plain text", async (version) => {
  const { bytes } = await unpackFile(fileOf(observationText(EPOCHS, { version, compact: true })));
  expect(`${bytes}`).toBe(observationText(EPOCHS, { version, compact: false }));
});

test("after a lost line, Hatanaka that never restarts is taken up again with the satellites that rise", async () => {
  const long = gpsEpochs(simulation, START, START + 3 * 3600);
  const truth = valueMap(long);
  const lines = observationText(long, { version: 3, compact: true }).split("\n");
  const tenth = lines.flatMap((line, at) => (line === "" ? [at] : []))[9];
  const { epochs, problems } = await readEpochs(fileOf(lines.toSpliced(tenth + 2, 1).join("\n")));
  expect(problems).toMatchObject([{ line: tenth, reason: expect.stringContaining("lost or gained lines") }]);
  expect([...valueMap(epochs)].filter(([key, value]) => Number(truth.get(key).toFixed(3)) !== value)).toEqual([]);
  expect(epochs[9].time).toBe(START + 3600);
  expect(valueMap(epochs.slice(-1)).size).toBeGreaterThanOrEqual(8);
});
