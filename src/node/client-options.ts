import type { GridOptions } from "../client/grid-history.ts";

/** What a command passes to the client library. The key comes from the environment, to stay out of shell history. */
export const clientOptions = (region?: string): GridOptions => ({ region, apiKey: process.env.SLANTWISE_API_KEY });
