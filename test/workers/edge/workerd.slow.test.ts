// The real Workers in workerd: their responses against the OpenAPI document, and the docs' examples as printed.
import { execFile } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { Miniflare } from "miniflare";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { ROOT } from "../../../scripts/build-cache.ts";
import { bundleWorker } from "../../../scripts/build-workers.ts";
import { bundleClient } from "../../../scripts/bundle-client.ts";
import { ApiClient, DeviceClient } from "../../../src/client/ranges.ts";
import { floorTime, formatUtc, gpsNow } from "../../../src/gnss/time.ts";
import { COMPATIBILITY_DATE } from "../../../src/node/serve/start.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { slantwise } from "../../support/cli.ts";
import { blocksOf } from "../../support/docs.ts";
import { STATIONS } from "../../support/edge.ts";
import { openApiChecker } from "../../support/openapi.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { replaySimulation } from "../../support/service.ts";
import { describeProgram } from "../../support/shared.ts";

const PRINTED_URL = "http://127.0.0.1:8787";
const epoch = floorTime(gpsNow(), 300);
const simulation = new Simulation({ stations: STATIONS });
const service = await replaySimulation(simulation, epoch - 900, epoch);
afterAll(() => service.close());

const document = await (await fetch(`${service.url}/openapi.json`)).json();
const conforms = openApiChecker(document);
const post = (path, body) => fetch(service.url + path, { method: "POST", body: JSON.stringify(body) });

describe("the OpenAPI document", () => {
  const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => [method.toUpperCase(), path, operation]),
  );

  test.each(operations)(
    "describes %s %s, with its example and with a misspelt field",
    async (method, path, operation) => {
      const json = operation.requestBody?.content["application/json"];
      const examples = (operation.parameters ?? []).filter((parameter) => "example" in parameter);
      const fields = json?.example ?? Object.fromEntries(examples.map(({ name, example }) => [name, example]));
      if (json) conforms.schema(json.schema, fields);
      for (const { schema, example } of examples) conforms.schema(schema, example);
      const send = (values) =>
        json ? post(path, values) : fetch(`${service.url}${path}?${new URLSearchParams(values)}`);

      const response = await send(fields);
      const body = await conforms(method, path, response);
      expect(response.status, JSON.stringify(body).slice(0, 300)).toBe(200);
      if (path === "/health") return;
      expect(await conforms(method, path, await send({ ...fields, tiem: "1" }))).toMatchObject({
        status: 400,
        field: "tiem",
      });
    },
  );

  test.each(["ranges=true", "only=timing&tides=true", "mode=mobile", "time=2001-01-01&satellites=G01,10:20"])(
    "describes corrections with %s",
    async (more) => {
      const response = await fetch(`${service.url}/v1/corrections?lat=50.8&lon=4.36&${more}`);
      expect(response.status).toBe(200);
      await conforms("GET", "/v1/corrections", response);
    },
  );

  test("describes the answers that docs/reference/api.md shows", () => {
    const [answer, problem] = blocksOf("docs/reference/api.md", "json").map((block) => JSON.parse(block));
    conforms.schema({ $ref: "#/components/schemas/Corrections" }, answer);
    conforms.schema({ $ref: "#/components/schemas/Problem" }, problem);
  });
});

test("the device answers as the Worker does, to 1 mm", async () => {
  const request = { lat: 50.8, lon: 4.36, time: formatUtc(epoch + 1234), mode: "mobile", ranges: true };
  const [device, edge] = await Promise.all(
    [DeviceClient, ApiClient].map((Client) => new Client(service.url).corrections(request)),
  );
  expect(edge.satellites.filter(({ source }) => source === "tomography").length).toBeGreaterThan(8);
  expect(device.satellites).toMatchObject(
    edge.satellites.map(({ id, delayMeters }) => ({ id, delayMeters: expect.closeTo(delayMeters, 3) })),
  );
  expect(edge.satellites.filter(({ range }) => range).length).toBeGreaterThan(8);
  expect(device.timing.correctionNs).toBeCloseTo(edge.timing.correctionNs, 2);
});

test("a body over the limit, HEAD and a conditional GET are handled", async () => {
  expect((await post("/v1/corrections", { lat: " ".repeat(300_000) })).status).toBe(413);
  const head = await fetch(`${service.url}/v1/grid`, { method: "HEAD" });
  expect(
    (await fetch(`${service.url}/v1/grid`, { headers: { "if-none-match": head.headers.get("etag") } })).status,
  ).toBe(304);
});

