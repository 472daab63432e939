import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatUtc } from "../../../src/gnss/time.ts";
import { fileOf, readEpochs, valueMap, valuesByType } from "../../support/observations.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const METERS_PER_NS = 0.299792458;
const WEEK_NS = 604_800_000_000_000n;
/** GPS week 2300 starts at this count of the phone's clock. */
const WEEK_START_NS = 1_000_000_000_000n;
const USUAL = {
  TimeNanos: WEEK_START_NS + 5_000_000_000n,
  FullBiasNanos: WEEK_START_NS - 2300n * WEEK_NS,
  BiasNanos: 0,
  HardwareClockDiscontinuityCount: 3,
  Svid: 5,
  TimeOffsetNanos: 0,
  State: 16_431,
  ReceivedSvTimeNanos: 4_930_000_000n,
  ReceivedSvTimeUncertaintyNanos: 10,
  Cn0DbHz: 40,
  PseudorangeRateMetersPerSecond: 0,
  AccumulatedDeltaRangeState: 0,
  AccumulatedDeltaRangeMeters: 1000,
  CarrierFrequencyHz: "",
  ConstellationType: 1,
  CodeType: "",
};
const RANGE_M = 70e6 * METERS_PER_NS;

const logOf = (...rows) =>
  [`# Raw,${Object.keys(USUAL)}`, ...rows.map((row) => `Raw,${Object.values({ ...USUAL, ...row })}`), ""].join("\n");
const read = (...rows) => readEpochs(fileOf(logOf(...rows)));
const later = (seconds, row) => ({
  TimeNanos: USUAL.TimeNanos + BigInt(seconds * 1e9),
  ReceivedSvTimeNanos: USUAL.ReceivedSvTimeNanos + BigInt(seconds * 1e9),
  ...row,
});

test("a range keeps every nanosecond, anywhere in the week and across its end", async () => {
  const cases = [
    fc.bigInt(0n, WEEK_NS - 1n),
    fc.bigInt(64_000_000n, 90_000_000n),
    fc.double({ min: -1, max: 1, noNaN: true }),
  ];
  const property = fc.asyncProperty(...cases, async (intoWeekNs, flightNs, biasNs) => {
    const ReceivedSvTimeNanos = (intoWeekNs - flightNs + WEEK_NS) % WEEK_NS;
    const { epochs } = await read({ TimeNanos: WEEK_START_NS + intoWeekNs, ReceivedSvTimeNanos, BiasNanos: biasNs });
    expect(valuesByType(epochs[0], "G05").C1C).toBeCloseTo((Number(flightNs) - biasNs) * METERS_PER_NS, 6);
  });
  await fc.assert(property, { seed: 1, numRuns: 50, examples: [[1000n, 70_000_000n, 0]] });
});

test("each system has its own time, numbers and bands", async () => {
  const { epochs } = await read(
    { ConstellationType: 5, Svid: 21, ReceivedSvTimeNanos: WEEK_NS - 9_070_000_000n, CarrierFrequencyHz: 1561097980 },
    {
      ConstellationType: 5,
      Svid: 21,
      ReceivedSvTimeNanos: WEEK_NS - 9_070_000_000n,
      CarrierFrequencyHz: 1176450050,
      CodeType: "Q",
    },
    {
      ConstellationType: 3,
      Svid: 7,
      State: 32_995,
      ReceivedSvTimeNanos: 10_786_930_000_000n,
      CarrierFrequencyHz: 1604812540,
    },
    { ConstellationType: 4, Svid: 194, CarrierFrequencyHz: 1.17645e9 },
    { ConstellationType: 6, Svid: 11, State: 85_026, CodeType: "B" },
  );
  const ranges = [...valueMap(epochs)].filter(([key]) => key.at(-3) === "C");
  expect(ranges.map(([key]) => key.slice(-7))).toEqual(["C21 C2I", "C21 C5P", "R07 C1C", "J02 C5Q", "E11 C1B"]);
  for (const [key, rangeM] of ranges) expect(rangeM, key).toBeCloseTo(RANGE_M, 6);
  expect(epochs[0].station).toMatchObject({ receiverClass: "phone", glonassChannels: new Map([["R07", 5]]) });
});

