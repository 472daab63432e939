// The parts of `follow` that depend on time, on a clock that the test moves.
import { PassThrough } from "node:stream";
import { expect, onTestFinished, test, vi } from "vitest";
import { fixesOf } from "../../../src/node/follow/fixes.ts";
import { Notices } from "../../../src/node/follow/notices.ts";
import { Steering } from "../../../src/node/follow/outlets.ts";
import { sentences } from "../../support/nmea.ts";

const NOW_MS = Date.parse("2024-03-20T12:00:00Z");

function listened() {
  vi.useFakeTimers({ now: NOW_MS, toFake: ["Date", "setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
  const lines = [];
  return { lines, notices: new Notices((line) => lines.push(line)) };
}

function handing(options = {}) {
  const { lines, notices } = listened();
  const outlet = { name: "the mock", stepNs: 0.5, send: vi.fn() };
  const handOn = new Steering(outlet, { offsetNs: 0, force: false, ...options }, notices);
  const take = (second, correctionNs, answer = {}, fix = {}) => {
    const time = new Date(NOW_MS + 1000 * second).toISOString();
    return handOn.take({ time, timing: { correctionNs }, grid: { simulated: false }, ...answer }, fix);
  };
  return { lines, outlet, take, sent: () => outlet.send.mock.calls.map(([lateNs]) => lateNs) };
}

test("a change is handed on every ten seconds at most, and a steady value every minute", async () => {
  const { take, sent } = handing({ offsetNs: 100 });
  const correctionsNs = { 0: 5, 9: 8, 10: 9, 20: 9.25, 69: 9.375, 70: 9.125 };
  for (const [second, correctionNs] of Object.entries(correctionsNs)) await take(second, correctionNs);
  expect(sent()).toEqual([105, 109, 109.125]);
});

test.each([
  ["simulated", 0, { grid: { simulated: true } }, {}],
  ["not of the present", -7200, {}, {}],
  ["not the receiver's own model", 0, {}, { ownModel: "klobuchar" }],
  ["not the receiver's own model", 0, { applied: "klobuchar" }, { ownModel: "sbas" }],
])("what is %s steers no clock, unless forced", async (reason, second, answer, fix) => {
  const [careful, forced] = [handing(), handing({ force: true })];
  for (const { take } of [careful, careful, forced]) await take(second, 5, answer, fix);
  expect([careful.sent(), careful.lines, forced.sent()]).toEqual([[], [expect.stringContaining(reason)], [5]]);
  await careful.take(1, 6, { applied: "klobuchar" }, { ownModel: "klobuchar" });
  expect(careful.sent()).toEqual([6]);
});

test("an outlet that has worked is tried again after a failure", async () => {
  const { take, outlet, lines } = handing();
  await take(0, 5);
  outlet.send.mockRejectedValueOnce(Object.assign(new Error(), { code: "EACCES", syscall: "open" }));
  for (const second of [60, 65, 70]) await take(second, 5);
  expect(outlet.send).toHaveBeenCalledTimes(3);
  expect(lines).toEqual([
    "warning: the mock: permission is denied; trying again",
    "the mock takes the correction again",
  ]);
});

test("a warning whose numbers change from fix to fix is said once an hour", () => {
  const { lines, notices } = listened();
  for (let minute = 0; minute <= 60; minute++) {
    notices.mention(`not from tomography for ${minute} of 99 satellites`);
    vi.advanceTimersByTime(60_000);
  }
  expect(lines.map((line) => line.match(/\d+/)[0])).toEqual(["0", "60"]);
});

test("a port that gives no fix is said to be silent, at another speed, or without one", async () => {
  const { lines, notices } = listened();
  const port = new PassThrough();
  const fixes = fixesOf({ name: "the port", kind: "link", isSerial: true, open: async () => port }, 0, notices);
  const first = fixes.next();
  for (const text of ["", "", "\xfe\x80\x98", sentences("GPGGA,,,,,,0,,,,,,,,")]) {
    port.write(text);
    await new Promise(setImmediate);
    vi.advanceTimersByTime(15_000);
  }
  port.write(sentences("GPGLL,5048.000,N,00421.000,E,120000,A"));
  await first;
  await fixes.return();
  expect(lines).toEqual([
    "warning: the port sends nothing",
    expect.stringMatching(/no NMEA.*is --baud right\?$/),
    expect.stringContaining("sends no fix"),
    "the port sends fixes",
  ]);
  expect([port.destroyed, vi.getTimerCount()]).toEqual([true, 0]);
});
