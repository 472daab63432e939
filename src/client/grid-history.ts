import { decodeGrid, type Grid } from "../corrections/grid/blob.ts";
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

/** The grid that serves `time`, or with null the newest. Where `kept` is still that grid, it comes back itself. */
export function downloadGrid(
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
      return { grid: decodeGrid(bytes), bytes, etag: response.headers.get("etag") };
    },
  });
}

/**
 * The newest grid at or before `time`, or with null the newest of all. Throws `missing-data` if the service has none.
 * @example new GridIonosphere(await fetchGrid("http://127.0.0.1:8787", time)).slant(site, direction, time)
 */
export async function fetchGrid(server: string, time: GpsTime | null, options: GridOptions = {}): Promise<Grid> {
  return (await downloadGrid(server, time, options)).grid;
}
