import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Kernels, simdKernels } from "../tomography/kernels.ts";
import { workerBundles } from "./workers.ts";

/** Cloudflare's types hide this constructor, since a Worker may not compile at run time. Node may. */
const Module = WebAssembly.Module as unknown as new (bytes: Uint8Array) => WebAssembly.Module;

/** The builder's own SIMD kernels, for running the filter in Node. */
export async function loadKernels(): Promise<Kernels> {
  const { builder } = await workerBundles();
  return simdKernels(new Module(readFileSync(join(dirname(builder), "kernels.wasm"))));
}
