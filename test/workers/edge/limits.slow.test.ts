// The heaviest requests in workerd, on bindings that keep to the platform's limits. Simulated data.
import { afterAll, expect, test } from "vitest";
import { heaviestRequests, send } from "../../../scripts/bench/edge/heaviest.ts";
import { startMeteredEdge } from "../../../scripts/bench/edge/metered-edge.ts";
import { largestDisagreementTecu, largestSteps } from "../../../scripts/bench/edge/seams.ts";
import { simulatedWorld } from "../../../scripts/bench/edge/simulated-world.ts";
import { formatUtc, gpsNow } from "../../../src/gnss/time.ts";
import { COST_MS } from "../../../src/workers/edge/meter.ts";
import { ROUTES } from "../../../src/workers/edge/routes/index.ts";

const world = await simulatedWorld(gpsNow(), 12);
const edge = await startMeteredEdge(world);
afterAll(() => edge.miniflare.dispose());
const requests = heaviestRequests(world);

test("every route has a heaviest request", () => {
  const covered = requests.map(({ path, body }) => `${body ? "POST" : "GET"} ${path.split("?")[0]}`);
  expect(covered).toEqual(
    expect.arrayContaining(ROUTES.filter(({ variantOf }) => !variantOf).map(({ method, path }) => `${method} ${path}`)),
  );
});

// The series of three days reads more, and the benchmark measures this one's CPU time.
const reading = requests.filter(({ name }) => name !== "series: a day by 200");

test.each(reading)("$name breaks no limit, lists nothing, and pays for what it reads", async (request) => {
  await edge.takeUsage();
  await send(edge.url, request);
  const { kvReads, r2Reads, r2Lists, counted, units, breaches } = await edge.takeUsage();
  expect([breaches, r2Lists]).toEqual([[], 0]);
  expect(kvReads).toBeLessThanOrEqual(7);
  // A route with no limit may renew what the isolate holds of each region, and the status of the streams.
  const paidMs = counted ? COST_MS.included + units * COST_MS.unit : 7 * COST_MS.kvRead + 8 * COST_MS.r2Read;
  expect(kvReads * COST_MS.kvRead + r2Reads * COST_MS.r2Read).toBeLessThanOrEqual(paidMs + 1e-9);
});

test("the world's regions meet with no step, and a device blends them as the Worker does", async () => {
  const time = formatUtc(world.newest.epoch + 60);
  expect((await largestSteps(edge.url, time, 15)).tecu.size).toBeLessThan(0.5);
  expect(await largestDisagreementTecu(edge.url, time)).toBeLessThan(0.05);
});
