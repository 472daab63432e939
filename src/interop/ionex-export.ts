// IONEX maps from a region's grids, for `/v1/ionex` and `slantwise export` alike.

import { SlantwiseError } from "../errors.ts";
import { formatIonex } from "../formats/ionex/write.ts";
import { minuteFields } from "../formats/rinex/header.ts";
import type { Place } from "../gnss/frames.ts";
import type { TecMap } from "../gnss/products.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsToCalendar } from "../gnss/time.ts";
import type { Grid } from "../grid/grid.ts";
import { GridIonosphere } from "../grid/grid-ionosphere.ts";
import type { GridSource } from "./grid-source.ts";
import { type Area, type Lattice, latticeOver, viewpointAt, viewpointsOver } from "./map-area.ts";
import { ShellFit, type Viewpoint } from "./shell-fit.ts";

export type { GridSource };

export interface IonexRequest {
  readonly from: GpsTime;
  readonly to: GpsTime;
  /** A multiple of the five minutes at which grids are kept. */
  readonly intervalS: number;
  readonly area: Area;
  /** Fit the maps for this receiver alone, which a shell can do almost exactly. */
  readonly receiver?: Place;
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
/** The best is low by day and at solar maximum, and high where the plasmasphere holds much of the content. */
const SHELL_HEIGHTS_M = [350e3, 450e3, 550e3, 650e3, 750e3];
const TRIAL_MAPS = 3;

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

/** The shell that fits best at a few times across the span. */
async function bestShell(
  lattice: Lattice,
  viewpoints: readonly Viewpoint[],
  times: readonly GpsTime[],
  gridAt: (time: GpsTime) => Promise<Grid>,
): Promise<ShellFit> {
  const trials: { model: GridIonosphere; time: GpsTime }[] = [];
  for (let trial = 0.5; trial < TRIAL_MAPS; trial++) {
    const time = times[Math.floor((trial * times.length) / TRIAL_MAPS)];
    trials.push({ model: new GridIonosphere(await gridAt(time)), time });
  }
  const scores = SHELL_HEIGHTS_M.map((shellHeightM) => {
    const shell = new ShellFit({ ...lattice, shellHeightM }, viewpoints);
    return trials.reduce((sum, { model, time }) => sum + shell.fit(model, time).cost, 0);
  });
  return new ShellFit({ ...lattice, shellHeightM: SHELL_HEIGHTS_M[scores.indexOf(Math.min(...scores))] }, viewpoints);
}

/** Each map comes from the grid of its own time, so none knows later observations than a user then would have. */
export async function exportIonex(gridAt: GridSource, request: IonexRequest): Promise<IonexFile> {
  const { receiver } = request;
  const lattice = latticeOver(request.area);
  const times = mapTimes(request.from, request.to, request.intervalS);
  const last = times[times.length - 1];
  const newest = await gridAt(last);
  if (!newest)
    throw new SlantwiseError("missing-data", `there is no grid at or before ${formatUtc(last)}`, { field: "to" });
  const viewpoints = receiver ? [viewpointAt(receiver)] : viewpointsOver(lattice, newest.stations);
  const shell = await bestShell(lattice, viewpoints, times, async (time) => (await gridAt(time)) ?? newest);
  const maps: TecMap[] = [];
  let [grid, imagedMaps, simulated] = [newest, 0, false];
  // Backwards, so that times before the first grid have that grid's fallback models.
  for (const time of times.toReversed()) {
    grid = (await gridAt(time)) ?? grid;
    const { voxels } = grid;
    if (voxels && time >= voxels.epoch && time < voxels.epoch + voxels.horizonS) imagedMaps++;
    simulated ||= grid.simulated;
    maps.unshift(shell.fit(new GridIonosphere(grid), time).map);
  }
  const description = [
    ...(simulated ? ["SIMULATED DATA: NOT THE REAL IONOSPHERE"] : []),
    `Slantwise 3-D tomography, region ${newest.region}`,
    "Values are those that best reproduce the slant delays with",
    "the 1/cos z mapping. They are not the vertical TEC.",
    ...(receiver
      ? [`Fitted for a receiver near ${receiver.latDeg.toFixed(1)}, ${receiver.lonDeg.toFixed(1)} ONLY.`]
      : []),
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