test("a signal counts only with code lock, a whole time and a known satellite", async () => {
  const unusable = [{ State: 7 }, { State: 16_384 }, { State: 31 }, { ReceivedSvTimeUncertaintyNanos: 1e9 }];
  const unknown = { ConstellationType: 3, Svid: 101, State: 32_995, ReceivedSvTimeNanos: 10_786_930_000_000n };
  const { epochs, problems } = await read({}, ...unusable.map((row, at) => ({ Svid: 10 + at, ...row })), unknown);
  expect(epochs[0].satellites).toMatchObject([{ id: "G05", codeSigmasM: { 0: 10 * METERS_PER_NS } }]);
  expect(problems).toMatchObject([{ isNotice: true }]);
  expect(problems[0].reason).toBe(
    "Raw rows skipped: 5 (2 with no full time of sending; 1 with no code lock; 1 with an ambiguous millisecond; 1 with no satellite number)",
  );
});

test("Galileo's time modulo 100 ms gives the range, on either side of the code's end", async () => {
  const states = [{ State: 3106 }, { State: 4096 }, { State: 65_537, CarrierFrequencyHz: 1176450000 }];
  const cases = [fc.bigInt(0n, WEEK_NS - 1n), fc.bigInt(60_000_000n, 110_000_000n), fc.constantFrom(...states)];
  const property = fc.asyncProperty(...cases, async (intoWeekNs, flightNs, state) => {
    const ReceivedSvTimeNanos = (intoWeekNs - flightNs + WEEK_NS) % 100_000_000n;
    const row = { ConstellationType: 6, TimeNanos: WEEK_START_NS + intoWeekNs, ReceivedSvTimeNanos, ...state };
    // Not Galileo's, a primary code alone, and an ambiguous millisecond.
    const others = [{ ConstellationType: 1 }, { Svid: 6, State: 1026 }, { Svid: 7, State: 3122 }];
    const { epochs } = await read(row, ...others.map((other) => ({ ...row, ...other })));
    expect(epochs[0].satellites).toMatchObject([
      { id: "E05", values: { 0: expect.closeTo(Number(flightNs) * METERS_PER_NS, 6) } },
    ]);
  });
  await fc.assert(property, { seed: 21, numRuns: 30 });
});

test("the phase follows the code through the phone's revisions of its bias, and restarts at slips and stops", async () => {
  const phase = (AccumulatedDeltaRangeState) => ({ AccumulatedDeltaRangeState });
  const { epochs } = await read(
    phase(1),
    later(1, { ...phase(1), FullBiasNanos: USUAL.FullBiasNanos + 100n }),
    later(2, phase(5)),
    later(3, phase(1)),
    later(4, { ...phase(17), HardwareClockDiscontinuityCount: 4 }),
  );
  const values = epochs.map((epoch) => valuesByType(epoch, "G05"));
  const apartM = values.map(({ C1C, L1C }) => C1C - (L1C * 299_792_458) / 1575.42e6);
  expect(values[1].C1C - values[0].C1C).toBeCloseTo(-100 * METERS_PER_NS, 6);
  expect(apartM[1]).toBeCloseTo(apartM[0], 6);
  expect(values[2].L1C).toBeUndefined();
  expect(epochs.map(({ satellites }) => satellites[0].lossOfLock[1])).toEqual([0, 0, 0, 1, 2]);
  expect(epochs.map(({ powerFailure }) => powerFailure)).toEqual([false, false, false, false, true]);
});

