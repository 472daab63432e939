import { setTimeout } from "node:timers/promises";
import { fetchGrid } from "../client/grid-history.ts";
import type { FetchInit, FetchResponse } from "../client/http.ts";
import { SlantwiseError } from "../errors.ts";
import type { GridSource } from "../interop/ionex-export.ts";
import { clientOptions } from "./server-option.ts";

export interface ServerFlags {
  readonly server: string;
  readonly region?: string;
}

/** The longest period that a rate limit can have, and so the longest wait that is worth it. */
const LONGEST_WAIT_S = 60;
const TIMEOUT_MS = (LONGEST_WAIT_S + 15) * 1000;

/** Days of grids take more requests than a rate limit allows in a minute, and a command can wait. */
async function fetchWithinLimit(url: string, init: FetchInit): Promise<FetchResponse> {
  const response = await fetch(url, init);
  const waitS = response.status === 429 ? Number(response.headers.get("retry-after")) : 0;
  if (!(waitS > 0 && waitS <= LONGEST_WAIT_S)) return response;
  await response.body?.cancel();
  console.error(`the service's rate limit is reached: waiting ${waitS} s`);
  await setTimeout(waitS * 1000);
  return fetch(url, init);
}

/** A service's history of grids, for one of its regions. */
export function serverGrids({ server, region }: ServerFlags): GridSource {
  return (time) =>
    fetchGrid(server, time, { ...clientOptions(region), fetch: fetchWithinLimit, timeoutMs: TIMEOUT_MS }).catch(
      (error: unknown) => {
        if (error instanceof SlantwiseError && error.code === "missing-data") return null;
        throw error;
      },
    );
}