test("slantwise query prints a table, and the service's message for a mistake", async () => {
  const query = (...more) =>
    slantwise("query", "--server", service.url.replace("http://", ""), "--lon", "-1.5", ...more);
  const { stdout } = await query("--lat", "51", "--satellites", "g7:71.2:33,E99");
  expect(stdout).toMatch(/grid europe .*SIMULATED DATA/);
  expect(stdout).toMatch(
    /^ +G07 +71\.2 +33\.0 +[\d.]+ .* tomography +ok\n +E99( +-){8} +unknown\n\nTiming correction: [\d.]+ ± [\d.]+ ns/m,
  );
  expect((await query("--lat", "51", "--systems", "G", "--ranges")).stdout).toMatch(
    /^ +G\d\d .* ok +-?[\d.]+ +[\d.]+ +\d+ +network$/m,
  );
  expect(await query("--lat", "95")).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(/lat must be a number/),
  });
});

test("the counts of requests outlive the isolate, in the Durable Object", async () => {
  const file = await bundleWorker("test/workers/edge/two-isolates.ts", join(ROOT, "dist/test/two-isolates.js"));
  const miniflare = new Miniflare({
    cf: false,
    compatibilityDate: COMPATIBILITY_DATE,
    modulesRoot: ROOT,
    modules: [{ type: "ESModule", path: file }],
    kvNamespaces: ["GRIDS"],
    r2Buckets: ["STORE"],
    durableObjects: { USAGE: { className: "UsageCounter", useSQLite: true } },
  });
  onTestFinished(() => miniflare.dispose());
  const textOf = async (host, path) => (await miniflare.dispatchFetch(`http://${host}${path}`)).text();
  for (const path of ["/v1/corrections?lat=95", "/metrics"]) await textOf("first", path);
  expect(await textOf("second", "/metrics")).toContain(
    'slantwise_requests_total{route="/v1/corrections",status="400"} 1',
  );
});

describeProgram("curl", "the docs' examples", () => {
  /** A user's project, with the package installed. Only the port differs from what is printed. */
  async function run(program, flags, printed) {
    const cwd = scratchFolder();
    const installed = join(cwd, "node_modules/slantwise");
    mkdirSync(installed, { recursive: true });
    writeFileSync(
      join(installed, "package.json"),
      JSON.stringify({ type: "module", exports: { "./client": "./client.js", "./client/ranges": "./ranges.js" } }),
    );
    writeFileSync(join(installed, "client.js"), await bundleClient());
    writeFileSync(join(installed, "ranges.js"), await bundleClient("esm", "ranges"));
    symlinkSync(join(ROOT, "examples"), join(cwd, "examples"));
    const env = { ...process.env, no_proxy: "*", SLANTWISE_SERVER: service.url };
    return (await promisify(execFile)(program, [...flags, printed.replaceAll(PRINTED_URL, service.url)], { cwd, env }))
      .stdout;
  }

  const shell = (commands) => {
    const launcher = JSON.stringify(join(ROOT, "scripts/launch.mjs"));
    const setUp = `curl() { command curl -sS --fail-with-body "$@"; }; slantwise() { node ${launcher} cli "$@"; }`;
    return run("bash", ["-e", "-o", "pipefail", "-c"], `${setUp}\n${commands}`);
  };

  test("of curl in the README work, the first with tomography", async () => {
    const lines = blocksOf("README.md", "sh").join("").replaceAll("\\\n", "").split("\n");
    const [first, ...others] = lines.filter((line) => line.startsWith("curl ") && line.includes(PRINTED_URL));
    expect(await shell(first)).toMatch(/"source": ?"tomography"/);
    await shell(others.join("\n"));
  });

  test.each(blocksOf("docs/reference/api-formats.md", "sh"))(
    "in docs/reference/api-formats.md work: %#",
    async (commands) => {
      expect(await shell(commands)).toMatch(/tomography delay.*mobile correction .* shift/s);
    },
  );

  test("in docs/guides/client.md work", async () => {
    const scripts = blocksOf("docs/guides/client.md", "js");
    expect(scripts).not.toEqual([]);
    for (const script of scripts) {
      const printed = await run(process.execPath, ["--input-type=module", "-e"], script);
      expect(printed).toMatch(/\d/);
      expect(printed).not.toMatch(/undefined|null|NaN/);
    }
  });
});
