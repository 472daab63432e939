import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { zipSync } from "fflate";
import { Miniflare } from "miniflare";
import { expect, onTestFinished, test } from "vitest";
import { gpsEpochs, observationText } from "../../../scripts/fuzz/observation-texts.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { fileOf, readEpochs } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";

const WORKER = `
  import { readObservations } from "./observations.ts";
  import { openFile } from "./open.ts";
  export default {
    async fetch(request) {
      const out = [];
      const note = (problem) => out.push(problem);
      const opened = await openFile({ name: "body", chunks: request.body }, note);
      for await (const epochs of readObservations(opened, note)) out.push(...epochs);
      return Response.json(out);
    },
  };`;

test("in workerd, a streamed body reads as it does in Node, whatever its wrapping", async () => {
  const stdin = { contents: WORKER, resolveDir: join(import.meta.dirname, "../../../src/formats") };
  const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false });
  const worker = new Miniflare({ modules: true, script: outputFiles[0].text, cf: false });
  onTestFinished(() => worker.dispose());

  const epochs = gpsEpochs(new Simulation({ stations: 1 }), gps(2024, 3, 20), gps(2024, 3, 20, 1));
  const text = observationText(epochs, { version: 3, compact: true });
  const expected = JSON.stringify((await readEpochs(fileOf(text))).epochs);
  expect(JSON.parse(expected)).toHaveLength(120);
  const bodies = [
    Buffer.concat([gzipSync(text.slice(0, 5000)), gzipSync(text.slice(5000))]),
    zipSync({ data: Buffer.from(text) }),
    Buffer.from(text, "utf16le").swap16(),
  ];
  for (const body of bodies) {
    const response = await worker.dispatchFetch("http://localhost/", { method: "POST", body });
    expect(await response.text()).toBe(expected);
  }
});
