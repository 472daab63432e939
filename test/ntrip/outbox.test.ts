import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Outbox } from "../../src/ntrip/outbox.ts";
import { STREAM_TIMING } from "../../src/ntrip/timing.ts";
import { batchesIn } from "../../src/workers/builder/intake/batches.ts";

beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }));
afterEach(() => void vi.useRealTimers());

const START = 1e9 + 20;
const { gatherMs, stragglerMs } = STREAM_TIMING;

/** Each epoch is a list of `[station, delayMs]`. Returns every batch as it was posted. */
function run(epochs) {
  const [startMs, posted] = [performance.now(), []];
  const outbox = new Outbox(STREAM_TIMING, (_, body) => {
    const post = { atMs: performance.now() - startMs };
    for (const { station, epochs: own } of batchesIn(body))
      for (const { time } of own) posted.push({ station, index: (time - START) / 30, post });
  });
  for (const [index, arrivals] of epochs.entries()) {
    const own = [{ time: START + 30 * index, samples: [] }];
    for (const [station, delayMs] of arrivals)
      setTimeout(() => outbox.addBatch(station, { station, positionM: null, epochs: own }), 30_000 * index + delayMs);
  }
  vi.runAllTimers();
  return posted.map((batch) => ({ ...batch, ageMs: batch.post.atMs - 30_000 * batch.index }));
}

const onTime = (stations) => [...stations].map((station, at) => [station, 100 * at]);

test("an epoch's streams share one post, which goes within a second once the usual ones are in", () => {
  const posted = run(["ABC", "ABC", "AB", "AB"].map(onTime));
  const agesOf = (epoch) => [...new Set(posted.filter(({ index }) => index === epoch).map(({ ageMs }) => ageMs))];
  expect(new Set(posted.map(({ post }) => post)).size).toBe(4);
  for (const complete of [1, 3]) expect(agesOf(complete)[0]).toBeLessThan(1000);
  // C might yet have come.
  expect(agesOf(2)).toEqual([gatherMs]);
});

test("every batch is posted once and soon, and the posts do not grow with the number of streams", () => {
  const delays = fc.array(fc.option(fc.nat(29_000)), { minLength: 1, maxLength: 12 });
  const check = (table) => {
    const epochs = table.map((row) => row.flatMap((delayMs, at) => (delayMs === null ? [] : [[`S${at}`, delayMs]])));
    const posted = run(epochs);
    expect(posted).toHaveLength(epochs.flat().length);
    for (const [index, arrivals] of epochs.entries()) {
      for (const [station, delayMs] of arrivals) {
        const { ageMs } = posted.find((batch) => batch.station === station && batch.index === index);
        const isFirst = arrivals.every(([, otherMs]) => otherMs >= delayMs);
        expect(ageMs - delayMs).toBeLessThanOrEqual(isFirst ? gatherMs : stragglerMs);
      }
    }
    expect(new Set(posted.map(({ post }) => post)).size).toBeLessThanOrEqual(2 * epochs.length);
  };
  fc.assert(fc.property(fc.array(delays, { maxLength: 6 }), check), { seed: 20, numRuns: 50 });
});
