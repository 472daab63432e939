// Waiting for a key on a clock that the test moves.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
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
