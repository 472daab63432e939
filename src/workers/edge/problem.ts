// Errors as RFC 9457 problem documents.
import * as z from "zod/mini";
import { type ErrorCode, SlantwiseError } from "../../errors.ts";

/** Any page may call the API. Keys travel in headers, never in cookies, so this exposes nothing. */
export const CORS_HEADERS = { "access-control-allow-origin": "*", "access-control-expose-headers": "*" } as const;

const TITLES = {
  400: "Bad Request",
  401: "Unauthorized",
  404: "Not Found",
  405: "Method Not Allowed",
  413: "Content Too Large",
  422: "Unprocessable Content",
  429: "Too Many Requests",
  500: "Internal Server Error",
  503: "Service Unavailable",
} as const;
export type ProblemStatus = keyof typeof TITLES;

/** What each code means. Programs rely on them, so none may be renamed. */
export const PROBLEM_CODES = {
  "invalid-field": "A field's value is wrong, or conflicts with another's.",
  "missing-field": "A field that is needed is not there.",
  "unknown-field": "The route has no field of that name.",
  "repeated-field": "A field is given twice.",
  "invalid-body": "The body cannot be read.",
  "missing-key": "The service needs an API key.",
  "invalid-key": "The API key is not valid.",
  "unknown-route": "There is no such route.",
  "wrong-method": "The route takes another method.",
  "no-grid": "There is no grid for that region and time.",
  "too-large": "The body, or the work that it asks for, is over a limit.",
  "no-data": "The data allow no answer.",
  "rate-limited": "Too many requests.",
  "work-limited": "Too much work in heavy requests.",
  "internal-error": "The service failed.",
  unavailable: "A grid or a store cannot be read just now.",
} as const;
export type ProblemCode = keyof typeof PROBLEM_CODES;

/** For a problem that is given no code of its own. */
const USUAL_CODES: Readonly<Record<ProblemStatus, ProblemCode>> = {
  400: "invalid-field",
  401: "missing-key",
  404: "no-grid",
  405: "wrong-method",
  413: "too-large",
  422: "no-data",
  429: "rate-limited",
  500: "internal-error",
  503: "unavailable",
};

const STATUS_OF_CODE: Readonly<Record<ErrorCode, ProblemStatus>> = {
  "bad-input": 400,
  unsupported: 422,
  "too-large": 413,
  "missing-data": 422,
  unavailable: 503,
};

export interface FieldFault {
  /** Such as `satellites[2].azimuth`. */
  readonly field: string;
  readonly detail: string;
  /** By default, that of the whole problem. */
  readonly code?: ProblemCode;
}

export const PROBLEM_TYPE = "application/problem+json";

/** The schema of some stable codes, which lists what each means. */
export function codeSchema<Code extends string>(meanings: Readonly<Record<Code, string>>): z.ZodMiniType<Code> {
  const lines = Object.entries(meanings).map(([code, meaning]) => `- \`${code}\`: ${meaning}`);
  const description = `A stable code. Later releases may add more.\n\n${lines.join("\n")}`;
  return z.enum(Object.keys(meanings) as Code[]).check(z.describe(description));
}

export const problemCodeSchema = codeSchema(PROBLEM_CODES);

export const problemSchema = z.object({
  id: z.optional(z.union([z.string(), z.number()])).check(z.describe("Only in a partial batch: that of the query.")),
  type: z.string(),
  title: z.string(),
  status: z.int(),
  code: problemCodeSchema,
  detail: z.string(),
  field: z.optional(z.string()).check(z.describe("The first field at fault.")),
  errors: z.optional(z.array(z.object({ field: z.string(), detail: z.string(), code: problemCodeSchema }))),
});

export type ProblemDocument = z.output<typeof problemSchema>;

interface ProblemParts {
  readonly code?: ProblemCode;
  readonly faults?: readonly FieldFault[];
  readonly headers?: Readonly<Record<string, string>>;
}

/** A refusal with a status of its own. Any SlantwiseError that a route throws also becomes a problem document. */
export class Problem extends Error {
  readonly status: ProblemStatus;
  private readonly parts: ProblemParts;

  constructor(status: ProblemStatus, detail: string, parts: ProblemParts = {}) {
    super(detail);
    this.status = status;
    this.parts = parts;
  }

  /** @example throw Problem.at("week", "week needs tow beside it") */
  static at(field: string, detail: string, status: ProblemStatus = 400, code?: ProblemCode): Problem {
    return new Problem(status, detail, { faults: [{ field, detail, code }] });
  }

  static missing(field: string, advice: string): Problem {
    return Problem.at(field, `${field} is missing: ${advice}`, 400, "missing-field");
  }

  /** Null for an error that is no fault of the request or the store: a bug. */
  static from(error: unknown): Problem | null {
    if (error instanceof Problem) return error;
    if (!(error instanceof SlantwiseError)) return null;
    const { code, message, place } = error;
    return place.field
      ? Problem.at(place.field, message, STATUS_OF_CODE[code])
      : new Problem(STATUS_OF_CODE[code], message);
  }

  get code(): ProblemCode {
    const [first] = this.faults;
    const isOfBody = this.status === 400 && first?.field === "body";
    return this.parts.code ?? first?.code ?? (isOfBody ? "invalid-body" : USUAL_CODES[this.status]);
  }

  get faults(): readonly FieldFault[] {
    return this.parts.faults ?? [];
  }

  /** The same refusal, with more headers. */
  with(headers: Readonly<Record<string, string>>): Problem {
    return new Problem(this.status, this.message, { ...this.parts, headers: { ...this.parts.headers, ...headers } });
  }

  toDocument(): ProblemDocument {
    const { status, code, message: detail } = this;
    const errors = this.parts.faults?.map((fault, index) => ({
      ...fault,
      code: index === 0 ? code : (fault.code ?? USUAL_CODES[status]),
    }));
    return { type: "about:blank", title: TITLES[status], status, code, detail, field: errors?.[0].field, errors };
  }

  toResponse(): Response {
    return new Response(JSON.stringify(this.toDocument()), {
      status: this.status,
      headers: { "content-type": PROBLEM_TYPE, "cache-control": "no-store", ...CORS_HEADERS, ...this.parts.headers },
    });
  }
}
