import type { Corrections } from "../../../../corrections/answer.ts";
import { correctionsCsv, layoutOf } from "../../../../corrections/csv.ts";
import type { CorrectionsQuery } from "../../../../corrections/query.ts";
import type { Warning } from "../../../../corrections/warnings.ts";
import { adviceOnTime, advised, isCovered } from "../../advice.ts";
import { correctionsSchema } from "../../answer-schemas.ts";
import { receiverBody } from "../../bodies/receiver.ts";
import type { Call } from "../../context.ts";
import { correctionsFields, queryOf } from "../../corrections-request.ts";
import { fields, timeOf, type Values } from "../../fields.ts";
import { evaluatorOf, type Served } from "../../grids.ts";
import { nmeaAt, sceneOf } from "../../openapi/examples.ts";
import type { Fields } from "../../request.ts";
import { respond } from "../../respond.ts";
import { defineRoute } from "../../route.ts";
import {
  acceptedFormat,
  formatField,
  inFormat,
  recordEncoder,
  TYPES,
  versionField,
  warningHeaders,
} from "./answers.ts";
import { answerJson } from "./json-writer.ts";

const shape = { ...correctionsFields, format: formatField(["json", "csv", "binary"]), version: versionField };
type Input = Values<typeof shape>;

function answer(
  input: Input,
  query: CorrectionsQuery,
  served: Served | null,
  call: Call,
  advice?: Warning[],
): Response {
  const format = input.format ?? acceptedFormat(call);
  const caching = served && timeOf(input) !== null ? call.grids.caching(served, query.time, `-${format}`) : null;
  const corrected = (): Corrections => advised(evaluatorOf(served).corrections(query), advice);
  if (format === "json") return respond(call, () => answerJson(corrected()), { caching });
  const corrections = corrected();
  const body =
    format === "csv"
      ? correctionsCsv(corrections, layoutOf(query))
      : recordEncoder(query, input.version)(corrections, query);
  return respond(call, body, { type: TYPES[format], caching, headers: warningHeaders(corrections.warnings) });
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
  output: { [TYPES.json]: correctionsSchema },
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
  summary: "The same, from a JSON, NMEA or UBX body",
  description: "The body is told by its content, whatever its type. Any field may come in the query string instead.",
  example: { lat: 50.798, lon: 4.359, height: 158, satellites: ["G05", { id: "G07", azimuth: 71.2, elevation: 33 }] },
  async liveExample(call): Promise<Fields | undefined> {
    const [highest] = (await sceneOf(call))?.satellites ?? [];
    return highest && { height: 158, satellites: [highest.id, { azimuth: 71.2, elevation: 33, signal: "L5" }] };
  },
  textBody: receiverBody,
  textExample: async (call) => nmeaAt(await sceneOf(call)),
});

export const CORRECTIONS_FORMATS = [getCorrections, postCorrections].flatMap((route) => [
  inFormat(route, "csv", "A header, and a row for each satellite."),
  inFormat(route, "binary", "The fixed record: 24 bytes and 8 for each satellite, or in version 3, 40 and 8 or 16."),
]);
