import { expect, onTestFinished, test, vi } from "vitest";
import { serverGrids } from "../../../src/node/server-grids.ts";
import { EPOCH, memoryEdge, sampleGrid } from "../../support/edge.ts";

const wait = vi.hoisted(() => vi.fn(async () => {}));
vi.mock("node:timers/promises", () => ({ setTimeout: wait }));

test("a command waits out the service's rate limit, and goes on", async () => {
  const limit = vi.fn(async () => ({ success: wait.mock.calls.length > 0 }));
  const edge = memoryEdge([(await sampleGrid()).grid], { RATE_LIMITER: { limit } });
  vi.stubGlobal("fetch", edge.fetch);
  onTestFinished(() => vi.unstubAllGlobals());
  expect((await serverGrids({ server: "http://127.0.0.1" })(EPOCH)).epoch).toBe(EPOCH);
  expect(wait.mock.calls).toEqual([[60_000]]);
});
