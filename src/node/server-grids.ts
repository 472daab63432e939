import { setTimeout } from "node:timers/promises";
import type { FetchInit, FetchResponse } from "../client/http.ts";
import { ServiceRegions } from "../client/service-regions.ts";
import { type Blend, gather, regionGrid } from "../corrections/blend.ts";
import type { Grid } from "../corrections/grid/grid.ts";
import type { GridSource } from "../corrections/history/grid-source.ts";
import { SlantwiseError } from "../errors.ts";
import type { Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { WORLD } from "../workers/shared/regions.ts";
import { clientOptions } from "./client-options.ts";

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

function nullIfMissing(error: unknown): null {
  if (error instanceof SlantwiseError && error.code === "missing-data") return null;
  throw error;
}

/** A service's history of grids. With no `region`, a call gives the first region's, and `around` picks by place. */
export function serverGrids({ server, region }: ServerFlags): GridSource & Required<Pick<GridSource, "around">> {
  const options = {
    ...clientOptions(region === WORLD ? undefined : region),
    fetch: fetchWithinLimit,
    timeoutMs: TIMEOUT_MS,
  };
  const service = new ServiceRegions(server, options);
  const gridAt = async (time: GpsTime, name?: string): Promise<Grid | null> =>
    (await service.download(name, time).catch(nullIfMissing))?.grid ?? null;

  async function around(time: GpsTime, sites?: Site | readonly Site[]): Promise<Blend | null> {
    // The first answer brings the list of regions.
    const first = service.list ? undefined : await gridAt(time);
    const regions = service.list ?? [];
    return gather(regions, sites && [sites].flat(), time, async (next) => {
      const grid = next === regions[0] && first !== undefined ? first : await gridAt(time, next.name);
      return grid && regionGrid(grid, next.centre);
    });
  }
  return Object.assign((time: GpsTime) => gridAt(time), { around });
}
