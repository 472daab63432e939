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

/** A place and a time can each be given in two ways. A query that takes one gets no default of the other. */
function withDefaults(own: Checked["input"], defaults: CorrectionsInput): Checked["input"] {
  const input = { ...defaults, ...own };
  if (defaults.ecef && (own.lat ?? own.lon ?? own.height) !== undefined) input.ecef = own.ecef;
  if (own.ecef) [input.lat, input.lon, input.height] = [own.lat, own.lon, own.height];
  if ((own.week ?? own.tow) !== undefined) input.time = own.time;
  // The word `now` reads as an undefined time, which overrides a default too.
  if ("time" in own) [input.week, input.tow] = [own.week, own.tow];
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
  const input = withDefaults(validated(batchQuerySchema, sent, ["queries", index]), defaults);
  grids.among(input.region, `${name}.region`);
  return { input, query: queryOf(input, `${name}.`, now) };
}
