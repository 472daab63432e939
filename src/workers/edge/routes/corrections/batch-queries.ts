// One query of a batch: its id, the shared defaults, and its check.
import type { CorrectionsQuery } from "../../../../corrections/query.ts";
import type { GpsTime } from "../../../../gnss/time.ts";
import { UnreadableRow } from "../../bodies/queries-csv.ts";
import type { Call } from "../../context.ts";
import { type CorrectionsInput, correctionsFields, queryOf } from "../../corrections-request.ts";
import { field, fields, optional } from "../../fields.ts";
import { Problem } from "../../problem.ts";
import type { Fields } from "../../request.ts";
import { validated } from "../../validate.ts";

export interface Checked {
  readonly input: CorrectionsInput & { readonly id?: string | number };
  readonly query: CorrectionsQuery;
}

const MAX_ID_CHARACTERS = 100;
/** Two ways to give the same thing. A query that takes one is given no default of the other. */
const ALTERNATIVES: readonly (readonly (readonly (keyof CorrectionsInput)[])[])[] = [
  [["lat", "lon", "height"], ["ecef"]],
  [["time"], ["week", "tow"]],
];

export const isObject = (value: unknown): value is Fields =>
  !!value && typeof value === "object" && !Array.isArray(value);

/** A larger number may have lost digits in JSON.parse, and would come back as another id. */
const idFrom = (value: unknown): string | number | null =>
  (typeof value === "string" && value.length <= MAX_ID_CHARACTERS) ||
  (typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER)
    ? value
    : null;

/** That of a query which may be invalid otherwise. */
export const echoedId = (sent: unknown): string | number | undefined =>
  isObject(sent) ? (idFrom(sent.id) ?? undefined) : undefined;

export const batchQuerySchema = fields({
  id: optional(
    field(
      `text of up to ${MAX_ID_CHARACTERS} characters, or a number below 2^53`,
      { type: ["string", "number"], description: "Comes back in the answer." },
      idFrom,
    ),
  ),
  ...correctionsFields,
});
const defaultsSchema = fields(correctionsFields);

/** A fault in them refuses the whole batch, even a partial one. */
export function sharedDefaults(sent: Fields | undefined, { grids }: Call): CorrectionsInput {
  const defaults = validated(defaultsSchema, sent ?? {}, ["defaults"]);
  grids.among(defaults.region, "defaults.region");
  return defaults;
}

function withDefaults(own: Checked["input"], defaults: CorrectionsInput): Checked["input"] {
  const input: Fields = { ...defaults };
  for (const ways of ALTERNATIVES) {
    for (const [index, way] of ways.entries()) {
      if (way.some((name) => own[name] !== undefined)) for (const name of ways[1 - index]) input[name] = undefined;
    }
  }
  for (const [name, value] of Object.entries(own)) if (value !== undefined) input[name] = value;
  return input;
}

/** Throws a Problem that names the query. */
export function checkedQuery(
  sent: unknown,
  index: number,
  defaults: CorrectionsInput,
  now: GpsTime,
  { grids }: Call,
): Checked {
  const name = `queries[${index}]`;
  if (sent instanceof UnreadableRow) throw Problem.at(name, `${name} ${sent.reason}`, 400, "invalid-body");
  const own = validated(batchQuerySchema, sent, ["queries", index]);
  // The word `now` reads as no time, and must still override a default.
  const isNow = own.time === undefined && (sent as Fields).time !== undefined && own.week === undefined;
  const input = withDefaults(isNow ? { ...own, time: now } : own, defaults);
  grids.among(input.region, `${name}.region`);
  return { input, query: queryOf(input, `${name}.`, now) };
}
