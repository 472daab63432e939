// Waiting for a key, and for a turn at the archives, on a clock that the test moves.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Turns } from "../../../src/workers/builder/archives/turns.ts";
import { pacedWrite } from "../../../src/workers/builder/pacing.ts";
import { Platform } from "../../support/limits.ts";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function strictStore() {
  const [platform, written] = [new Platform(), []];
  return { platform, written, ...platform.limited({ STORE: { put: async (...entry) => written.push(entry) } }) };
}

test("writes to one key keep a second apart, and other keys do not wait", async () => {
  const { platform, written, STORE } = strictStore();
  const writes = Promise.all(["a", "a", "a", "b"].map((key, value) => pacedWrite(key, () => STORE.put(key, value))));
  await vi.advanceTimersByTimeAsync(0);
  expect(written.map(([key]) => key)).toEqual(["a", "b"]);
  await vi.runAllTimersAsync();
  await writes;
  expect([written.length, platform.breaches]).toEqual([4, []]);
});

test("a write that is refused because another isolate has just had the key is tried again", async () => {
  const { platform, written, STORE } = strictStore();
  await STORE.put("c", "theirs");
  await Promise.all([pacedWrite("c", () => STORE.put("c", "ours")), vi.runAllTimersAsync()]);
  expect([written.at(-1), platform.breaches.length]).toEqual([["c", "ours"], 1]);
});

test.each([
  ["KV PUT failed: 429 Too Many Requests", 4],
  ["put: We encountered an internal error. (10001)", 1],
])("a write that keeps failing with “%s” is tried %i times", async (message, tries) => {
  const write = vi.fn(() => Promise.reject(new Error(message)));
  await Promise.all([expect(pacedWrite(message, write)).rejects.toThrow(message), vi.runAllTimersAsync()]);
  expect(write).toHaveBeenCalledTimes(tries);
});

test("three jobs run at once, no job twice, and the turn of a consumer that died lapses", async () => {
  const [turns, started] = [new Turns(), []];
  for (const job of ["a", "a", "b", "c", "d"]) void turns.take(job).then(() => started.push(job));
  await vi.advanceTimersByTimeAsync(60_000);
  expect(started).toEqual(["a", "b", "c"]);
  turns.giveBack("b");
  await vi.advanceTimersByTimeAsync(0);
  expect(started.slice(3)).toEqual(["d"]);
  await vi.advanceTimersByTimeAsync(5 * 60_000);
  expect(started.slice(4)).toEqual(["a"]);
});
