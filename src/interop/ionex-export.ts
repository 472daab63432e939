// IONEX maps from a region's grids, for `/v1/ionex` and `slantwise export` alike.
import { SlantwiseError } from "../errors.ts";
import { formatIonex } from "../formats/ionex-writer.ts";
import { minuteFields } from "../formats/rinex-header.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import type { TecMap } from "../gnss/products.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsToCalendar } from "../gnss/time.ts";
import type { Grid } from "../grid/grid.ts";
import { GridIonosphere } from "../grid/grid-ionosphere.ts";
import { type GridCentre, HALF_SPAN_DEG } from "../grid/rotated-grid.ts";
import { fitShell, type MapLayout } from "../ionosphere/shell-fit.ts";

/** The newest grid at or before a time, or null if there is none. */
export type GridSource = (time: GpsTime) => Promise<Grid | null>;

/** In degrees. `east` less than `west` crosses the date line. */
export interface Area {
  readonly south: number;
  readonly north: number;
  readonly west: number;
  readonly east: number;
}

export interface IonexRequest {
  readonly from: GpsTime;
  readonly to: GpsTime;
  /** A multiple of the five minutes at which grids are kept. */
  readonly intervalS: number;
  readonly area: Area;
}

export interface IonexFile {
  /** Ends in `.YYi`, without which RTKLIB ignores the file. */
  readonly name: string;
  readonly text: string;
  readonly maps: number;
  /** How many maps hold tomography. The others hold the fallback models alone. */
  readonly imagedMaps: number;
  readonly simulated: boolean;
}

export const IONEX_INTERVALS_S = [300, 600, 900, 1800, 3600, 7200] as const;
const SHELL_HEIGHT_M = 450e3;
const MOST_NODES = 2400;
/** Latitude and longitude steps, finest first. Each is exact in binary, since RTKLIB compares sums of them. */
const STEPS_DEG = [
  [0.5, 1],
  [1, 1],
  [1, 2],
  [2, 2],
  [2, 3],
  [2.5, 5],
  [5, 5],
  [5, 10],
] as const;

/** About what a region's grid images, which leaves room for low rays from its stations. */
export function areaAround({ latDeg, lonDeg }: GridCentre): Area {
  const halfHeightDeg = 0.85 * HALF_SPAN_DEG;
  const halfWidthDeg = Math.min(180, HALF_SPAN_DEG / Math.cos(latDeg * RAD_PER_DEG));
  return {
    south: Math.max(-90, latDeg - halfHeightDeg),
    north: Math.min(90, latDeg + halfHeightDeg),
    west: lonDeg - halfWidthDeg,
    east: lonDeg + halfWidthDeg,
  };
}

/** The finest lattice that covers the area within the budget of nodes. */
function layoutOf({ south, north, west, east }: Area): MapLayout {
  if (!(north > south))
    throw new SlantwiseError("bad-input", `north (${north}) must be more than south (${south})`, { field: "north" });
  const widthDeg = east > west ? Math.min(360, east - west) : 360 - ((west - east) % 360);
  const fromDeg = widthDeg === 360 ? -180 : ((west + 540) % 360) - 180;
  const layouts = STEPS_DEG.map(([latStepDeg, lonStepDeg]) => {
    const southDeg = Math.floor(south / latStepDeg) * latStepDeg;
    const westDeg = Math.floor(fromDeg / lonStepDeg) * lonStepDeg;
    const rows = Math.ceil((north - southDeg) / latStepDeg) + 1;
    const columns = Math.ceil(Math.min(360, fromDeg + widthDeg - westDeg) / lonStepDeg) + 1;
    return { shellHeightM: SHELL_HEIGHT_M, southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns };
  });
  return layouts.find(({ rows, columns }) => rows * columns <= MOST_NODES) ?? layouts[layouts.length - 1];
}

/** From the last mark at or before `from` to the first strictly after `to`: RTKLIB drops epochs without both. */
export function mapTimes(from: GpsTime, to: GpsTime, intervalS: number): GpsTime[] {
  if (to < from)
    throw new SlantwiseError("bad-input", `to (${formatUtc(to)}) is before from (${formatUtc(from)})`, { field: "to" });
  const first = floorTime(from, intervalS);
  const length = (floorTime(to, intervalS) - first) / intervalS + 2;
  return Array.from({ length }, (_, index) => addSeconds(first, index * intervalS));
}

function fileName(time: GpsTime): string {
  const { year, dayOfYear } = gpsToCalendar(time);
  return `slwr${String(dayOfYear).padStart(3, "0")}0.${String(year).slice(2)}i`;
}

/** Each map comes from the grid of its own time, so none knows later observations than a user then would have. */
export async function exportIonex(gridAt: GridSource, request: IonexRequest): Promise<IonexFile> {
  const layout = layoutOf(request.area);
  const times = mapTimes(request.from, request.to, request.intervalS);
  const last = times[times.length - 1];
  const newest = await gridAt(last);
  if (!newest)
    throw new SlantwiseError("missing-data", `there is no grid at or before ${formatUtc(last)}`, { field: "to" });
  const maps: TecMap[] = [];
  let [grid, imagedMaps, simulated] = [newest, 0, false];
  // Backwards, so that times before the first grid have that grid's fallback models.
  for (const time of times.toReversed()) {
    grid = (await gridAt(time)) ?? grid;
    const { voxels } = grid;
    if (voxels && time >= voxels.epoch && time < voxels.epoch + voxels.horizonS) imagedMaps++;
    simulated ||= grid.simulated;
    maps.unshift(fitShell(new GridIonosphere(grid), layout, time));
  }
  const description = [
    ...(simulated ? ["SIMULATED DATA: NOT THE REAL IONOSPHERE"] : []),
    `Slantwise 3-D tomography, region ${newest.region}`,
    "Values are those that best reproduce the slant delays with",
    "the 1/cos z mapping. They are not the vertical TEC.",
    `${imagedMaps} of ${maps.length} maps hold tomography. Elsewhere, and far from`,
    "stations, fallback models serve, with a larger RMS.",
    `Maps after ${minuteFields(newest.epoch)} are forecasts.`,
    "Epochs are GPS time.",
  ];
  return {
    name: fileName(times[0]),
    text: [...formatIonex(maps, description)].join(""),
    maps: maps.length,
    imagedMaps,
    simulated,
  };
}
