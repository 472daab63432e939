import { formatUtc } from "../../gnss/time.ts";
import { fields, timeFields, timeOf } from "../fields.ts";
import { Problem } from "../problem.ts";
import { BINARY_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

export const getGrid = defineRoute({
  method: "GET",
  path: "/v1/grid",
  name: "getGrid",
  summary: "A grid's blob, as stored",
  description:
    "The region's newest grid, or the one that serves a given time. The client library answers from it on the device. " +
    "Send its ETag in `If-None-Match` to get 304 until there is a newer one.",
  input: fields(timeFields),
  output: { [BINARY_TYPE]: "The blob: voxels, forecast, orbits and fallback models." },
  async handle(input, call): Promise<Response> {
    const { grids } = call;
    const time = timeOf(input) ?? input.asOf;
    const cache = grids.named(input.region);
    const loaded = await (time === undefined ? cache.current() : grids.required(time, input));
    if (!loaded) {
      throw new Problem(503, `${cache.region.name} has no grid just now`, { headers: { "retry-after": "60" } });
    }
    return respond(call, loaded.bytes, {
      type: BINARY_TYPE,
      caching: grids.caching(loaded, time ?? loaded.grid.epoch),
      headers: { "slantwise-epoch": formatUtc(loaded.grid.epoch) },
    });
  },
});
