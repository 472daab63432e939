// The builder Worker: it turns observations into grids.
import kernelsModule from "../dist/kernels.wasm";
import { allFinished } from "../src/pipeline/concurrency.ts";
import type { BuilderEnv, JobMessage } from "../src/pipeline/env.ts";
import { consume, dispatch } from "../src/pipeline/queue.ts";
import { Workbench } from "../src/pipeline/rebuild/workbench.ts";
import { RegionBuilder as RegionBuilderBase } from "../src/pipeline/region-builder.ts";
import { handleRequest } from "../src/pipeline/routes.ts";
import { tickStreams } from "../src/pipeline/streams/index.ts";
import { simdKernels } from "../src/tomography/kernels.ts";

export { StreamPlanner, StreamReader } from "../src/pipeline/streams/index.ts";

const workbench = new Workbench(() => simdKernels(kernelsModule));

export class RegionBuilder extends RegionBuilderBase {
  protected readonly workbench = workbench;
}

export default {
  fetch: handleRequest,
  scheduled: async (_controller, env) => void (await allFinished([dispatch(env), tickStreams(env)])),
  queue: consume,
} satisfies ExportedHandler<BuilderEnv, JobMessage>;
