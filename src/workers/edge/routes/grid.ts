import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import { formatRegions } from "../../shared/regions.ts";
import type { Call } from "../context.ts";
import { fields, timeFields, timeOf } from "../fields.ts";
import type { Choice } from "../grids.ts";
import { Problem } from "../problem.ts";
import { BINARY_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";
import type { LoadedGrid } from "../stored/region-cache.ts";

async function find({ grids, meter }: Call, time: GpsTime | undefined, choice: Choice): Promise<LoadedGrid> {
  const cache = grids.named(choice.region);
  const loaded = await (time === undefined ? cache.current(meter) : grids.required(time, choice));
  if (loaded) return loaded;
  throw new Problem(503, `${cache.region.name} has no grid just now`, {
    code: "no-grid",
    headers: { "retry-after": "60" },
  });
}

export const getGrid = defineRoute({
  method: "GET",
  path: "/v1/grid",
  name: "getGrid",
  summary: "A grid's blob, as stored",
  description:
    "The region's newest grid, or the one that serves a given time. The client library answers from it on the device. " +
    "Send its ETag in `If-None-Match` to get 304 until there is a newer one. " +
    "The header `Slantwise-Regions` lists all regions with their centres, so that a device can pick its own.",
  input: fields(timeFields),
  output: { [BINARY_TYPE]: "The blob: voxels, forecast, orbits and fallback models." },
  async handle(input, call): Promise<Response> {
    const time = timeOf(input) ?? input.asOf;
    const regions = { "slantwise-regions": formatRegions(call.grids.regions.map(({ region }) => region)) };
    const loaded = await find(call, time, input).catch((error: unknown) => {
      throw Problem.from(error)?.with(regions) ?? error;
    });
    return respond(call, loaded.bytes, {
      type: BINARY_TYPE,
      caching: call.grids.caching({ sources: [loaded] }, time ?? loaded.grid.epoch),
      headers: { "slantwise-epoch": formatUtc(loaded.grid.epoch), ...regions },
    });
  },
});
