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
}

export const PROBLEM_TYPE = "application/problem+json";

export const problemSchema = z.object({
  type: z.string(),
  title: z.string(),
  status: z.int(),
  detail: z.string(),
  field: z.optional(z.string()).check(z.describe("The first field at fault.")),
  errors: z.optional(z.array(z.object({ field: z.string(), detail: z.string() }))),
});

interface ProblemParts {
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
  static at(field: string, detail: string, status: ProblemStatus = 400): Problem {
    return new Problem(status, detail, { faults: [{ field, detail }] });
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

  get faults(): readonly FieldFault[] {
    return this.parts.faults ?? [];
  }

  /** The same refusal, with more headers. */
  with(headers: Readonly<Record<string, string>>): Problem {
    return new Problem(this.status, this.message, { ...this.parts, headers: { ...this.parts.headers, ...headers } });
  }

  toResponse(): Response {
    const { status, message: detail } = this;
    const { faults, headers } = this.parts;
    const body = {
      type: "about:blank",
      title: TITLES[status],
      status,
      detail,
      field: faults?.[0].field,
      errors: faults,
    };
    return new Response(JSON.stringify(body), {
      status,
      headers: { "content-type": PROBLEM_TYPE, "cache-control": "no-store", ...CORS_HEADERS, ...headers },
    });
  }
}
