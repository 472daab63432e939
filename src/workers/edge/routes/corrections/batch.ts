import * as z from "zod/mini";
import type { Corrections } from "../../../../corrections/answer.ts";
import { CorrectionsTable, csvText } from "../../../../corrections/csv.ts";
import { newestAllowed, thisSecond } from "../../../../corrections/query.ts";
import { correctionsSchema, described } from "../../answer-schemas.ts";
import { queriesCsv } from "../../bodies/queries-csv.ts";
import type { Call } from "../../context.ts";
import { correctionsFields } from "../../corrections-request.ts";
import { booleanField, countedList, field, fields, optional, type Values } from "../../fields.ts";
import { API_LIMITS } from "../../limits.ts";
import { sceneOf } from "../../openapi/examples.ts";
import { Problem, type ProblemDocument, problemSchema } from "../../problem.ts";
import type { Fields } from "../../request.ts";
import { defineRoute } from "../../route.ts";
import { MAX_FAULTS, refusalOf } from "../../validate.ts";
import {
  acceptedFormat,
  chargedAnswer,
  costMs,
  formatField,
  inFormat,
  respondInPieces,
  sizeOf,
  TYPES,
} from "./answers.ts";
import { type Checked, checkedQuery, echoedId, isObject, sharedDefaults } from "./batch-queries.ts";
import { answerJson } from "./json-writer.ts";

/** One query. Checked ones take far more memory, so past the first window each is checked again when it is answered. */
interface Job {
  readonly index: number;
  readonly gridTime: number;
  readonly checked?: Checked;
  readonly problem?: ProblemDocument;
}

interface Plan {
  readonly windows: Job[][];
  /** The columns that some query needs. */
  readonly layout: { isTimingOnly: boolean; hasApplied: boolean; hasRanges: boolean };
  readonly totalMs: number;
}

/** Turns an answer, or the problem in its place, into text. */
type Writer = (result: Corrections | ProblemDocument, index: number) => string;

/** Answers are held until about this many satellites' worth can be sent in order: 2 MB. */
const WINDOW_SATELLITES = 8000;
/** The size of a timing-only answer, or of a problem document, in satellites. */
const BRIEF_SATELLITES = 5;
const CHECK_MS = 0.003;

const shape = {
  queries: countedList(API_LIMITS.batchQueries).register(z.globalRegistry, {
    items: { $ref: "#/components/schemas/Query" },
    description: "Each as the body of `POST /v1/corrections`, perhaps with an `id`.",
  }),
  defaults: optional(
    field(
      "an object",
      { $ref: "#/components/schemas/Query", description: "For the queries that leave them out." },
      (input) => (isObject(input) ? input : null),
    ),
  ),
  partial: optional(booleanField("Answer the valid queries, with a problem document in place of each other one.")),
  format: formatField(["json", "csv"]),
};
type Input = Values<typeof shape>;

/** Checks all the queries, and cuts them into windows. */
async function planOf({ queries, partial }: Input, check: (index: number) => Checked, { meter }: Call): Promise<Plan> {
  const windows: Job[][] = [[]];
  const problems: Problem[] = [];
  const layout = { isTimingOnly: true, hasApplied: false, hasRanges: false };
  let [room, totalMs] = [WINDOW_SATELLITES, 0];
  for (let index = 0; index < queries.length && problems.length < MAX_FAULTS; index++) {
    let [job, size, checkMs]: [Job, number, number] = [
      { index, gridTime: 0 },
      BRIEF_SATELLITES,
      API_LIMITS.satellites * CHECK_MS,
    ];
    try {
      const checked = check(index);
      const { query, input } = checked;
      const listed = (query.rays?.length ?? 0) + BRIEF_SATELLITES;
      [size, checkMs] = [query.only ? listed : sizeOf(query), listed * CHECK_MS];
      job = {
        index,
        gridTime: newestAllowed(query.time, input.asOf),
        checked: windows.length === 1 ? checked : undefined,
      };
      totalMs += costMs(query);
      layout.isTimingOnly &&= !!query.only;
      layout.hasApplied ||= query.applied === "klobuchar";
      layout.hasRanges ||= !!query.ranges;
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      if (partial) job = { ...job, problem: { id: echoedId(queries[index]), ...error.toDocument() } };
      else problems.push(error);
    }
    if (room < size) [room, windows[windows.length]] = [WINDOW_SATELLITES, []];
    room -= size;
    windows[windows.length - 1].push(job);
    const yielding = meter.work(checkMs);
    if (yielding) await yielding;
  }
  if (problems.length > 0) throw refusalOf(problems.flatMap(({ faults }) => faults));
  return { windows, layout, totalMs };
}

