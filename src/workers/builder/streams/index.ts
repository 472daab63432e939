// The builder's own reading of NTRIP streams: one planner, and as few readers as can hold the sockets.
import type { BuilderEnv } from "../env.ts";
import { plannerOf, type StreamsEnv, setupOf } from "./setup.ts";

export { StreamPlanner } from "./planner.ts";
export { StreamReader } from "./reader.ts";

/** The cron's part. When the last stream is taken out of the configuration, the planner's own alarm clears up. */
export async function tickStreams(env: BuilderEnv): Promise<void> {
  const setup = setupOf(env);
  if (setup.configs.length > 0 && "STREAM_PLANNER" in env) await plannerOf(env as StreamsEnv, setup).tick();
}
