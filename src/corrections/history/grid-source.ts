import type { Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { Blend, regionGrid } from "../blend.ts";
import type { Grid } from "../grid/grid.ts";

/** The newest grid at or before a time, or null if there is none. */
export interface GridSource {
  (time: GpsTime): Promise<Grid | null>;
  /** Where there are several regions: the same for those that count at some places, or with no place for all. */
  around?(time: GpsTime, sites?: Site | readonly Site[]): Promise<Blend | null>;
}

/** What a source has for a time and some places. */
export async function blendFrom(
  source: GridSource,
  time: GpsTime,
  sites?: Site | readonly Site[],
): Promise<Blend | null> {
  if (source.around) return source.around(time, sites);
  const grid = await source(time);
  return grid && new Blend([regionGrid(grid)]);
}
