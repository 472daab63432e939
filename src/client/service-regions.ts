import { decodeGrid } from "../corrections/grid/blob.ts";
import type { GridOptions } from "./download.ts";
import { RegionDownloads } from "./region-downloads.ts";

export type { ListedRegion } from "./region-downloads.ts";

/** A service's regions, and their grids with every section. */
export class ServiceRegions extends RegionDownloads {
  constructor(server: string, options: GridOptions) {
    super(server, options, decodeGrid);
  }
}
