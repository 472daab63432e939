// The builder Worker: it turns observations into grids.
import kernelsModule from "../dist/kernels.wasm";
import { simdKernels } from "../src/tomography/kernels.ts";
import { allFinished } from "../src/workers/builder/concurrency.ts";
import type { BuilderEnv, JobMessage } from "../src/workers/builder/env.ts";
import { consume, dispatch } from "../src/workers/builder/queue.ts";
import { KernelLease } from "../src/workers/builder/rebuild/kernel-lease.ts";
import { RegionBuilder as RegionBuilderBase } from "../src/workers/builder/region-builder.ts";
import { handleRequest } from "../src/workers/builder/routes.ts";
import { tickStreams } from "../src/workers/builder/streams/index.ts";

export { StreamPlanner, StreamReader } from "../src/workers/builder/streams/index.ts";

const kernelLease = new KernelLease(() => simdKernels(kernelsModule));

export class RegionBuilder extends RegionBuilderBase {
  protected readonly kernelLease = kernelLease;
}

export default {
  fetch: handleRequest,
  scheduled: async (_controller, env) => void (await allFinished([dispatch(env), tickStreams(env)])),
  queue: consume,
} satisfies ExportedHandler<BuilderEnv, JobMessage>;
