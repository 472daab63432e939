// Checks a request's fields against a schema, and describes what is wrong.
import type * as z from "zod/mini";
import { ourNameFor, spellingAdvice } from "../shared/spelling.ts";
import { type FieldFault, Problem } from "./problem.ts";

export const MAX_FAULTS = 10;
const MAX_SHOWN = 40;

const clipped = (text: string): string => (text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text);

function shown(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(clipped(value));
  if (Array.isArray(value)) return `a list of ${value.length}`;
  return value && typeof value === "object" ? "an object" : String(value);
}

function fieldName(path: readonly PropertyKey[]): string {
  const parts = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${clipped(String(part))}`));
  return parts.join("").replace(/^\./, "") || "body";
}

function adviceOn(typed: string, known: readonly string[]): string {
  const lower = typed.slice(0, MAX_SHOWN).toLowerCase();
  if (lower === "id" && known.includes("only")) return "only the queries of a batch have one";
  if (/^(from|to|step)$/.test(lower) && known.includes("time")) {
    return `this route takes one time${known.includes("only") ? ", and /v1/corrections/series a span" : ""}`;
  }
  const meant = ourNameFor(lower, known);
  return meant ? `did you mean ${meant}?` : spellingAdvice(lower, known);
}

/** Messages for the issues of zod's own schemas. Those of fields.ts have their own. */
function wording(issue: z.core.$ZodRawIssue): string {
  const unit = issue.origin === "array" ? " items" : "";
  switch (issue.code) {
    case "unrecognized_keys":
      // An issue keeps its message but not its schema, so the known names travel in the message.
      return Object.keys((issue.inst as z.ZodMiniObject).shape).join();
    case "invalid_type":
      return `must be ${/^[aeio]/.test(issue.expected) ? "an" : "a"} ${issue.expected}`;
    case "too_big":
      return `must be at most ${issue.maximum}${unit}`;
    case "too_small":
      return `must be at least ${issue.minimum}${unit}`;
    default:
      return "is not valid";
  }
}

const PARSING = { error: wording, reportInput: true };

function faultsOf(issue: z.core.$ZodIssue): FieldFault[] {
  if (issue.code === "unrecognized_keys") {
    const known = issue.message.split(",").filter(Boolean);
    return issue.keys.slice(0, MAX_FAULTS).map((key) => {
      const field = fieldName([...issue.path, key]);
      return { field, detail: `${field} is not a field: ${adviceOn(key, known)}`, code: "unknown-field" };
    });
  }
  const field = fieldName(issue.path);
  const { message, input } = issue;
  const expectation = input === undefined ? `is missing: it ${message}` : `${message}, not ${shown(input)}`;
  const detail = message.startsWith("must be") ? expectation : message;
  return [
    { field, detail: `${field} ${detail}`, code: detail.startsWith("is missing") ? "missing-field" : "invalid-field" },
  ];
}

/** The refusal for some faults. */
export function refusalOf(faults: readonly FieldFault[]): Problem {
  const shown = faults.slice(0, MAX_FAULTS);
  return new Problem(400, shown.map(({ detail }) => detail).join("; "), { faults: shown });
}

/** Converts a field's value, or adds an issue to the payload. */
type Reader = (value: unknown, payload: z.core.ParsePayload) => unknown;

/** By schema: the transforms of its fields, if it is an object that needs none of them. */
const optionalReaders = new WeakMap<z.ZodMiniType, ReadonlyMap<string, Reader | undefined> | null>();

function readersOf(schema: z.ZodMiniType): ReadonlyMap<string, Reader | undefined> | null {
  let readers = optionalReaders.get(schema);
  if (readers === undefined) {
    const isOptional = "shape" in schema && schema.safeParse({}).success;
    const fields = isOptional && Object.entries(schema.shape as Record<string, z.ZodMiniOptional<z.ZodMiniTransform>>);
    readers = fields ? new Map(fields.map(([name, { def }]) => [name, def.innerType?.def.transform])) : null;
    optionalReaders.set(schema, readers);
  }
  return readers;
}

/**
 * A query gives about three fields of twenty, and zod would visit them all, through several layers each.
 * Null if anything is at fault, or is not a plain transform.
 */
function givenFields(schema: z.ZodMiniType, fields: unknown): object | null {
  const readers = readersOf(schema);
  if (!readers || !fields || typeof fields !== "object" || Array.isArray(fields)) return null;
  const values: Record<string, unknown> = {};
  const payload: z.core.ParsePayload = { value: fields, issues: [] };
  for (const name in fields) {
    const read = readers.get(name);
    const value = fields[name as keyof object];
    if (read && value !== undefined) values[name] = read(value, payload);
    if (!read || payload.issues.length > 0) return null;
  }
  return values;
}

/** The schema's output. Throws a Problem that names each field at fault, misspelt ones first, after `path`. */
export function validated<Output>(schema: z.ZodMiniType<Output>, fields: unknown, path: PropertyKey[] = []): Output {
  const values = givenFields(schema, fields);
  if (values) return values as Output;
  const result = schema.safeParse(fields, PARSING);
  if (result.success) return result.data;
  const isMisspelling = (issue: z.core.$ZodIssue): number => Number(issue.code === "unrecognized_keys");
  const issues = result.error.issues.toSorted((a, b) => isMisspelling(b) - isMisspelling(a));
  throw refusalOf(
    issues.slice(0, MAX_FAULTS).flatMap((issue) => faultsOf({ ...issue, path: [...path, ...issue.path] })),
  );
}

/** Checks part of a field from within that field's transform. Null if it is at fault, which the payload then shows. */
export function nested<Output>(
  schema: z.ZodMiniType<Output>,
  value: unknown,
  path: readonly PropertyKey[],
  payload: z.core.ParsePayload,
): Output | null {
  const result = schema.safeParse(value, PARSING);
  if (result.success) return result.data;
  for (const issue of result.error.issues) {
    payload.issues.push({ ...issue, path: [...path, ...issue.path] } as z.core.$ZodRawIssue);
  }
  return null;
}
