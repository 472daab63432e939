// The edge Worker and its yardsticks, side by side in one workerd, each on a socket of its own.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Miniflare, type WorkerOptions } from "miniflare";
import { COMPATIBILITY_DATE } from "../../../src/node/serve/start.ts";
import { currentGridKey } from "../../../src/workers/shared/store.ts";
import { ROOT } from "../../build-cache.ts";
import { buildEdge, bundleWorker } from "../../build-workers.ts";

export interface BenchWorkers {
  readonly emptyUrl: string;
  /** Answers with whatever JSON was last put to it. */
  readonly echoUrl: string;
  readonly edgeUrl: string;
  /** The edge of another release, where a bundle of one was given. */
  readonly baselineUrl: string | null;
  /** The edge again, behind a counter of its KV reads, which `/reads` gives. */
  readonly countedUrl: string;
  close(): Promise<void>;
}

const COUNTING_WORKER = `
  import edge from "./edge.js";
  let reads = 0;
  export default {
    fetch(request, env, context) {
      if (request.url.endsWith("/reads")) return Response.json(reads);
      const GRIDS = { get: (...parameters) => (reads++, env.GRIDS.get(...parameters)) };
      return edge.fetch(request, { ...env, GRIDS }, context);
    },
  };`;

function worker(name: string, modules: Readonly<Record<string, string>>, REGIONS = "world"): WorkerOptions {
  return {
    name,
    compatibilityDate: COMPATIBILITY_DATE,
    modulesRoot: "/",
    modules: Object.entries(modules).map(([file, contents]) => ({ type: "ESModule", path: `/${file}`, contents })),
    bindings: { REGIONS },
    kvNamespaces: ["GRIDS"],
    r2Buckets: ["STORE"],
    unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }],
  };
}

const bundled = async (name: string): Promise<string> =>
  readFileSync(await bundleWorker(`scripts/bench/edge/${name}.ts`, join(ROOT, `dist/bench/${name}.js`)), "utf8");

export async function startWorkers(region: string, blob: Uint8Array, baselineFile?: string): Promise<BenchWorkers> {
  const edge = readFileSync(await buildEdge(), "utf8");
  const miniflare = new Miniflare({
    cf: false,
    workers: [
      worker("edge", { "edge.js": edge }),
      worker("empty", { "empty.js": await bundled("empty-worker") }),
      worker("echo", { "echo.js": await bundled("echo-worker") }),
      worker("counted", { "counted.js": COUNTING_WORKER, "edge.js": edge }),
      ...(baselineFile ? [worker("baseline", { "edge.js": readFileSync(baselineFile, "utf8") }, region)] : []),
    ],
  });
  const grids = (await miniflare.getKVNamespace("GRIDS")) as unknown as KVNamespace;
  await grids.put(currentGridKey(region), blob);
  const urlOf = async (name: string): Promise<string> => (await miniflare.unsafeGetDirectURL(name)).origin;
  return {
    emptyUrl: await urlOf("empty"),
    echoUrl: await urlOf("echo"),
    edgeUrl: await urlOf("edge"),
    baselineUrl: baselineFile ? await urlOf("baseline") : null,
    countedUrl: await urlOf("counted"),
    close: () => miniflare.dispose(),
  };
}
