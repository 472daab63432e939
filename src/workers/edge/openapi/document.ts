// The OpenAPI document, made from the same schemas that check the requests.
import * as z from "zod/mini";
import { KEY_HEADER } from "../access.ts";
import { correctionsSchema, warningCodeSchema } from "../answer-schemas.ts";
import { rayFields } from "../corrections-request.ts";
import { API_LIMITS } from "../limits.ts";
import { PROBLEM_TYPE, problemCodeSchema, problemSchema } from "../problem.ts";
import { KEY_PARAMETER } from "../request.ts";
import { JSON_TYPE } from "../respond.ts";
import { batchQuerySchema } from "../routes/corrections/batch-queries.ts";
import { rangeFields } from "../routes/timing.ts";
import type { ShownRoute } from "./examples.ts";

type Json = Record<string, unknown>;

/** The schemas that get a name, and so a type of their own in generated clients. */
const ANSWERS: Readonly<Record<string, z.ZodMiniType>> = {
  Corrections: correctionsSchema,
  Problem: problemSchema,
  ProblemCode: problemCodeSchema,
  WarningCode: warningCodeSchema,
};
const INPUTS: Readonly<Record<string, z.ZodMiniType>> = { Ray: rayFields, Query: batchQuerySchema, Range: rangeFields };

const reference = (name: string): Json => ({ $ref: `#/components/schemas/${name}` });

const nameOf = (schema: unknown): string | undefined => Object.keys(ANSWERS).find((key) => ANSWERS[key] === schema);

function jsonSchema(schema: z.ZodMiniType, io: "input" | "output"): Json {
  const { $schema: _, ...plain } = z.toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    override({ zodSchema, jsonSchema }): void {
      const name = (zodSchema as unknown) === schema ? undefined : nameOf(zodSchema);
      if (name) {
        for (const keyword of Object.keys(jsonSchema)) delete jsonSchema[keyword];
        Object.assign(jsonSchema, reference(name));
      }
      // What zod adds for its own sake: a long pattern for each time, and the limits of safe integers.
      if (jsonSchema.format === "date-time") delete jsonSchema.pattern;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      // Later releases add fields to answers.
      if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return plain;
}

function answerSchema(output: z.ZodMiniType | string): Json {
  if (typeof output === "string") return { type: "string", description: output };
  const name = nameOf(output);
  return name ? reference(name) : jsonSchema(output, "output");
}

function parametersOf({ input, example = {} }: ShownRoute): Json[] {
  const { properties = {}, required = [] } = jsonSchema(input, "input") as {
    properties?: Record<string, Json>;
    required?: string[];
  };
  return Object.entries(properties).map(([name, { description, ...schema }]) => ({
    name,
    in: "query",
    required: required.includes(name),
    description,
    // In a query string, a list's items are text. They may be joined by commas, or the parameter repeated.
    ...(schema.type === "array"
      ? { explode: false, schema: { ...schema, items: name === "ecef" ? schema.items : { type: "string" } } }
      : { schema }),
    example: example[name],
  }));
}

function requestBodyOf({ input, example, textBody, shownText, maxBodyBytes = API_LIMITS.bodyBytes }: ShownRoute): Json {
  return {
    required: true,
    description: `At most ${maxBodyBytes} bytes.`,
    content: {
      [JSON_TYPE]: { schema: jsonSchema(input, "input"), example },
      ...(textBody && {
        [textBody.type ?? "text/plain"]: {
          schema: { type: "string", description: textBody.description },
          example: shownText,
        },
      }),
    },
  };
}

function operationOf(route: ShownRoute): Json {
  const { name, summary, description, method, output, otherStatuses, open, whyUnavailable } = route;
  const content = Object.fromEntries(
    Object.entries(output).map(([type, kind]) => [type, { schema: answerSchema(kind) }]),
  );
  const answers = Object.entries({ 200: "The answer.", ...otherStatuses });
  return {
    operationId: name,
    summary,
    description: whyUnavailable
      ? `${description}\n\n**The example cannot work on this service:** ${whyUnavailable}`
      : description,
    "x-unavailable": whyUnavailable,
    ...(method === "GET" ? { parameters: parametersOf(route) } : { requestBody: requestBodyOf(route) }),
    responses: {
      ...Object.fromEntries(answers.map(([status, when]) => [status, { description: when, content }])),
      ...(method === "GET" && !open && { 304: { description: "The copy named by `If-None-Match` is still good." } }),
      default: {
        description:
          "400: a field is at fault. 401: a key is needed. 404: no grid covers the time. 413: the body is too large. " +
          "422: the data allow no answer. 429: too many requests. 503: a store is failing. `code` tells the causes apart.",
        content: { [PROBLEM_TYPE]: { schema: reference("Problem") } },
      },
    },
    ...(open && { security: [] }),
  };
}

export function openApiDocument(routes: readonly ShownRoute[]): Json {
  const paths: Record<string, Json> = {};
  for (const route of routes)
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(route) };
  return {
    openapi: "3.1.0",
    info: {
      title: "Slantwise",
      version: "1",
      description:
        "Ionospheric delay and timing corrections for GNSS, from 3-D tomography. Angles are degrees on WGS 84, and " +
        "times are UTC. A key is needed only where the operator has set some.",
      license: { name: "MIT", identifier: "MIT" },
    },
    servers: [{ url: "/" }],
    paths,
    security: [{}, { bearer: [] }, { header: [] }, { query: [] }],
    components: {
      schemas: Object.fromEntries([
        ...Object.entries(ANSWERS).map(([name, schema]) => [name, jsonSchema(schema, "output")]),
        ...Object.entries(INPUTS).map(([name, schema]) => [name, jsonSchema(schema, "input")]),
      ]),
      securitySchemes: {
        bearer: { type: "http", scheme: "bearer" },
        header: { type: "apiKey", in: "header", name: KEY_HEADER },
        query: { type: "apiKey", in: "query", name: KEY_PARAMETER },
      },
    },
  };
}
