import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HistoryIndex } from "../../../src/workers/shared/history-index.ts";
import { historyIndexKey, historyKey, listHistory, readHistoryIndex } from "../../../src/workers/shared/store.ts";

const marks = fc.array(fc.nat(60).map((step) => 300 * step));
const indexOf = (times) => times.reduce((index, time) => index.with(time), new HistoryIndex());

/** A bucket that lists three keys to a page. */
function storeOf(times, index) {
  const objects = new Map(times.map((time) => [historyKey("europe", time), String(time)]));
  if (index !== undefined) objects.set(historyIndexKey("europe"), index);
  const calls = { get: 0, list: 0 };
  const get = async (key) => (++calls.get && objects.has(key) ? new Response(objects.get(key)) : null);
  const list = async ({ prefix, startAfter }) => {
    calls.list++;
    const keys = [...objects.keys()].filter((key) => key.startsWith(prefix) && key > startAfter).sort();
    return { objects: keys.slice(0, 3).map((key) => ({ key })), truncated: keys.length > 3 };
  };
  return { STORE: { get, list }, calls };
}

test("it finds what a search of the kept marks finds", () => {
  const property = fc.property(marks, fc.nat(20), fc.double({ min: -9, max: 2e4, noNaN: true }), (times, cut, time) => {
    const kept = times.filter((mark) => mark >= 300 * cut && mark <= time);
    const index = HistoryIndex.parse(
      indexOf(times)
        .since(300 * cut)
        .toText(),
    );
    expect(index.atOrBefore(time)).toBe(kept.length > 0 ? Math.max(...kept) : null);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a listing of the keys gives the same index", async () => {
  const property = fc.asyncProperty(marks, async (times) => {
    expect(await listHistory(storeOf(times), "europe")).toEqual(indexOf(times));
  });
  await fc.assert(property, { seed: 1 });
});

test("version 1 still opens", () => {
  const index = HistoryIndex.parse(
    readFileSync(new URL("../../fixtures/history-index-v1.txt", import.meta.url), "utf8"),
  );
  expect([index.oldest, index.atOrBefore(1399719599), index.newest]).toEqual([1399716000, 1399716600, 1399719600]);
});

test("a grid before a gap is found with no listing, or by one where the index is absent or damaged", async () => {
  const times = [300, 600, 9000];
  const indexed = storeOf(times, indexOf(times).toText());
  const index = await readHistoryIndex(indexed, "europe");
  expect([index.atOrBefore(5000), index.atOrBefore(299)]).toEqual([600, null]);
  expect(indexed.calls).toEqual({ get: 1, list: 0 });
  for (const text of [undefined, "{", "null", '{"format":"slantwise-history","version":1,"runs":[[2,1]]}']) {
    expect((await readHistoryIndex(storeOf(times, text), "europe")).atOrBefore(5000)).toBe(600);
  }
});
