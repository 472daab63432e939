import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Outbox } from "../../src/ntrip/outbox.ts";
import { STREAM_TIMING } from "../../src/ntrip/timing.ts";

beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }));
afterEach(() => void vi.useRealTimers());

test("an epoch is posted as soon as the usual streams are in, and waits only so long for one that is missing", () => {
  const [startMs, postedS] = [performance.now(), []];
  const outbox = new Outbox(STREAM_TIMING, () => postedS.push((performance.now() - startMs) / 1000));
  for (const [index, streams] of ["ABC", "ABC", "AB", "AB"].entries()) {
    const epochs = [{ time: 1e9 + 20 + 30 * index, samples: [] }];
    for (const station of streams) outbox.addBatch(station, { station, positionM: null, epochs });
    vi.advanceTimersByTime(30_000);
  }
  expect(postedS).toEqual([5, 30.5, 65, 90.5]);
});
