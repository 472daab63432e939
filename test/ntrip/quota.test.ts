// Living within a caster's quota, with a deployment's own waits and simulated time.
import { expect, test } from "vitest";
import { connectionLimit } from "../../src/ntrip/quota.ts";
import { parseSource } from "../../src/ntrip/sources.ts";
import { groundDistanceM } from "../../src/observations/station-identity.ts";
import { CENTRE, GRID, MemoryCaster, REFUSALS, readFrom } from "./memory-caster.ts";

const CASTER = "ntrip://caster.example";
const HOUR_MS = 3_600_000;

/** The most refusals in any hour that starts after `fromMs`. */
function mostInAnHour({ refusedMs }, fromMs) {
  const later = refusedMs.filter((atMs) => atMs > fromMs);
  return Math.max(
    0,
    ...later.map((startMs) => later.filter((atMs) => atMs >= startMs && atMs < startMs + HOUR_MS).length),
  );
}

const kmFrom = (place, mounts) =>
  mounts
    .map(
      (wanted) =>
        groundDistanceM(
          GRID.find(({ mount }) => mount === wanted),
          place,
        ) / 1000,
    )
    .sort((a, b) => a - b);

test.each(Object.keys(REFUSALS))(
  "of 40 streams five flow, where the sixth gets %s, and few are refused",
  async (how) => {
    const caster = new MemoryCaster({ limit: 5, refusal: REFUSALS[how] });
    const run = readFrom(caster, [CASTER]);
    await run.minutes(1);
    const first = caster.flowing;
    expect([first.length, caster.refusedMs.length < 12]).toEqual([5, true]);
    await run.minutes(125);
    expect(caster.flowing).toEqual(first);
    expect(mostInAnHour(caster, 60_000)).toSatisfy((count) => count > 0 && count <= 8);
    expect([...run.admission.waiting.values()][0]).toMatch(/^the caster refuses more than 5 connections/);
    expect(run.admission.notices).toEqual([expect.stringContaining("refuses more than 5")]);
  },
);

test("a limit that is raised is found by a probe, and one that falls is followed", async () => {
  const caster = new MemoryCaster({ limit: 5 });
  const run = readFrom(caster, [CASTER]);
  await run.minutes(2);
  caster.limit = 12;
  await run.minutes(7);
  expect(caster.flowing).toHaveLength(12);
  caster.limit = 3;
  for (const mount of caster.flowing) caster.send(mount, null);
  await run.minutes(5);
  const sinceMs = performance.now();
  await run.minutes(60);
  expect([caster.flowing.length, mostInAnHour(caster, sinceMs) <= 8]).toEqual([3, true]);
});

test("connections that the caster still counts after a cut cost no stream for long", async () => {
  const caster = new MemoryCaster({ limit: 5, lingerMs: 20_000 });
  const run = readFrom(caster, [CASTER], { maxConnections: 5 });
  await run.minutes(2);
  const before = caster.flowing.sort();
  for (const mount of before.slice(0, 3)) caster.send(mount, null);
  await run.minutes(1.5);
  expect(caster.flowing.sort()).toEqual(before);
});

test("an account that is full elsewhere is tried no more than 12 times an hour", async () => {
  const caster = new MemoryCaster({ limit: 0 });
  const run = readFrom(
    caster,
    GRID.slice(0, 8).map(({ mount }) => `${CASTER}/${mount}`),
  );
  await run.minutes(90);
  expect(mostInAnHour(caster, 600_000)).toBeLessThanOrEqual(12);
  caster.limit = 8;
  await run.minutes(8);
  expect(caster.flowing).toHaveLength(8);
});

test.each(Object.keys(REFUSALS))("dead mount points that give %s are not taken for a quota", async (how) => {
  const caster = new MemoryCaster();
  for (const mount of ["M122", "M110", "M131"]) caster.faulty.set(mount, REFUSALS[how]);
  await readFrom(caster, [CASTER]).minutes(2);
  expect(caster.flowing).toHaveLength(37);
});

test("a known limit is never passed, and goes to SSR, ephemerides, and a ring around the focus", async () => {
  const caster = new MemoryCaster();
  const focus = { latDeg: 46, lonDeg: 7 };
  const urls = ["", "/IONO00IGS1", "/BCEP00BKG0", "/SSRA03IGS1"].map((path) => `${CASTER}${path}`);
  const choice = { centre: CENTRE, radiusM: 3e6, count: 90, focus };
  await readFrom(caster, urls, { maxConnections: 8, choice }).minutes(5);
  expect([caster.flowing.slice(0, 3), caster.mostOpen]).toEqual([["SSRA03IGS1", "BCEP00BKG0", "IONO00IGS1"], 8]);
  const [nearest, ...ring] = kmFrom(focus, caster.flowing.slice(3));
  expect(nearest).toBe(0);
  for (const km of ring) expect(km).toSatisfy((away) => away > 500 && away < 1500);
});

test("a stream that is off the air gives its connection to a spare, and takes it back later", async () => {
  const caster = new MemoryCaster();
  caster.faulty.set("M122", "HTTP/1.1 404 Not Found\r\n\r\n");
  const run = readFrom(caster, [CASTER], { maxConnections: 5 });
  await run.minutes(1);
  expect(caster.flowing).toHaveLength(5);
  expect(run.admission.waiting.get(`${CASTER}:2101/M122`)).toMatch(/limited to 5 .* off the air/);
  caster.faulty.clear();
  await run.minutes(12);
  expect([caster.flowing.includes("M122"), caster.mostOpen]).toEqual([true, 5]);
});

test.each([
  ["ntrips://www.igs-ip.net", 5],
  ["ntrips://products.igs-ip.net/SSRA03IGS1", 5],
  ["ntrip://euref-ip.net", 5],
  ["ntrip://crtk.net", 1],
  ["ntrip://not-igs-ip.net", Number.POSITIVE_INFINITY],
])("%s allows %d connections, unless the operator says otherwise", (url, limit) => {
  expect([connectionLimit(parseSource(url)), connectionLimit(parseSource(url), 50)]).toEqual([limit, 50]);
});
