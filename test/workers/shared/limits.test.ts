// The bindings that other tests rely on to notice a breach must notice each kind.
import { expect, test } from "vitest";
import { Platform } from "../../support/limits.ts";

function stage() {
  const clock = { ms: 0 };
  const platform = new Platform(() => clock.ms);
  const done = async () => "done";
  const env = { GRIDS: { get: done, put: done }, STORE: { get: done, put: done }, FETCHES: { sendBatch: done } };
  return { clock, platform, invoke: () => platform.limited({ ...env, REGIONS: "europe" }) };
}

test.each([
  ["GRIDS", /429/],
  ["STORE", /10058/],
])("%s takes one write a second to a key, over all invocations", async (name, refusal) => {
  const { clock, platform, invoke } = stage();
  await invoke()[name].put("a", "1");
  await invoke()[name].put("b", "1");
  clock.ms = 999;
  await expect(invoke()[name].put("a", "2")).rejects.toThrow(refusal);
  clock.ms = 1000;
  expect([await invoke()[name].put("a", "2"), platform.breaches.length]).toEqual(["done", 1]);
});

test.each([
  ["GRIDS", 1000],
  ["STORE", 10_000],
])("an invocation may use %s %i times", async (name, allowed) => {
  const env = stage().invoke();
  for (let count = 0; count < allowed; count++) await env[name].get("a");
  await expect(env[name].get("a")).rejects.toThrow(/Too many/);
  env.startInvocation();
  expect([await env[name].get("a"), env.REGIONS]).toEqual(["done", "europe"]);
});

test("values, messages, rows and statements have their sizes", async () => {
  const { platform, invoke } = stage();
  const { GRIDS, FETCHES } = invoke();
  await expect(GRIDS.put("a", new Uint8Array(26 << 20))).rejects.toThrow(/413/);
  await expect(GRIDS.get("a", { cacheTtl: 29 })).rejects.toThrow(/cache_ttl/);
  await expect(FETCHES.sendBatch([{ body: { job: "x".repeat(130_000) } }])).rejects.toThrow(/Too Large/);
  await expect(FETCHES.sendBatch(Array(101).fill({ body: 1 }))).rejects.toThrow(/too many/);
  const storage = { sql: { exec: () => ({ rowsWritten: 2 }) }, kv: { put() {} } };
  platform.limitStorage(storage);
  expect(() => storage.sql.exec("", ...Array(101).fill(0))).toThrow(/variables/);
  expect(() => storage.sql.exec("", new Uint8Array(2.1e6))).toThrow(/TOOBIG/);
  expect(() => storage.kv.put("a", { blob: new Uint8Array(2.1e6) })).toThrow(/TOOBIG/);
  storage.sql.exec("", 1);
  storage.kv.put("a", 1);
  expect([platform.breaches.length, platform.rowsWritten]).toEqual([7, 3]);
});
