import { readFileSync } from "node:fs";
import { build } from "esbuild";
import { Miniflare } from "miniflare";
import { expect, it } from "vitest";
import { decodeProducts } from "../../../src/formats/products/codec.ts";
import { sharedProducts } from "../../support/products.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const WORKER = `
  import { openFile } from "../../../src/formats/open.ts";
  import { readProducts } from "../../../src/formats/products.ts";
  import { encodeProducts } from "../../../src/formats/products/codec.ts";
  export default {
    async fetch(request) {
      const opened = await openFile({ name: "upload", chunks: request.body }, console.warn);
      return new Response(encodeProducts(await readProducts(opened, console.warn)));
    },
  };`;

describeShared("products in workerd", () => {
  it("reads a streamed whole-day merge as Node does", async () => {
    const path = "formats/rinex-nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz";
    const stdin = { contents: WORKER, resolveDir: import.meta.dirname };
    const { outputFiles } = await build({ stdin, bundle: true, format: "esm", write: false });
    const worker = new Miniflare({ modules: true, script: outputFiles[0].text, cf: false });
    try {
      const response = await worker.dispatchFetch("http://localhost/", {
        method: "POST",
        body: readFileSync(sharedPath(path)),
      });
      expect(decodeProducts(new Uint8Array(await response.arrayBuffer()))).toEqual(await sharedProducts(path));
    } finally {
      await worker.dispose();
    }
  });
});
