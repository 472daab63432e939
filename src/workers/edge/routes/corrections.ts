import type { Corrections } from "../../../corrections/answer.ts";
import { correctionsCsv } from "../../../corrections/csv.ts";
import type { CorrectionsQuery } from "../../../corrections/query.ts";
import { encodeRecord } from "../../../corrections/record.ts";
import { adviceOnTime, advised, isCovered } from "../advice.ts";
import { correctionsSchema } from "../answer-schemas.ts";
import type { Call } from "../context.ts";
import { correctionsFields, queryOf } from "../corrections-request.ts";
import { choiceField, fields, optional, timeOf, type Values } from "../fields.ts";
import { evaluatorOf, type Served } from "../grids.ts";
import { nmeaBody } from "../nmea-body.ts";
import { BINARY_TYPE, JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const FORMATS = ["json", "csv", "binary"] as const;
type Format = (typeof FORMATS)[number];
const TYPES: Readonly<Record<Format, string>> = { json: JSON_TYPE, csv: "text/csv", binary: BINARY_TYPE };

const shape = { ...correctionsFields, format: optional(choiceField(FORMATS, "Overrides `Accept`. Default json.")) };
type Input = Values<typeof shape>;

/** The offered format with the highest quality, the first of equals. JSON unless another is asked for by name. */
function acceptedFormat(accept: string | undefined): Format {
  if (!accept || accept === "*/*") return "json";
  let best: Format = "json";
  let bestQuality = 0;
  for (const range of accept.toLowerCase().split(",")) {
    const format = FORMATS.find((name) => TYPES[name] === range.split(";")[0].trim());
    const quality = Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1);
    if (format && quality > bestQuality) [best, bestQuality] = [format, quality];
  }
  return best;
}

function answer(input: Input, query: CorrectionsQuery, served: Served | null, call: Call, advice?: string[]): Response {
  const format = input.format ?? acceptedFormat(call.request.header("accept"));
  const caching = served && timeOf(input) !== null ? call.grids.caching(served, query.time, `-${format}`) : null;
  const corrected = (): Corrections => advised(evaluatorOf(served).corrections(query), advice);
  if (format === "json") return respond(call, () => JSON.stringify(corrected()), { caching });
  const corrections = corrected();
  const body = format === "csv" ? correctionsCsv(corrections) : encodeRecord(corrections, query.time);
  // These formats have no room for text.
  const headers =
    corrections.warnings.length > 0 ? { "slantwise-warnings": corrections.warnings.join("; ") } : undefined;
  return respond(call, body, { type: TYPES[format], caching, headers });
}

async function coldAnswer(input: Input, query: CorrectionsQuery, call: Call): Promise<Response> {
  const served = await call.grids.forPlace(query.site, query.time, input);
  return answer(input, query, served, call, await adviceOnTime(call, served, query.time));
}

/** Not async, so that the usual request, whose grid is at hand, waits for no promise. */
function handle(input: Input, call: Call): Response | Promise<Response> {
  const query = queryOf(input);
  const warm = call.grids.warm(query.site, query.time, input);
  return warm && isCovered(warm, query.time) ? answer(input, query, warm, call) : coldAnswer(input, query, call);
}

const shared = {
  path: "/v1/corrections",
  input: fields(shape),
  output: {
    [TYPES.json]: correctionsSchema,
    [TYPES.csv]: "A header, and a row for each satellite.",
    [TYPES.binary]: "The fixed record: 24 bytes, and 8 for each satellite.",
  },
  handle,
};

export const getCorrections = defineRoute({
  ...shared,
  method: "GET",
  name: "getCorrections",
  summary: "Ionospheric delays and the timing correction at a place",
  description:
    "Each satellite's slant delay with its sigma, and what the delays together do to a receiver's clock. " +
    "Away from stations, or with old data, the answer blends into fallback models, and `source` and `warnings` say so.",
  example: { lat: 50.8, lon: 4.36 },
});

export const postCorrections = defineRoute({
  ...shared,
  method: "POST",
  name: "postCorrections",
  summary: "The same, from a JSON or NMEA body",
  description: "The body is told by its content, whatever its type. Any field may come in the query string instead.",
  example: { lat: 50.798, lon: 4.359, height: 158, satellites: ["G05", { id: "G07", azimuth: 71.2, elevation: 33 }] },
  textBody: nmeaBody,
});
