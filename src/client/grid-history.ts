import { decodeGrid, type Grid } from "../corrections/grid/blob.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type Download, download, type GridOptions } from "./download.ts";

export type { Download, GridOptions };

/** The grid that serves `time`, or with null the newest. Where `kept` is still that grid, it comes back itself. */
export function downloadGrid(
  server: string,
  time: GpsTime | null,
  options: GridOptions,
  kept?: Download,
): Promise<Download> {
  return download(decodeGrid, server, time, options, kept);
}

/**
 * The newest grid at or before `time`, or with null the newest of all. Throws `missing-data` if the service has none.
 * @example new GridIonosphere(await fetchGrid("http://127.0.0.1:8787", time)).slant(site, direction, time)
 */
export async function fetchGrid(server: string, time: GpsTime | null, options: GridOptions = {}): Promise<Grid> {
  return (await downloadGrid(server, time, options)).grid;
}
