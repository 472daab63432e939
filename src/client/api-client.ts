import type { Corrections } from "../corrections/answer.ts";
import type { GridOptions } from "./download.ts";
import { exchange } from "./http.ts";
import type { CorrectionsRequest, Instant } from "./request.ts";

export type BatchRequest = CorrectionsRequest & { readonly id?: string | number };

export interface SeriesRequest extends Omit<CorrectionsRequest, "time"> {
  /** Default now. */
  readonly from?: Instant;
  /** Default three hours after `from`. */
  readonly to?: Instant;
  /** Whole seconds. Default 300. */
  readonly step?: number;
}

/** What a partial batch has in place of an invalid query's answer. */
export interface ProblemDocument {
  readonly id?: string | number;
  readonly status: number;
  readonly code: string;
  readonly detail: string;
  readonly field?: string;
}

/**
 * Asks the service for each answer.
 * @example await new ApiClient("http://127.0.0.1:8787").corrections({ lat: 50.8, lon: 4.36 })
 */
export class ApiClient {
  private readonly server: string;
  private readonly options: GridOptions;

  /** Without a `region`, the service picks one for each place. */
  constructor(server: string, options: GridOptions = {}) {
    this.server = server;
    this.options = options;
  }

  corrections(request: CorrectionsRequest): Promise<Corrections> {
    return this.post("/v1/corrections", { region: this.options.region, ...request });
  }

  /** Many places and times in one request. The answers come in the same order. */
  batch(requests: readonly BatchRequest[]): Promise<Corrections[]>;
  /** With `partial`, an invalid query gets a problem document and the others are answered. */
  batch(
    requests: readonly BatchRequest[],
    options: { readonly partial: true },
  ): Promise<(Corrections | ProblemDocument)[]>;
  batch(requests: readonly BatchRequest[], options?: object): Promise<(Corrections | ProblemDocument)[]> {
    const queries = requests.map((request) => ({ region: this.options.region, ...request }));
    return this.answers("batch", { ...options, queries });
  }

  /** One place over a span, up to three hours ahead. */
  series(request: SeriesRequest): Promise<Corrections[]> {
    return this.answers("series", { region: this.options.region, ...request });
  }

  private async answers(route: string, fields: object): Promise<Corrections[]> {
    return (await this.post<{ answers: Corrections[] }>(`/v1/corrections/${route}`, fields)).answers;
  }

  private post<Answer>(path: string, fields: object): Promise<Answer> {
    // JSON would turn NaN and an invalid Date into null, which the service takes for "use the default".
    function keepingFaults(this: Record<string, unknown>, name: string, value: unknown): unknown {
      return (value === null && this[name]) || Number.isNaN(value) ? String(this[name]) : value;
    }
    const body = JSON.stringify(fields, keepingFaults);
    return exchange(this.server, this.options, { path, body, read: (response) => response.json() as Promise<Answer> });
  }
}
