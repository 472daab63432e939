import type { Context } from "hono";
import type { EdgeEnv } from "./env.ts";
import type { Grids } from "./grids.ts";
import type { Meter } from "./meter.ts";
import type { Reports } from "./stored/region-reports.ts";
import type { RequestUsage } from "./usage/usage.ts";

export type { EdgeEnv };
export type EdgeContext = Context<{ Bindings: EdgeEnv }>;

/** What a route's handler gets beside its input. */
export interface Call {
  readonly request: EdgeContext["req"];
  readonly env: EdgeEnv;
  readonly grids: Grids;
  readonly meter: Meter;
  readonly reports: Reports;
  readonly usage: RequestUsage;
}
