import type * as z from "zod/mini";
import type { Call } from "./context.ts";
import type { BodyRules, Fields, TextBody } from "./request.ts";

export type { TextBody };

/** One operation of the API: how it is checked, described and answered. The OpenAPI document is made from these. */
export interface Route<Input = unknown> extends BodyRules {
  readonly method: "GET" | "POST";
  readonly path: string;
  /** OpenAPI's operationId. */
  readonly name: string;
  readonly summary: string;
  readonly description: string;
  /** Of the query string, and for POST of the body with it. Make it with `fields`, so that a misspelt name is refused. */
  readonly input: z.ZodMiniType<Input>;
  /** An input that a simulated service answers. */
  readonly example?: Fields;
  /** In its place, where no fixed input can work. Undefined while the service has no data to make one from. */
  liveExample?(call: Call): Promise<Fields | undefined>;
  /** By media type: the schema of a JSON answer, or the description of another kind. */
  readonly output: Readonly<Record<string, z.ZodMiniType | string>>;
  /** Other statuses that come with the same kind of body, and when. */
  readonly otherStatuses?: Readonly<Record<number, string>>;
  /** Needs no key and has no rate limit. */
  readonly open?: boolean;
  /** Its answer goes on until the caller leaves, unless a field bounds it. */
  readonly endless?: boolean;
  /** Answers with `respond`, or throws a Problem or a SlantwiseError. */
  handle(input: Input, call: Call): Response | Promise<Response>;
}

/** Infers the type of the handler's input from the schema. */
export const defineRoute = <Input>(route: Route<Input>): Route => route;
