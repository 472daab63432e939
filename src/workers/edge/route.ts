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
  /** An input. The service puts in a place and a time that it has data for. */
  readonly example?: Fields;
  /** Fields that replace the example's, where fixed ones cannot work. Undefined while there are no data for them. */
  liveExample?(call: Call): Promise<Fields | undefined>;
  /** An example of `textBody`. */
  textExample?(call: Call): Promise<string>;
  /** Why no example can work on this service just now, if none can. */
  unavailable?(call: Call): Promise<string | undefined>;
  /** The path of the route that this one repeats in another format. */
  readonly variantOf?: string;
  /** By media type: the schema of a JSON answer, or the description of another kind. */
  readonly output: Readonly<Record<string, z.ZodMiniType | string>>;
  /** Other statuses that come with the same kind of body, and when. */
  readonly otherStatuses?: Readonly<Record<number, string>>;
  /** Needs no key and has no rate limit. */
  readonly open?: boolean;
  /** Needs a key where the service has any, but a caller who is let in is not counted against the rate limit. */
  readonly unlimited?: boolean;
  /** Its answer goes on until the caller leaves, unless a field bounds it. */
  readonly endless?: boolean;
  /** Answers with `respond`, or throws a Problem or a SlantwiseError. */
  handle(input: Input, call: Call): Response | Promise<Response>;
}

/** Infers the type of the handler's input from the schema. */
export const defineRoute = <Input>(route: Route<Input>): Route => route;
