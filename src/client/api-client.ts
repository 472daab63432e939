import type { Corrections } from "../corrections/answer.ts";
import type { GridOptions } from "./grid-history.ts";
import { exchange } from "./http.ts";
import type { CorrectionsRequest } from "./request.ts";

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
  async batch(requests: readonly CorrectionsRequest[]): Promise<Corrections[]> {
    const queries = requests.map((request) => ({ region: this.options.region, ...request }));
    return (await this.post<{ answers: Corrections[] }>("/v1/corrections/batch", { queries })).answers;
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
