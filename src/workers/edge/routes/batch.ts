import * as z from "zod/mini";
import { type CorrectionsQuery, newestAllowed, thisSecond } from "../../../corrections/query.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { adviceOnTime, advised } from "../advice.ts";
import { correctionsSchema, described } from "../answer-schemas.ts";
import type { Call } from "../context.ts";
import { type CorrectionsInput, correctionsFields, queryOf } from "../corrections-request.ts";
import { countedList, fields } from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { API_LIMITS } from "../limits.ts";
import { type FieldFault, Problem } from "../problem.ts";
import { JSON_TYPE, respond, respondStream } from "../respond.ts";
import { defineRoute } from "../route.ts";
import { MAX_FAULTS, refusalOf, validated } from "../validate.ts";

/** A query as it was sent. It is checked again when it is answered, since checked ones take far more memory. */
interface Job {
  readonly index: number;
  readonly sent: unknown;
  readonly gridTime: GpsTime;
  readonly satellites: number;
}

/** Answers are held until about this many satellites' worth can be sent in order: 2 MB. */
const WINDOW_SATELLITES = 8000;
const IN_VIEW = 50;
const CHECK_MS = 0.003;
const SATELLITE_MS = 0.012;
/** What a query costs beside its satellites, in satellites. */
const OVERHEAD = 5;

export const batchQuerySchema = fields(correctionsFields);
const queriesField = countedList(API_LIMITS.batchQueries).register(z.globalRegistry, {
  items: { $ref: "#/components/schemas/Query" },
  description: "Each as the body of `POST /v1/corrections`.",
});

function checked(sent: unknown, index: number, now: GpsTime): { input: CorrectionsInput; query: CorrectionsQuery } {
  const input = validated(batchQuerySchema, sent, ["queries", index]);
  return { input, query: queryOf(input, `queries[${index}].`, now) };
}

/** Checks all the queries, and cuts them into windows. */
async function windowsOf(queries: readonly unknown[], now: GpsTime, { grids, meter }: Call): Promise<Job[][]> {
  const windows: Job[][] = [];
  const faults: FieldFault[] = [];
  let room = 0;
  for (let index = 0; index < queries.length && faults.length < MAX_FAULTS; index++) {
    let satellites: number = API_LIMITS.satellites;
    try {
      const { input, query } = checked(queries[index], index, now);
      grids.among(input.region, `queries[${index}].region`);
      satellites = (query.rays?.length || IN_VIEW) + OVERHEAD;
      if (room < satellites) [room, windows[windows.length]] = [WINDOW_SATELLITES, []];
      room -= satellites;
      const gridTime = newestAllowed(query.time, input.asOf);
      windows[windows.length - 1].push({ index, sent: queries[index], gridTime, satellites });
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      faults.push(...error.faults);
    }
    await meter.work(satellites * CHECK_MS);
  }
  if (faults.length > 0) throw refusalOf(faults);
  return windows;
}

/** Each answer's text, after what goes before it in the whole. */
async function answersTo(window: readonly Job[], now: GpsTime, call: Call): Promise<string[]> {
  const texts: string[] = new Array(window.length);
  // In time order, each grid of the history is read and decoded once.
  for (const { index, sent, satellites } of window.toSorted((a, b) => a.gridTime - b.gridTime)) {
    const { input, query } = checked(sent, index, now);
    const served = await call.grids.forPlace(query.site, query.time, input);
    const evaluator = evaluatorOf(served);
    const answer = advised(evaluator.corrections(query), await adviceOnTime(call, served, query.time));
    texts[index - window[0].index] = (index === 0 ? '{"answers":[' : ",") + JSON.stringify(answer);
    await call.meter.work(satellites * SATELLITE_MS * Math.max(1, evaluator.shares.length));
  }
  return texts;
}

async function* streamed(texts: string[], later: Job[][], now: GpsTime, call: Call): AsyncGenerator<string> {
  for (;;) {
    while (texts.length > 0) yield texts.shift() as string;
    const window = later.shift();
    if (!window) break;
    texts.push(...(await answersTo(window, now, call)));
  }
  yield "]}";
}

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
  maxBodyParts: API_LIMITS.batchBodyParts,
  async handle({ queries }, call): Promise<Response> {
    const now = thisSecond();
    const windows = await windowsOf(queries, now, call);
    await call.meter.reserve(windows.flat().reduce((sum, { satellites }) => sum + satellites * SATELLITE_MS, 0));
    const [first, ...later] = windows;
    const texts = await answersTo(first, now, call);
    return later.length > 0
      ? respondStream(call, streamed(texts, later, now, call))
      : respond(call, `${texts.join("")}]}`);
  },
});
