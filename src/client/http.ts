// Requests to the service, with time-outs and retries. It uses nothing that React Native lacks.
import { type ErrorCode, SlantwiseError } from "../errors.ts";

/** The part of a `fetch` response that the client reads. */
export interface FetchResponse {
  readonly status: number;
  readonly headers: { get(name: string): string | null };
  arrayBuffer(): Promise<ArrayBuffer>;
  json(): Promise<unknown>;
}

export interface FetchInit {
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly body?: string;
  readonly signal: AbortSignal;
}

export interface HttpOptions {
  /** Only where the operator has set keys. */
  readonly apiKey?: string;
  /** Further tries after a network failure, a time-out, 429 or 5xx. Default 2. */
  readonly retries?: number;
  /** For each try. Default 10 s. */
  readonly timeoutMs?: number;
  /** Default: the global one. */
  fetch?(url: string, init: FetchInit): Promise<FetchResponse>;
}

export interface Exchange<Result> {
  readonly path: string;
  readonly headers?: Record<string, string>;
  /** Makes it a POST. */
  readonly body?: string;
  /** Called with every response. */
  onResponse?(response: FetchResponse): void;
  /** Gets a 200 or a 304. If it throws, as for a download cut short, the request is tried again. */
  read(response: FetchResponse): Promise<Result>;
}

const FIRST_PAUSE_MS = 250;
/** A longer `Retry-After` fails at once: a fix cannot wait that long. */
const LONGEST_PAUSE_MS = 10_000;
const CODES: Readonly<Record<number, ErrorCode>> = { 404: "missing-data", 413: "too-large" };

async function refusal(response: FetchResponse, server: string): Promise<SlantwiseError> {
  const { status } = response;
  const problem = (await response.json().catch(() => null)) as { detail?: string; field?: string } | null;
  // Without a problem document, it was not the service that answered.
  const isFinal = problem?.detail && status < 500 && status !== 429;
  const code = isFinal ? (CODES[status] ?? "bad-input") : "unavailable";
  return new SlantwiseError(code, problem?.detail ?? `${server} answered with HTTP ${status}`, {
    field: problem?.field,
  });
}

/** Throws a SlantwiseError: with the service's message for a refusal, or `unavailable`. */
export async function exchange<Result>(
  server: string,
  options: HttpOptions,
  request: Exchange<Result>,
): Promise<Result> {
  const { apiKey, retries = 2, timeoutMs = 10_000, fetch: send = fetch } = options;
  const { path, body } = request;
  const headers = { ...request.headers, ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
  for (let attempt = 0; ; attempt++) {
    let pauseMs = FIRST_PAUSE_MS * 2 ** attempt * (0.5 + Math.random());
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(), timeoutMs);
    try {
      const response = await send(server.replace(/\/+$/, "") + path, {
        method: body ? "POST" : "GET",
        headers,
        body,
        signal: abort.signal,
      });
      request.onResponse?.(response);
      if (response.status === 200 || response.status === 304) return await request.read(response);
      const isTransient = response.status === 429 || response.status >= 500;
      pauseMs = isTransient ? Number(response.headers.get("retry-after")) * 1000 || pauseMs : Number.POSITIVE_INFINITY;
      throw await refusal(response, server);
    } catch (error) {
      if (attempt >= retries || pauseMs > LONGEST_PAUSE_MS) {
        if (error instanceof SlantwiseError) throw error;
        const { message, cause } = error as { message?: string; cause?: { message?: string } };
        const reason = abort.signal.aborted ? `no answer in ${timeoutMs} ms` : cause?.message || message;
        throw new SlantwiseError("unavailable", `cannot reach ${server}: ${reason}`);
      }
    } finally {
      clearTimeout(timer);
    }
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}
