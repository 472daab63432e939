// The readers in workerd, on streamed bodies.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { zipSync } from "fflate";
import { Miniflare } from "miniflare";
import { afterAll, beforeAll, expect, test } from "vitest";
import { gpsEpochs, observationText } from "../../scripts/fuzz/observation-texts.ts";
import { encodeProducts } from "../../src/formats/products/codec.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { fileOf, readEpochs } from "../support/observations.ts";
import { gps, sharedProducts } from "../support/products.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const WORKER = `
  import { readObservations } from "./observations.ts";
  import { openFile } from "./open.ts";
  import { isProductFormat, readProducts } from "./products.ts";
  import { encodeProducts } from "./products/codec.ts";
  export default {
    async fetch(request) {
      const out = [];
      const note = (problem) => out.push(problem);
      const opened = await openFile({ name: "body", chunks: request.body }, note);
      if (isProductFormat(opened.format)) return new Response(encodeProducts(await readProducts(opened, note)));
      for await (const epochs of readObservations(opened, note)) out.push(...epochs);
      return Response.json(out);
    },
  };`;

let worker = null;
beforeAll(async () => {
  const stdin = { contents: WORKER, resolveDir: join(import.meta.dirname, "../../src/formats") };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false });
  worker = new Miniflare({ modules: true, script: outputFiles[0].text, cf: false });
});
afterAll(() => worker?.dispose());
const post = (body) => worker.dispatchFetch("http://localhost/", { method: "POST", body });

test("observations read as they do in Node, whatever their wrapping", async () => {
  const epochs = gpsEpochs(new Simulation({ stations: 1 }), gps(2024, 3, 20), gps(2024, 3, 20, 1));
  const text = observationText(epochs, { version: 3, compact: true });
  const expected = JSON.stringify((await readEpochs(fileOf(text))).epochs);
  expect(JSON.parse(expected)).toHaveLength(120);
  const bodies = [
    Buffer.concat([gzipSync(text.slice(0, 5000)), gzipSync(text.slice(5000))]),
    zipSync({ data: Buffer.from(text) }),
    Buffer.from(text, "utf16le").swap16(),
  ];
  for (const body of bodies) expect(await (await post(body)).text()).toBe(expected);
});

describeShared("products", () => {
  test("a whole day's navigation file reads as it does in Node", async () => {
    const path = "formats/rinex-nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz";
    const [response, products] = await Promise.all([post(readFileSync(sharedPath(path))), sharedProducts(path)]);
    expect(products.ephemerides.length).toBeGreaterThan(1000);
    expect(Buffer.from(await response.arrayBuffer()).equals(encodeProducts(products))).toBe(true);
  });
});
