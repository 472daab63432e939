// Named keys, their limits, and the counts behind /metrics.
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { UsageCounter } from "../../../src/workers/edge/usage/usage-counter.ts";
import { after, limiter, memoryEdge, sampleGrid } from "../../support/edge.ts";

const { grid } = await sampleGrid();
const QUERY = "/v1/corrections?lat=50.8&lon=4.36&satellites=G01";
const KEYS = { API_KEYS: "plain=old:7", NAMED_KEYS: "fleet=c2VjcmV0==:3, lab=lab-key\noperator=op-key" };

const send = (edge, key, path = QUERY, headers = {}) => edge.fetch(path, { headers: { "x-api-key": key, ...headers } });
const metricsOf = async (edge, key) => (await (await send(edge, key, "/metrics")).text()).split("\n");

async function statusesOf(edge, keys) {
  const statuses = [];
  for (const key of keys) statuses.push((await send(edge, key)).status);
  return statuses;
}

/** The namespace of one Durable Object. */
function usageBinding() {
  const values = new Map();
  const storage = { get: async (key) => values.get(key), put: async (key, value) => values.set(key, value) };
  const binding = {
    calls: 0,
    failing: false,
    idFromName: String,
    get: () => ({
      async fetch(url, init) {
        binding.calls++;
        if (binding.failing) throw new Error("the object is down");
        return new UsageCounter({ storage }).fetch(new Request(url, init));
      },
    }),
  };
  return binding;
}

beforeEach(() => vi.useFakeTimers({ now: new Date(after(18 + 20)) }));
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test("a named key has its own limit, above or below the usual one, and a plain key works as it stands", async () => {
  const edge = memoryEdge([grid], { ...KEYS, RATE_LIMIT: "2", RATE_LIMITER: limiter(2) });
  expect(await statusesOf(edge, Array(4).fill("c2VjcmV0=="))).toEqual([200, 200, 200, 429]);
  expect(await statusesOf(edge, Array(3).fill("lab-key"))).toEqual([200, 200, 429]);
  expect(await statusesOf(edge, ["plain=old:7", "old", "fleet=c2VjcmV0=="])).toEqual([200, 401, 401]);
  vi.advanceTimersByTime(40_000);
  expect(await statusesOf(edge, ["c2VjcmV0==", "lab-key"])).toEqual([200, 200]);
});

test("answers and refusals say how many requests are left, and until when", async () => {
  const edge = memoryEdge([grid], KEYS);
  const headersOf = async (key, path) => Object.fromEntries((await send(edge, key, path)).headers);
  expect(await headersOf("c2VjcmV0==")).toMatchObject({
    ratelimit: '"fleet";r=2;t=40',
    "ratelimit-policy": '"fleet";q=3;w=60',
    "ratelimit-limit": "3",
    "ratelimit-remaining": "2",
    "ratelimit-reset": "40",
  });
  expect(await headersOf("lab-key")).not.toHaveProperty("ratelimit");
  expect(await headersOf("c2VjcmV0==", "/v1/corrections?lat=95")).toMatchObject({ "ratelimit-remaining": "1" });
  await send(edge, "c2VjcmV0==");
  expect(await headersOf("c2VjcmV0==")).toMatchObject({ "ratelimit-remaining": "0", "retry-after": "40" });
});

test("behind a proxy, a caller counts by the address that the proxy appended", async () => {
  const edge = memoryEdge([grid], { RATE_LIMIT: 1, ADDRESS_HEADER: "x-forwarded-for" });
  const statuses = [];
  for (const chain of ["192.0.2.1", "192.0.2.9, 192.0.2.1", "192.0.2.1, 192.0.2.2"]) {
    statuses.push((await send(edge, "", QUERY, { "x-forwarded-for": chain })).status);
  }
  expect(statuses).toEqual([200, 429, 200]);
});

test("/metrics counts requests, errors, latency and keys, is outside the limit, and shows a key only its own use", async () => {
  const edge = memoryEdge([grid], { ...KEYS, RATE_LIMIT: 1 });
  await statusesOf(edge, [...Array(4).fill("c2VjcmV0=="), "lab-key", "op-key", "wrong"]);
  expect(await metricsOf(edge, "op-key")).toEqual(
    expect.arrayContaining([
      'slantwise_requests_total{route="/v1/corrections",status="200"} 5',
      'slantwise_request_errors_total{route="/v1/corrections",code="rate-limited"} 1',
      'slantwise_request_errors_total{route="/v1/corrections",code="invalid-key"} 1',
      'slantwise_request_duration_seconds_bucket{route="/v1/corrections",le="+Inf"} 7',
      'slantwise_key_requests_total{key="fleet"} 3',
      'slantwise_key_refusals_total{key="fleet"} 1',
      'slantwise_key_requests_total{key="lab"} 1',
    ]),
  );
  expect((await metricsOf(edge, "lab-key")).filter((line) => line.startsWith("slantwise_key"))).toEqual([
    'slantwise_key_requests_total{key="lab"} 1',
  ]);
  expect((await send(edge, "wrong", "/metrics")).status).toBe(429);
});

test("a slow store shows in the latency", async () => {
  const edge = memoryEdge([grid]);
  const read = edge.kv.get.bind(edge.kv);
  edge.kv.get = (...parameters) => vi.advanceTimersByTime(300) && read(...parameters);
  await edge.fetch(QUERY);
  const bucket = (le, count) =>
    `slantwise_request_duration_seconds_bucket{route="/v1/corrections",le="${le}"} ${count}`;
  expect(await metricsOf(edge, "")).toEqual(expect.arrayContaining([bucket(0.1, 0), bucket(0.5, 1)]));
});

test("isolates add up their counts in the object, share a key's limit, and lose nothing while it is down", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const USAGE = usageBinding();
  const [first, second] = [0, 1].map(() => memoryEdge([grid], { ...KEYS, USAGE }));
  const report = async (edge) => Promise.all([...edge.background.splice(0), vi.advanceTimersByTimeAsync(5000)]);
  USAGE.failing = true;
  await statusesOf(first, ["c2VjcmV0==", "c2VjcmV0=="]);
  await report(first);
  expect(USAGE.calls).toBe(1);
  USAGE.failing = false;
  await send(first, "c2VjcmV0==");
  await report(first);
  await send(second, "lab-key");
  await report(second);
  expect(await statusesOf(second, ["c2VjcmV0=="])).toEqual([429]);
  expect(await metricsOf(second, "op-key")).toEqual(
    expect.arrayContaining([
      'slantwise_key_requests_total{key="fleet"} 3',
      'slantwise_requests_total{route="/v1/corrections",status="200"} 4',
    ]),
  );
});

test.each(["hunter2", "a=hunter2,b=hunter2"])(
  "a wrong NAMED_KEYS, %s, closes the API and logs no key",
  async (NAMED_KEYS) => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    expect((await send(memoryEdge([grid], { NAMED_KEYS }), "hunter2")).status).toBe(500);
    expect(JSON.stringify(logged.mock.calls)).toMatch(/^(?!.*hunter2).*NAMED_KEYS is wrong/);
  },
);
