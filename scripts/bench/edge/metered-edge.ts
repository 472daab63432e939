import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Miniflare, Response as WorkerResponse } from "miniflare";
import { COMPATIBILITY_DATE } from "../../../src/node/serve/start.ts";
import { ROOT } from "../../build-cache.ts";
import { buildEdge, bundleWorker } from "../../build-workers.ts";
import type { Usage } from "./metered-worker.ts";
import type { SimulatedWorld } from "./simulated-world.ts";

export interface MeteredEdge {
  readonly url: string;
  readonly miniflare: Miniflare;
  /** Since the last call. */
  takeUsage(): Promise<Usage>;
}

/** The texts that the edge's bundle imports. */
export function textModules(edgeFile: string): { type: "Text"; path: string; contents: string }[] {
  const names = readdirSync(dirname(edgeFile)).filter((name) => name.endsWith(".txt"));
  return names.map((name) => ({
    type: "Text",
    path: `/${name}`,
    contents: readFileSync(join(dirname(edgeFile), name), "utf8"),
  }));
}

/** Starts metered-worker.ts in workerd. The stored values stay in this process, so that its heap is the edge's alone. */
export async function startMeteredEdge({ values }: SimulatedWorld): Promise<MeteredEdge> {
  const texts = textModules(await buildEdge());
  const file = await bundleWorker("scripts/bench/edge/metered-worker.ts", join(ROOT, "dist/bench/metered-edge.js"));
  const miniflare = new Miniflare({
    cf: false,
    inspectorPort: 0,
    name: "edge",
    compatibilityDate: COMPATIBILITY_DATE,
    modulesRoot: "/",
    modules: [{ type: "ESModule", path: "/edge.js", contents: readFileSync(file, "utf8") }, ...texts],
    serviceBindings: {
      VALUES({ url }: { url: string }): WorkerResponse {
        const value = values.get(new URL(url).pathname.slice(1));
        return new WorkerResponse(value ?? null, { status: value ? 200 : 204 });
      },
    },
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  });
  const { origin: url } = await miniflare.unsafeGetDirectURL("edge");
  const { source }: { source: string } = await (await fetch(`${url}/v1/profile?lat=50&lon=15`)).json();
  if (source !== "tomography") {
    await miniflare.dispose();
    throw new Error("the edge does not answer from the simulated grids");
  }
  return { url, miniflare, takeUsage: async () => (await fetch(`${url}/usage`)).json() };
}
