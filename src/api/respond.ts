import type { Call } from "./context.ts";

export const JSON_TYPE = "application/json";
export const BINARY_TYPE = "application/octet-stream";
const ANY_ORIGIN = "access-control-allow-origin";

/** Any page may call the API. Keys travel in headers, never in cookies, so this exposes nothing. */
export const CORS_HEADERS = { [ANY_ORIGIN]: "*", "access-control-expose-headers": "*" } as const;

export interface Caching {
  /** Without quotes. It must change whenever the answer to the same URL does. */
  readonly etag: string;
  readonly maxAgeS: number;
}

export interface Reply {
  /** JSON by default. */
  readonly type?: string;
  /** Without it, the answer is not to be stored. */
  readonly caching?: Caching | null;
  readonly headers?: Readonly<Record<string, string>>;
  readonly status?: number;
}

type Body = string | Uint8Array;

function isKept(ifNoneMatch: string | undefined, etag: string): boolean {
  return ifNoneMatch?.split(",").some((kept) => [etag, `W/${etag}`, "*"].includes(kept.trim())) ?? false;
}

/** By media type. workerd copies a Headers object faster than it reads a plain one. */
const unstoredHeaders = new Map<string, Headers>();

function unstored(type: string): Headers {
  const headers =
    unstoredHeaders.get(type) ?? new Headers({ "content-type": type, "cache-control": "no-store", [ANY_ORIGIN]: "*" });
  unstoredHeaders.set(type, headers);
  return headers;
}

/** The response of every route. A body given as a function is not made where the caller's copy is still good. */
export function respond({ request, env }: Call, body: Body | (() => Body), reply: Reply = {}): Response {
  const { type = JSON_TYPE, status } = reply;
  const caching = reply.caching && request.method !== "POST" ? reply.caching : null;
  const made = (): Body => (typeof body === "function" ? body() : body);
  if (!caching && !reply.headers) return new Response(made(), { status, headers: unstored(type) });
  const headers = { "content-type": type, "cache-control": "no-store", ...CORS_HEADERS, ...reply.headers };
  if (caching) {
    const etag = `"${caching.etag}"`;
    const cacheControl = `${env.API_KEYS ? "private" : "public"}, max-age=${caching.maxAgeS}`;
    Object.assign(headers, { etag, "cache-control": cacheControl, vary: "accept" });
    if (isKept(request.header("if-none-match"), etag)) return new Response(null, { status: 304, headers });
  }
  return new Response(made(), { status, headers });
}
