import type { Call } from "./context.ts";
import { logFailure } from "./failure-log.ts";
import type { Caching } from "./grids.ts";
import { CORS_HEADERS, Problem } from "./problem.ts";
import { isKeyed } from "./usage/keys.ts";

export const JSON_TYPE = "application/json";
export const BINARY_TYPE = "application/octet-stream";

export { CORS_HEADERS };

export interface Reply {
  /** JSON by default. */
  readonly type?: string;
  /** Without it, the answer is not to be stored. */
  readonly caching?: Caching | null;
  readonly headers?: Readonly<Record<string, string>>;
  readonly status?: number;
}

export type Piece = string | Uint8Array;
type Body = Piece | ReadableStream<Uint8Array>;

/** Whether the caller's copy of an answer is still good. */
export function isKeptBy({ request }: Call, caching: Caching | null): boolean {
  const good = caching ? [`"${caching.etag}"`, `W/"${caching.etag}"`, "*"] : [];
  return (request.header("if-none-match") ?? "").split(",").some((kept) => good.includes(kept.trim()));
}

/** By media type. workerd copies a Headers object faster than it reads a plain one. */
const unstoredHeaders = new Map<string, Headers>();

function unstored(type: string): Headers {
  const headers =
    unstoredHeaders.get(type) ??
    new Headers({ "content-type": type, "cache-control": "no-store", "access-control-allow-origin": "*" });
  unstoredHeaders.set(type, headers);
  return headers;
}

/** The response of every route. A body given as a function is not made where the caller's copy is still good. */
export function respond(call: Call, body: Body | (() => Body), reply: Reply = {}): Response {
  const { request, env } = call;
  const { type = JSON_TYPE, status } = reply;
  const caching = reply.caching && request.method !== "POST" ? reply.caching : null;
  const made = (): Body => (typeof body === "function" ? body() : body);
  if (!caching && !reply.headers) return new Response(made(), { status, headers: unstored(type) });
  const headers = { "content-type": type, "cache-control": "no-store", ...CORS_HEADERS, ...reply.headers };
  if (caching) {
    const etag = `"${caching.etag}"`;
    const cacheControl = `${isKeyed(env) ? "private" : "public"}, max-age=${caching.maxAgeS}`;
    Object.assign(headers, { etag, "cache-control": cacheControl, vary: "accept" });
    if (isKeptBy(call, caching)) return new Response(null, { status: 304, headers });
  }
  return new Response(made(), { status, headers });
}

const UTF8 = new TextEncoder();

/**
 * The same for a body that is made piece by piece, as fast as the caller reads it. A caller who leaves ends it.
 * Throw what should be a refusal before this: a failure now can only cut the answer short.
 */
export function respondStream(call: Call, pieces: AsyncIterable<Piece> | Iterable<Piece>, reply: Reply = {}): Response {
  const iterator = (async function* (): AsyncGenerator<Piece> {
    yield* pieces;
  })();
  const source: UnderlyingSource<Uint8Array> = {
    async pull(controller): Promise<void> {
      call.meter.hasBegun = true;
      const { done, value } = await iterator.next().catch((error: unknown): IteratorResult<Piece> => {
        if (!(error instanceof Problem)) logFailure("stream-failed", error);
        return { done: true, value: undefined };
      });
      if (done) controller.close();
      else controller.enqueue(typeof value === "string" ? UTF8.encode(value) : value);
    },
    cancel: () => iterator.return(undefined).then(() => {}),
  };
  return respond(call, () => new ReadableStream(source, { highWaterMark: 0 }), reply);
}