test("a table saved another way gives the same values", async () => {
  const log = logOf({ BiasNanos: 0.25 }, later(1));
  const expected = valueMap((await readEpochs(fileOf(log))).epochs);
  const forms = [
    log.replaceAll(",", ";").replaceAll(".", ","),
    log.replaceAll(",", "\t"),
    log.replace("0.25", '"0,25"'),
    log.replace(/[^,\n]+/g, '"$&"'),
    log.replace("# Raw", "MessageType"),
    log.replace(/^(# )?Raw,/gm, ""),
    `My walk\n\n${log.replaceAll("\n", "\n,,,\n")}`,
  ];
  for (const form of forms) expect(valueMap((await readEpochs(fileOf(form))).epochs), form).toEqual(expected);
});

test("damage costs its row, and a log that gives nothing says why", async () => {
  const { epochs, problems } = await readEpochs(
    fileOf(logOf({}, later(1, { Svid: "x" }), later(2), later(3)).slice(0, -30)),
  );
  expect(epochs).toHaveLength(2);
  expect(problems.map(({ line, reason }) => `${line} ${reason}`)).toEqual([
    "3 Svid is not a number; the row is skipped",
    expect.stringMatching(/^5 the row has \d+ of its 16 columns/),
  ]);
  const garbled = await readEpochs(
    fileOf(logOf({}, later(1), later(2)).replace("\nRaw", "\n\0Raw").replace("\nRaw", "\nAgc")),
  );
  expect(garbled.problems).toMatchObject([{ line: 2, reason: expect.stringContaining("does not start with Raw") }]);
  await expect(read({ TimeNanos: '"1,005,000,000,000"' })).rejects.toThrow("TimeNanos is not a whole number");
  for (const FullBiasNanos of ["-1.39104E+18", "-1.39104e+018", '"-1,39104E0018"'])
    await expect(read({ FullBiasNanos })).rejects.toThrow("as a spreadsheet does");
  expect((await read({ FullBiasNanos: USUAL.FullBiasNanos + 190_000n })).problems[0].reason).toContain("spreadsheet");
  await expect(read({ FullBiasNanos: "" })).rejects.toThrow("the phone had no fix");
  await expect(read()).rejects.toThrow("switch on Measurements");
});

describeShared("real phones", () => {
  const sample = (name) => readFileSync(sharedPath("formats/android", name), "latin1");

  test.each([
    ["pseudoranges_log_2016_06_30_21_26_07.txt", 223, "2016-06-30T21:26:08.397Z", "G02", 21_229_820.001],
    ["pixel6.txt", 31, "2023-11-07T23:43:14Z", "G04", 23_451_043.78],
    ["pixel7pro_gnss_log.txt", 5, "2023-09-07T18:59:58Z", "G02", 24_567_422.327],
  ])("%s gives the manifest's epochs and first range", async (name, count, start, id, rangeM) => {
    const { epochs, problems } = await readEpochs(fileOf(sample(name)));
    expect([epochs.length, formatUtc(epochs[0].time), problems.filter(({ isNotice }) => !isNotice)]).toEqual([
      count,
      start,
      [],
    ]);
    expect(Math.abs(valuesByType(epochs[0], id).C1C - rangeM)).toBeLessThan(0.001);
    const headless = await readEpochs(fileOf(sample(name).replace(/^#.*\r?\n/gm, "")));
    expect(headless.epochs).toHaveLength(count);
  });

  test("phase that the phone does not mark as valid is left out, and the rest keeps step with the code", async () => {
    const phases = (epochs) => [...valueMap(epochs).keys()].filter((key) => key.at(-3) === "L");
    expect(phases((await readEpochs(fileOf(sample("pixel6.txt")))).epochs)).toEqual([]);
    const { epochs } = await readEpochs(fileOf(sample("pixel7pro_gnss_log.txt")));
    const apartM = (epoch, id) => valuesByType(epoch, id).C1C - (valuesByType(epoch, id).L1C * 299_792_458) / 1575.42e6;
    const ids = epochs[0].satellites.map(({ id }) => id).filter((id) => id[0] === "G");
    const driftsM = ids.map((id) => apartM(epochs[4], id) - apartM(epochs[0], id)).filter(Number.isFinite);
    // The phone's clock alone drifts 76 m in these four seconds.
    expect(Math.abs(driftsM.reduce((sum, driftM) => sum + driftM) / driftsM.length)).toBeLessThan(5);
  });
});
