import { expect, test } from "vitest";
import { PastDays } from "../../src/tomography/fields/past-days.ts";

const [HOUR, DAY] = [3600, 86_400];

/** Notes `tecuAt(time)` at one node every five minutes. */
function daysUntil(untilS, tecuAt) {
  const days = new PastDays();
  for (let time = 0; time <= untilS; time += 300) {
    if (tecuAt(time) !== null) days.note(time, Float64Array.of(tecuAt(time)));
  }
  return days;
}

const rising = (time) => (time % DAY) / HOUR;

test("it gives yesterday's change between any two times of day, and nothing on the first", () => {
  const now = DAY + 5 * HOUR + 600;
  expect(daysUntil(now, rising).changeTecu(now, now + 2.25 * HOUR)[0]).toBeCloseTo(2.25, 6);
  expect(daysUntil(now - DAY, rising).changeTecu(now - DAY, now - DAY + HOUR)).toBeNull();
});

test("one odd day counts for half, and only a day of images is kept", () => {
  const now = 3 * DAY + 5 * HOUR;
  const days = daysUntil(now, (time) => rising(time) * (Math.floor(time / DAY) === 2 ? 3 : 1));
  expect(days.changeTecu(now, now + HOUR)[0]).toBeCloseTo(2, 6);
  expect(days.images).toHaveLength(50);
});

test("it gives nothing for the hours round yesterday's outage", () => {
  const now = DAY + 5 * HOUR;
  const days = daysUntil(now, (time) => (time > 7 * HOUR && time < 9 * HOUR ? null : rising(time)));
  expect([1, 3].map((hours) => days.changeTecu(now, now + hours * HOUR)?.[0])).toEqual([1, undefined]);
});