const jsonWriter: Writer = (result, index) =>
  (index === 0 ? '{"answers":[' : ",") + ("code" in result ? JSON.stringify(result) : answerJson(result));

/** `query` is the query's id, or else its index. */
function csvWriter(table: CorrectionsTable): Writer {
  const { names } = table;
  return (result, index) => {
    const query = result.id ?? index;
    const rows =
      "code" in result
        ? [[query, ...names.map(() => null), result.code, result.detail]]
        : table.rows(result, true).map((cells) => [query, ...cells, null, null]);
    return csvText(index === 0 ? [["query", ...names, "errorCode", "error"], ...rows] : rows);
  };
}

async function handle(input: Input, call: Call): Promise<Response> {
  const now = thisSecond();
  const defaults = sharedDefaults(input.defaults, call);
  const check = (index: number): Checked => checkedQuery(input.queries[index], index, defaults, now, call);
  const { windows, layout, totalMs } = await planOf(input, check, call);
  await call.meter.reserve(totalMs);
  const format = input.format ?? acceptedFormat(call, ["json", "csv"]);
  const write = format === "csv" ? csvWriter(new CorrectionsTable(layout)) : jsonWriter;
  const warnings = new Set<string>();

  async function answerTo({ input, query }: Checked): Promise<Corrections> {
    const answer = await chargedAnswer(query, input, call);
    for (const warning of answer.warnings) warnings.add(warning);
    return input.id === undefined ? answer : { id: input.id, ...answer };
  }

  async function* pieces(): AsyncGenerator<string> {
    for (let window = windows.shift(); window; window = windows.shift()) {
      const texts: string[] = new Array(window.length);
      // In time order, each grid of the history is read and decoded once.
      for (const { index, checked, problem } of window.toSorted((a, b) => a.gridTime - b.gridTime)) {
        texts[index - window[0].index] = write(problem ?? (await answerTo(checked ?? check(index))), index);
      }
      // The first window is usually the only one, and is then sent whole.
      if (window[0].index === 0 && windows.length === 0) yield texts.join("");
      else while (texts.length > 0) yield texts.shift() as string;
    }
    if (format === "json") yield "]}";
  }
  return respondInPieces(call, format, pieces(), warnings);
}

export const postBatch = defineRoute({
  method: "POST",
  path: "/v1/corrections/batch",
  name: "postBatch",
  summary: "Corrections for many places and times",
  description:
    `Up to ${API_LIMITS.batchQueries} queries in one request. Without \`partial\`, if one is invalid, none is answered. ` +
    "Fields of a query that come in the query string count as `defaults`.",
  input: fields(shape),
  example: { queries: [{ lat: 50.8, lon: 4.36 }] },
  async liveExample(call): Promise<Fields | undefined> {
    const scene = await sceneOf(call);
    if (!scene) return undefined;
    const { lat, lon, time } = scene;
    const queries = [
      { id: "base", lat, lon },
      { id: "rover", lat, lon, height: 120, mode: "mobile" },
    ];
    return { defaults: { time, systems: "G", mask: 10 }, queries, partial: true };
  },
  async textExample(call): Promise<string> {
    const { lat = 50.8, lon = 4.36, time = "now" } = (await sceneOf(call)) ?? {};
    return `id,lat,lon,time,only\nbase,${lat},${lon},${time},timing\n`;
  },
  output: {
    [TYPES.json]: z.object({
      answers: described(
        z.array(z.union([correctionsSchema, problemSchema])),
        "In the order of the queries. Only with `partial` can one be a problem document, which has `code`.",
      ),
    }),
  },
  textBody: queriesCsv,
  maxBodyBytes: API_LIMITS.batchBodyBytes,
  maxBodyParts: API_LIMITS.batchBodyParts,
  grouped: { under: "defaults", names: Object.keys(correctionsFields) },
  handle,
});

export const BATCH_FORMATS = [inFormat(postBatch, "csv", "A header, and a row for each query and satellite.")];
