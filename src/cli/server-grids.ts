import { setTimeout } from "node:timers/promises";
import type { FetchInit, FetchResponse } from "../client/http.ts";
import { ServiceRegions } from "../client/service-regions.ts";
import { Blend, type RegionGrid, regionGrid } from "../corrections/blend.ts";
import { Survey } from "../corrections/survey.ts";
import { SlantwiseError } from "../errors.ts";
import type { Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Grid } from "../grid/grid.ts";
import type { GridSource } from "../interop/grid-source.ts";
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

function nullIfMissing(error: unknown): null {
  if (error instanceof SlantwiseError && error.code === "missing-data") return null;
  throw error;
}

/** A service's history of grids. With no `region`, a call gives the first region's, and `around` picks by place. */
export function serverGrids({ server, region }: ServerFlags): GridSource & Required<Pick<GridSource, "around">> {
  const options = { ...clientOptions(region), fetch: fetchWithinLimit, timeoutMs: TIMEOUT_MS };
  const service = new ServiceRegions(server, options);
  const gridAt = async (time: GpsTime, name?: string): Promise<Grid | null> =>
    (await service.download(name, time).catch(nullIfMissing))?.grid ?? null;

  async function around(time: GpsTime, site?: Site): Promise<Blend | null> {
    // The first answer brings the list of regions.
    const first = service.list ? undefined : await gridAt(time);
    const regions = service.list ?? [];
    const survey = site && new Survey(regions, site, time);
    const found: RegionGrid[] = [];
    for (let index = 0; index < regions.length; index++) {
      const next = survey ? survey.next() : regions[index];
      if (!next) break;
      const grid = next === regions[0] && first !== undefined ? first : await gridAt(time, next.name);
      if (!grid) continue;
      found.push(regionGrid(grid, next.centre));
      survey?.add(found[found.length - 1].evaluator);
    }
    const lead = survey?.evaluator()?.grid;
    found.sort((a, b) => Number(b.evaluator.grid === lead) - Number(a.evaluator.grid === lead));
    return found.length > 0 ? new Blend(found) : null;
  }
  return Object.assign((time: GpsTime) => gridAt(time), { around });
}
