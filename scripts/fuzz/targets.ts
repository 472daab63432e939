import { FILE_TARGETS } from "./file-targets.ts";
import { ROUTE_TARGETS } from "./route-targets.ts";
import { SSR_TARGET } from "./ssr-target.ts";
import { STORED_TARGETS } from "./stored-targets.ts";
import type { Target } from "./target.ts";

/** Shared by `npm run fuzz` and the short run among the tests. */
export const TARGETS: readonly Target[] = [...FILE_TARGETS, SSR_TARGET, ...STORED_TARGETS, ...ROUTE_TARGETS];
