import * as z from "zod/mini";
import type { Corrections } from "../../corrections/answer.ts";
import { newestAllowed } from "../../corrections/query.ts";
import { correctionsSchema, described } from "../answer-schemas.ts";
import { correctionsFields, queryOf } from "../corrections-request.ts";
import { fields } from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { API_LIMITS } from "../limits.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

/** The length is checked before any query is, so that refusing too many is quick. */
const counted = z.array(z.unknown()).check(z.minLength(1), z.maxLength(API_LIMITS.batchQueries));
export const batchQuerySchema = fields(correctionsFields);
const queriesField = z.pipe(counted, z.array(batchQuerySchema)).register(z.globalRegistry, {
  items: { $ref: "#/components/schemas/Query" },
  description: "Each as the body of `POST /v1/corrections`.",
});

export const postBatch = defineRoute({
  method: "POST",
  path: "/v1/corrections/batch",
  name: "postBatch",
  summary: "Corrections for many places and times",
  description: `Up to ${API_LIMITS.batchQueries} queries in one request. If one is invalid, none is answered.`,
  input: fields({ queries: queriesField }),
  example: {
    queries: [
      { lat: 50.8, lon: 4.36 },
      { lat: 45.02, lon: 7.64, systems: "E", signal: "E5a" },
    ],
  },
  output: { [JSON_TYPE]: z.object({ answers: described(z.array(correctionsSchema), "In the order of the queries.") }) },
  maxBodyBytes: API_LIMITS.batchBodyBytes,
  async handle({ queries }, call): Promise<Response> {
    const jobs = queries.map((input, index) => ({ input, index, query: queryOf(input, `queries[${index}].`) }));
    for (const { input, index } of jobs) call.grids.named(input.region, `queries[${index}].region`);
    // In time order, each grid of the history is read and decoded once.
    jobs.sort((a, b) => newestAllowed(a.query.time, a.input.asOf) - newestAllowed(b.query.time, b.input.asOf));
    const answers: Corrections[] = new Array(jobs.length);
    for (const { input, index, query } of jobs) {
      answers[index] = evaluatorOf(await call.grids.forPlace(query.site, query.time, input)).corrections(query);
    }
    return respond(call, JSON.stringify({ answers }));
  },
});
