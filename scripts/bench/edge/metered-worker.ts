// The edge Worker on bindings that keep to the platform's limits, with a count of all that is billed or limited.
import edge from "../../../functions/edge.ts";
import type { EdgeEnv } from "../../../src/workers/edge/env.ts";
import { Platform } from "../../../test/support/limits.ts";

export interface Usage {
  kvReads: number;
  r2Reads: number;
  r2Lists: number;
  /** Counts of the rate limit and of the work limit. */
  counted: number;
  units: number;
  breaches: string[];
}

const platform = new Platform();
const none = (): Usage => ({ kvReads: 0, r2Reads: 0, r2Lists: 0, counted: 0, units: 0, breaches: [] });
let usage = none();

function bindings(values: Fetcher): EdgeEnv {
  const read = async (key: string): Promise<Response | null> => {
    const response = await values.fetch(`http://values/${key}`);
    return response.status === 200 ? response : null;
  };
  const counting =
    <Result>(name: Exclude<keyof Usage, "breaches">, call: (key: string) => Promise<Result>) =>
    (key: string): Promise<Result> => {
      usage[name]++;
      return call(key);
    };
  const allowed = async (): Promise<RateLimitOutcome> => ({ success: true });
  return platform.limited({
    REGIONS: "world",
    GRIDS: { get: counting("kvReads", async (key) => (await read(key))?.arrayBuffer() ?? null) },
    STORE: { get: counting("r2Reads", read), list: counting("r2Lists", async () => ({ objects: [] })) },
    RATE_LIMITER: { limit: counting("counted", allowed) },
    WORK_LIMITER: { limit: counting("units", allowed) },
  }) as unknown as EdgeEnv;
}

export default {
  fetch(request: Request, env: { VALUES: Fetcher }, context: ExecutionContext): Response | Promise<Response> {
    if (!request.url.endsWith("/usage")) return edge.fetch(request, bindings(env.VALUES), context);
    const answer = Response.json({ ...usage, breaches: platform.breaches.splice(0) });
    usage = none();
    return answer;
  },
};
