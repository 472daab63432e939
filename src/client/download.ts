import type { Grid } from "../corrections/grid/grid.ts";
import { formatUtc, type GpsTime } from "../gnss/time.ts";
import { exchange, type FetchResponse, type HttpOptions } from "./http.ts";

export interface GridOptions extends HttpOptions {
  /** One of the service's regions. Default: picked by place, or else its first. */
  readonly region?: string;
}

export interface Download {
  readonly grid: Grid;
  readonly bytes: Uint8Array;
  readonly etag: string | null;
}

/** Passed in, so that the small client can leave out the decoder of range corrections. */
export type Decoder = (bytes: Uint8Array) => Grid;

/** The grid that serves `time`, or with null the newest. Where `kept` is still that grid, it comes back itself. */
export function download(
  decode: Decoder,
  server: string,
  time: GpsTime | null,
  options: GridOptions,
  kept?: Download,
  onResponse?: (response: FetchResponse) => void,
): Promise<Download> {
  const query = [
    time !== null && `time=${formatUtc(time)}`,
    options.region && `region=${encodeURIComponent(options.region)}`,
  ];
  return exchange(server, options, {
    path: `/v1/grid?${query.filter(Boolean).join("&")}`.replace(/\?$/, ""),
    headers: kept?.etag ? { "if-none-match": kept.etag } : {},
    onResponse,
    async read(response): Promise<Download> {
      if (response.status === 304 && kept) return kept;
      const bytes = new Uint8Array(await response.arrayBuffer());
      return { grid: decode(bytes), bytes, etag: response.headers.get("etag") };
    },
  });
}
