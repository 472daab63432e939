import { afterEach, expect, test, vi } from "vitest";
import { createApp } from "../../../src/workers/edge/app.ts";
import { withPages } from "../../../src/workers/edge/routes/pages.ts";
import { limiter, memoryEdge, sampleGrid } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const QUERY = "/v1/corrections?lat=50.8&lon=4.36";

afterEach(() => vi.restoreAllMocks());

test("asks for a key only where some are set, and takes it in three ways", async () => {
  const edge = memoryEdge([grid], { API_KEYS: "first, second," });
  const statusOf = async (path, headers) => (await edge.fetch(path, { headers })).status;
  expect(await statusOf(QUERY, { authorization: "Bearer first" })).toBe(200);
  expect(await statusOf(QUERY, { "x-api-key": "second" })).toBe(200);
  expect(await statusOf(`${QUERY}&key=second`)).toBe(200);
  for (const path of [QUERY, `${QUERY}&key=`, `${QUERY}&key=firs`, "/v1/grid", "/v1/status", "/metrics"]) {
    expect(await statusOf(path)).toBe(401);
  }
  expect(await statusOf("/openapi.json")).toBe(200);
  expect(await statusOf("/health")).not.toBe(401);
  expect((await edge.fetch("/v1/grid?key=first")).headers.get("cache-control")).toMatch(/^private/);
  expect((await memoryEdge([grid]).fetch(`${QUERY}&key=any`)).status).toBe(200);
});

test("limits each key and each address by itself, wrong keys included", async () => {
  const RATE_LIMITER = limiter(2);
  const edge = memoryEdge([grid], { API_KEYS: "first,second", RATE_LIMITER });
  const send = (key, address = "192.0.2.1") =>
    edge.fetch(QUERY, { headers: { "x-api-key": key, "cf-connecting-ip": address } });
  const statuses = [];
  for (const key of ["first", "first", "first", "second", "a", "b", "c"]) statuses.push((await send(key)).status);
  expect(statuses).toEqual([200, 200, 429, 200, 401, 401, 429]);
  expect((await send("d", "192.0.2.2")).status).toBe(401);
  expect((await send("first")).headers.get("retry-after")).toBe("60");
  expect([...RATE_LIMITER.counts.keys()].join()).not.toMatch(/first|second/);
});

test("takes an NTRIP client's login as the key, and asks such a client for one", async () => {
  const edge = memoryEdge([grid], { API_KEYS: "first" });
  const login = (text) => edge.fetch(QUERY, { headers: { authorization: `Basic ${btoa(text)}` } });
  const statuses = await Promise.all(
    ["me:first", "first:", "first:wrong"].map(async (text) => (await login(text)).status),
  );
  expect(statuses).toEqual([200, 200, 401]);
  const refused = await edge.fetch(QUERY, { headers: { "ntrip-version": "Ntrip/2.0", authorization: "Basic %%" } });
  expect(refused.headers.get("www-authenticate")).toMatch(/^Basic/);
});

test("counts an IPv6 /64 as one address, however it is written, and its /48 as a network", async () => {
  const edge = memoryEdge([grid], { RATE_LIMITER: limiter(2), NETWORK_LIMITER: limiter(3) });
  for (const [address, status] of [
    ["2001:db8:0:1::1", 200],
    ["2001:0DB8:0000:0001:aaaa:bbbb:cccc:dddd", 200],
    ["2001:db8::1:2:3:4:5", 429],
    ["2001:db8::2", 200],
    ["2001:db8:0:ffff::", 429],
    ["2001:db8:1::", 200],
    ["::ffff:192.0.2.1", 200],
    ["::ffff:192.0.2.2", 200],
    ["::ffff:192.0.2.3", 200],
  ]) {
    expect((await edge.fetch(QUERY, { headers: { "cf-connecting-ip": address } })).status, address).toBe(status);
  }
});

test("serves pages to anyone, and counts only the large ones", async () => {
  const page = { type: "text/plain", body: "small", hash: "1" };
  const app = withPages(createApp(), { "/": page, "/large": page }, { "/large": async () => ({ default: "large" }) });
  const env = { API_KEYS: "first", RATE_LIMITER: limiter(1) };
  const statuses = [];
  for (const path of ["/large", "/large", "/", "/"]) statuses.push((await app.request(path, {}, env)).status);
  expect(statuses).toEqual([200, 429, 200, 200]);
});

test("keeps a failure's line free of the request, and holds it back until a URL holds no position", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const url = `https://example.test${QUERY}&key=hunter`;
  const fail = () => Promise.reject(new Error(`GET ${url} failed near 50.8, 4.36 with "hunter"`));
  const edge = memoryEdge([grid], { HOLD_LOGS: "true", RATE_LIMITER: { limit: fail } });
  await edge.fetch(url);
  await edge.fetch(url);
  await edge.fetch("/v1/corrections", { method: "POST", body: "lat=50.8&lon=4.36" });
  expect(logged).not.toHaveBeenCalled();
  await edge.fetch("/health");
  expect(logged.mock.calls.map(([line]) => JSON.parse(line))).toEqual([
    { level: "error", event: "rate-limiter-failed", message: "GET … failed near …, … with …", count: 3 },
  ]);
});

test("answers when the limiter is broken", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const edge = memoryEdge([grid], { RATE_LIMITER: { limit: () => Promise.reject(new Error("down")) } });
  expect((await edge.fetch(`${QUERY}&key=secret`)).status).toBe(200);
  expect(logged.mock.calls).toEqual([['{"level":"error","event":"rate-limiter-failed","message":"down"}']]);
});

test("answers a wrong REGIONS with 500, and logs it with no position", async () => {
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  expect((await memoryEdge([], { REGIONS: "atlantis" }).fetch(QUERY)).status).toBe(500);
  expect(logged.mock.calls.join()).toMatch(/atlantis/);
  expect(logged.mock.calls.join()).not.toMatch(/50\.8/);
});

test("lets any page call it, without a key for the preflight, and read its refusals", async () => {
  const edge = memoryEdge([grid], { API_KEYS: "first" });
  const preflight = await edge.fetch("/v1/corrections", { method: "OPTIONS" });
  expect(preflight.status).toBe(204);
  expect(preflight.headers.get("access-control-allow-headers")).toMatch(/authorization, content-type, if-none-match/);
  for (const path of [QUERY, `${QUERY}&key=first`, "/v1/grid?key=first", "/openapi.json", "/nowhere"]) {
    expect((await edge.fetch(path)).headers.get("access-control-allow-origin")).toBe("*");
  }
  expect((await edge.fetch("/v1/grid?key=first")).headers.get("access-control-expose-headers")).toBe("*");
});
