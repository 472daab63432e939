import fc from "fast-check";
import { expect, test } from "vitest";
import { newLimiterState, ReconnectLimiter } from "../../src/ntrip/reconnect-limiter.ts";
import { STREAM_TIMING } from "../../src/ntrip/timing.ts";

const HOUR_MS = 3_600_000;
const mountsOf = (count) => Array.from({ length: count }, (_, index) => `M${index}`);

/**
 * Clients that try as soon as the limiter lets them. `answer` gives the caster's, and `dies` says whether the client is
 * killed before it can record. The limiter is read from storage for each call. Streams that are accepted last `flowMs`.
 */
function simulate({ mounts, hours, answer, dies = () => false, flowMs = Number.POSITIVE_INFINITY }) {
  let stored = newLimiterState();
  const limiter = () => {
    stored = structuredClone(stored);
    return new ReconnectLimiter(stored, STREAM_TIMING);
  };
  const clients = mounts.map((mount) => ({ mount, dueMs: 0, outcome: null }));
  const tries = [];
  for (;;) {
    const client = clients.reduce((a, b) => (b.dueMs < a.dueMs ? b : a));
    const { mount, dueMs: nowMs, outcome } = client;
    if (nowMs > hours * HOUR_MS) return tries;
    if (outcome) {
      const isAccepted = outcome.kind === "accepted";
      const waitMs = limiter().record(mount, outcome, nowMs);
      client.outcome = isAccepted ? { kind: "ended", reason: "cut", flowedMs: flowMs } : null;
      client.dueMs += isAccepted ? flowMs : waitMs;
      continue;
    }
    const wait = limiter().acquire(mount, nowMs);
    client.dueMs += wait ? Math.max(wait.waitMs, 1) : 300;
    if (wait) continue;
    const kind = answer(mount, nowMs);
    tries.push({ mount, kind, nowMs });
    if (!dies(tries.length)) client.outcome = { kind, reason: kind };
  }
}

const mostInAnHour = (tries) =>
  Math.max(
    0,
    ...tries.map((first) => tries.filter(({ nowMs }) => nowMs >= first.nowMs && nowMs < first.nowMs + HOUR_MS).length),
  );

test("a refused login is tried at most 12 times in any hour, whenever it is revoked and whoever dies", () => {
  const check = (count, revokedMin, deathEvery) => {
    const revokedMs = 60_000 * revokedMin;
    const answer = (_, nowMs) => (nowMs < revokedMs ? "accepted" : "login");
    const dies = (number) => deathEvery > 0 && number % deathEvery === 0;
    const tries = simulate({ mounts: mountsOf(count), hours: 4, answer, dies, flowMs: 600_000 });
    const refused = tries.filter(({ kind }) => kind === "login");
    expect(mostInAnHour(refused)).toSatisfy((most) => most > 0 && most <= 12);
    expect(refused.at(-1).nowMs).toBeGreaterThan(2 * HOUR_MS);
  };
  fc.assert(fc.property(fc.integer({ min: 1, max: 16 }), fc.nat(25), fc.nat(4), check), { seed: 11, numRuns: 12 });
});

test("restricted streams are tried within the same bound, and do not lock out those that flow", () => {
  const answer = (mount) => (mount === "M0" ? "accepted" : "login");
  const tries = simulate({ mounts: mountsOf(20), hours: 3, answer, flowMs: 600_000 });
  expect(mostInAnHour(tries.filter(({ kind }) => kind === "login"))).toBeLessThanOrEqual(12);
  expect(tries.filter(({ kind }) => kind === "accepted")).toHaveLength(18);
});

test("a caster that is down for an hour is probed once a minute, and all are back within two minutes of it", () => {
  const answer = (_, nowMs) => (nowMs < HOUR_MS ? "unreachable" : "accepted");
  const tries = simulate({ mounts: mountsOf(30), hours: 1.1, answer });
  expect(tries.filter(({ kind }) => kind === "unreachable").length).toBeLessThan(90);
  expect(tries.filter(({ kind, nowMs }) => kind === "accepted" && nowMs < HOUR_MS + 120_000)).toHaveLength(30);
});

test("a stream that is cut as soon as it is granted backs off", () => {
  expect(simulate({ mounts: ["M0"], hours: 1, answer: () => "accepted", flowMs: 10 }).length).toBeLessThan(90);
});
