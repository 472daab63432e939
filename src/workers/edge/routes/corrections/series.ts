import * as z from "zod/mini";
import type { Corrections } from "../../../../corrections/answer.ts";
import { CorrectionsTable, csvText, layoutOf } from "../../../../corrections/csv.ts";
import { type CorrectionsQuery, thisSecond } from "../../../../corrections/query.ts";
import { encodeFullRecord, encodeTimingSeries } from "../../../../corrections/record.ts";
import { addSeconds, DAY_S } from "../../../../gnss/time.ts";
import { correctionsSchema, described } from "../../answer-schemas.ts";
import type { Call } from "../../context.ts";
import { correctionsFields, queryOf } from "../../corrections-request.ts";
import { fields, integerField, optional, timeOrNowField, type Values } from "../../fields.ts";
import { API_LIMITS } from "../../limits.ts";
import { Problem } from "../../problem.ts";
import type { Piece } from "../../respond.ts";
import { defineRoute } from "../../route.ts";
import {
  acceptedFormat,
  chargedAnswer,
  costMs,
  type Format,
  formatField,
  inFormat,
  respondInPieces,
  TYPES,
} from "./answers.ts";
import { answerJson } from "./json-writer.ts";

/** A grid's forecast. */
const AHEAD_S = 3 * 3600;
/** Allows for a device's clock, and for a `to` that is rounded up to a step. */
const MARGIN_S = 600;
const DEFAULT_STEP_S = 300;

const { time: _time, week: _week, tow: _tow, ...queryFields } = correctionsFields;
const shape = {
  ...queryFields,
  from: optional(timeOrNowField("Default now.")),
  to: optional(timeOrNowField("At most three hours from now. Default three hours after `from`.", thisSecond)),
  step: optional(integerField([1, DAY_S], `Seconds. Default ${DEFAULT_STEP_S}.`)),
  format: formatField(["json", "csv", "binary"]),
};
type Input = Values<typeof shape>;

function queriesOf(input: Input, stepS: number): CorrectionsQuery[] {
  const now = thisSecond();
  const first = queryOf({ ...input, time: input.from }, "", now);
  const from = first.time;
  const to = input.to ?? Math.max(from, Math.min(from, now + MARGIN_S) + AHEAD_S);
  if (to < from) throw Problem.at("to", "to must not be before from");
  if (to > now + AHEAD_S + MARGIN_S) {
    const field = from > now + AHEAD_S ? "from" : "to";
    throw Problem.at(field, `${field} must be at most three hours from now, where the forecast ends`);
  }
  // Times resolve a quarter of a microsecond, and `to` is included.
  const length = Math.floor((to - from + 1e-6) / stepS) + 1;
  if (length > API_LIMITS.seriesAnswers) {
    throw Problem.at(
      "step",
      `step gives ${length} answers, over the limit of ${API_LIMITS.seriesAnswers}: raise it, or shorten the span`,
    );
  }
  return Array.from({ length }, (_, index) => ({ ...first, time: addSeconds(from, index * stepS) }));
}

async function* piecesOf(
  queries: readonly CorrectionsQuery[],
  stepS: number,
  format: Format,
  answerTo: (query: CorrectionsQuery) => Promise<Corrections>,
): AsyncGenerator<Piece> {
  const [first] = queries;
  if (format === "json") {
    for (const query of queries) yield (query === first ? '{"answers":[' : ",") + answerJson(await answerTo(query));
    yield "]}";
  } else if (format === "csv") {
    const table = new CorrectionsTable(layoutOf(first));
    yield csvText([table.names]);
    for (const query of queries) yield csvText(table.rows(await answerTo(query), true));
  } else if (first.only) {
    const answers: Corrections[] = [];
    for (const query of queries) answers.push(await answerTo(query));
    yield encodeTimingSeries(answers, first, stepS);
  } else {
    for (const query of queries) yield encodeFullRecord(await answerTo(query), query);
  }
}

async function handle(input: Input, call: Call): Promise<Response> {
  const { step: stepS = DEFAULT_STEP_S, format = acceptedFormat(call) } = input;
  const queries = queriesOf(input, stepS);
  call.grids.among(input.region);
  await call.meter.reserve(queries.length * costMs(queries[0]));
  const warnings = new Set<string>();
  const pieces = piecesOf(queries, stepS, format, async (query) => {
    const answer = await chargedAnswer(query, input, call);
    for (const warning of answer.warnings) warnings.add(warning);
    return answer;
  });
  return respondInPieces(call, format, pieces, warnings);
}

const shared = {
  path: "/v1/corrections/series",
  input: fields(shape),
  example: { lat: 50.8, lon: 4.36, step: 900, only: "timing" },
  output: { [TYPES.json]: z.object({ answers: described(z.array(correctionsSchema), "In time order.") }) },
  handle,
};

export const getSeries = defineRoute({
  ...shared,
  method: "GET",
  name: "getSeries",
  summary: "Corrections at one place over a span",
  description:
    `The answer of \`/v1/corrections\` at each step from \`from\` to \`to\`, both included: up to ${API_LIMITS.seriesAnswers}, ` +
    "past or up to three hours ahead. A device that is mostly offline downloads its next hours once.",
});

export const postSeries = defineRoute({
  ...shared,
  method: "POST",
  name: "postSeries",
  summary: "The same, from a JSON body",
  description: "This keeps the place out of the URL.",
});

export const SERIES_FORMATS = [
  inFormat(getSeries, "csv", "A header, and a row for each time and satellite."),
  inFormat(getSeries, "binary", "A record of version 3 for each time, or with `only=timing` one compact series."),
];
