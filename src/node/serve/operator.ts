import { setTimeout as sleep } from "node:timers/promises";
import { type ErrorCode, SlantwiseError } from "../../errors.ts";
import type { InputFile } from "../../formats/io/source.ts";
import { formatUtc } from "../../gnss/time.ts";
import type { IntakeOptions, Receipt } from "../../workers/builder/intake/files.ts";
import { messageOf } from "../../workers/shared/log.ts";
import type { RegionStatus } from "../../workers/shared/status.ts";

type Problem = { detail: string; code?: ErrorCode; reason?: string; file?: string; line?: number };

const POLL_MS = 100;
/** Each is retried by the builder; so many in one wait will not mend. */
const MAX_FAILURES = 4;

async function* asyncChunks(chunks: InputFile["chunks"]): AsyncGenerator<Uint8Array> {
  yield* chunks;
}

/**
 * For requests that are safe to repeat. Locally all Workers share a thread, and after a long filter step workerd
 * may close a kept-alive connection as idle, though a request is waiting on it.
 */
export async function fetchPatiently(url: string, init: () => object = () => ({})): Promise<Response> {
  for (let triesLeft = 3; ; triesLeft--) {
    try {
      return await fetch(url, init());
    } catch (error) {
      const { cause } = error as Error;
      if (triesLeft === 1)
        throw new SlantwiseError("unavailable", `the builder does not answer: ${messageOf(cause ?? error)}`);
    }
  }
}

/** A client of one region's operator routes. With no region, uploads go to every region that can use them. */
export class Operator {
  constructor(
    private readonly builderUrl: string,
    private readonly token: string,
    private readonly region?: string,
  ) {}

  /** Throws a SlantwiseError with the builder's reason if it refuses. */
  async call<Answer>(
    method: "GET" | "POST",
    path: string,
    query: Readonly<Record<string, string>> = {},
    body?: InputFile["chunks"],
  ): Promise<Answer> {
    const url = `${this.builderUrl}${path}?${new URLSearchParams({ ...(this.region && { region: this.region }), ...query })}`;
    const headers = { authorization: `Bearer ${this.token}` };
    const response = await fetchPatiently(url, () => ({
      method,
      headers,
      body: body && asyncChunks(body),
      duplex: "half",
    }));
    if (response.ok) return (await response.json()) as Answer;
    const { detail, code = "unavailable", reason = detail, file, line } = (await response.json()) as Problem;
    throw new SlantwiseError(code, reason, { file, line });
  }

  upload({ name, chunks }: InputFile, { kind, captureDate }: IntakeOptions = {}): Promise<Receipt> {
    const query = {
      name: name.slice(-255),
      ...(kind && { kind }),
      ...(captureDate && { captureDate: formatUtc(captureDate) }),
    };
    return this.call("POST", "/v1/files", query, chunks);
  }

  status(): Promise<RegionStatus & { readonly pending: boolean }> {
    return this.call("GET", "/v1/status");
  }

  /** Waits until all the input so far is in the published grid. */
  async settle(onProgress: (status: RegionStatus) => unknown = () => {}): Promise<RegionStatus> {
    let status = await this.status();
    const failuresBefore = status.counters.rebuildFailures;
    for (; status.pending; status = await this.status()) {
      if (status.counters.rebuildFailures - failuresBefore >= MAX_FAILURES) {
        throw new SlantwiseError("unavailable", status.problem ?? "the rebuild keeps failing");
      }
      await onProgress(status);
      await sleep(POLL_MS);
    }
    return status;
  }
}
