// The edge with a memory of its own for each host name, as separate isolates have.
import { createApp } from "../../../src/workers/edge/app.ts";

export { UsageCounter } from "../../../src/workers/edge/usage/usage-counter.ts";

const apps = { first: createApp(), second: createApp() };

export default { fetch: (request, env, context) => apps[new URL(request.url).hostname].fetch(request, env, context) };
