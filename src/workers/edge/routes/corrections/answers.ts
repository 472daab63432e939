// What the routes for one, many and a series of corrections share.
import type * as z from "zod/mini";
import type { Corrections } from "../../../../corrections/answer.ts";
import type { CorrectionsQuery } from "../../../../corrections/query.ts";
import { encodeFullRecord, encodeRecord } from "../../../../corrections/record.ts";
import { concatBytes } from "../../../../formats/io/bytes.ts";
import { adviceOnTime, advised, isCovered } from "../../advice.ts";
import type { Call } from "../../context.ts";
import { choiceField, type Field, integerField, optional } from "../../fields.ts";
import { type Choice, evaluatorOf } from "../../grids.ts";
import { Problem } from "../../problem.ts";
import { BINARY_TYPE, JSON_TYPE, type Piece, respond, respondStream } from "../../respond.ts";
import type { Route } from "../../route.ts";

export const TYPES = { json: JSON_TYPE, csv: "text/csv", binary: BINARY_TYPE } as const;
export type Format = keyof typeof TYPES;
const FORMATS = Object.keys(TYPES) as Format[];
const EXTENSIONS = { csv: "csv", binary: "bin" } as const;

/** How many satellites a query that names none is charged for. */
const IN_VIEW = 50;
/** What a query costs beside its satellites, in satellites. */
const OVERHEAD = 5;
const SATELLITE_MS = { listed: 0.012, timingOnly: 0.004 } as const;
/** An answer up to this long is sent whole, so that a failure can still be a refusal. */
const WHOLE_BYTES = 2e6;

export const formatField = <const Choice extends Format>(
  formats: readonly Choice[],
): z.ZodMiniOptional<Field<Choice>> =>
  optional(
    choiceField(
      formats,
      "Overrides `Accept`. Default json. Each other format is described under this path with its extension.",
    ),
  );

export const versionField = optional(
  integerField(
    [1, 3],
    "Of the binary record. Default 1, or 2 with `applied`, or 3 with `ranges` or `only`. 3 has the position shift.",
  ),
);

/** The offered format with the highest quality, the first of equals. JSON unless another is asked for by name. */
export function acceptedFormat({ request }: Call, offered: readonly Format[] = FORMATS): Format {
  const accept = request.header("accept");
  if (!accept || accept === "*/*") return "json";
  let best: Format = "json";
  let bestQuality = 0;
  for (const range of accept.toLowerCase().split(",")) {
    const format = offered.find((name) => TYPES[name] === range.split(";")[0].trim());
    const quality = Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1);
    if (format && quality > bestQuality) [best, bestQuality] = [format, quality];
  }
  return best;
}

/**
 * The same operation under a path that ends in a format's extension. With one media type to each operation,
 * a generated client's result has one type.
 */
export function inFormat(route: Route, format: keyof typeof EXTENSIONS, content: string): Route {
  return {
    ...route,
    path: `${route.path}.${EXTENSIONS[format]}`,
    name: route.name + (format === "csv" ? "Csv" : "Binary"),
    summary: `${route.method} ${route.path}, as ${format === "csv" ? "CSV" : "binary"}`,
    description: `The same as \`format=${format}\` there. Warnings come in the header \`Slantwise-Warnings\`.`,
    output: { [TYPES[format]]: content },
    variantOf: route.path,
    handle(input, call): Response | Promise<Response> {
      const { format: given = format } = input as { format?: Format };
      if (given !== format) throw Problem.at("format", `format must be ${format} on this path, or left out`);
      return route.handle({ ...(input as object), format }, call);
    },
  };
}

/** The encoder of the record's version that a query calls for. Throws if the one asked for cannot hold the answer. */
export function recordEncoder({ ranges, only, applied }: CorrectionsQuery, version?: number): typeof encodeFullRecord {
  const oldest = applied === "klobuchar" ? 2 : 1;
  if ((version ?? (ranges || only ? 3 : oldest)) === 3) return encodeFullRecord;
  if (ranges || (version ?? oldest) !== oldest) {
    throw Problem.at("version", `version must be ${ranges ? "" : `${oldest} or `}3 for these fields`);
  }
  return (answer, { time }) => encodeRecord(answer, time);
}

/** For the formats that have no room for text. */
export const warningHeaders = (warnings: readonly string[]): Record<string, string> | undefined =>
  warnings.length > 0 ? { "slantwise-warnings": warnings.join("; ") } : undefined;

/** A query's size in satellites. */
export const sizeOf = ({ rays }: CorrectionsQuery): number => (rays?.length || IN_VIEW) + OVERHEAD;

/** What a query costs in one region. */
export const costMs = (query: CorrectionsQuery, size = sizeOf(query)): number =>
  size * (query.only && query.mode !== "mobile" ? SATELLITE_MS.timingOnly : SATELLITE_MS.listed);

/** One answer of many, charged as work. */
export async function chargedAnswer(query: CorrectionsQuery, choice: Choice, call: Call): Promise<Corrections> {
  const { site, time } = query;
  const served = call.grids.warm(site, time, choice) ?? (await call.grids.forPlace(site, time, choice));
  const evaluator = evaluatorOf(served);
  const advice = isCovered(served, time) ? undefined : await adviceOnTime(call, served, time);
  const answer = evaluator.corrections(query);
  const traced = query.rays?.length || answer.satellites.length || (answer.timing?.satellitesUsed ?? IN_VIEW);
  const yielding = call.meter.work(costMs(query, traced + OVERHEAD) * Math.max(1, evaluator.shares.length));
  if (yielding) await yielding;
  return advised(answer, advice);
}

/** Sends a short answer whole, and streams a long one. `warnings` may grow while the pieces are made. */
export async function respondInPieces(
  call: Call,
  format: Format,
  pieces: AsyncGenerator<Piece>,
  warnings: ReadonlySet<string>,
): Promise<Response> {
  const first: Piece[] = [];
  let isWhole = false;
  for (let length = 0; !isWhole && length < WHOLE_BYTES; ) {
    const { done, value } = await pieces.next();
    if (done) isWhole = true;
    else length += first[first.push(value) - 1].length;
  }
  // Each answer may word its warning differently, and a header has to stay short.
  const reply = {
    type: TYPES[format],
    headers: format === "json" ? undefined : warningHeaders([...warnings].slice(0, 8)),
  };
  if (isWhole) return respond(call, format === "binary" ? concatBytes(first as Uint8Array[]) : first.join(""), reply);
  async function* all(): AsyncGenerator<Piece> {
    while (first.length > 0) yield first.shift() as Piece;
    yield* pieces;
  }
  return respondStream(call, all(), reply);
}
