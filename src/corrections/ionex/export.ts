// IONEX maps from a service's grids, for `/v1/ionex` and `slantwise export` alike.

import { SlantwiseError } from "../../errors.ts";
import { formatIonex } from "../../formats/ionex/write.ts";
import { minuteFields } from "../../formats/rinex/header.ts";
import type { Place } from "../../gnss/frames.ts";
import type { TecMap } from "../../gnss/products.ts";
import { addSeconds, floorTime, formatUtc, type GpsTime, gpsTime, gpsToCalendar } from "../../gnss/time.ts";
import type { Blend } from "../blend.ts";
import type { Grid } from "../grid/grid.ts";
import { blendFrom, type GridSource } from "../history/grid-source.ts";
import { type Area, type Lattice, latticeOver, viewpointAt, viewpointsOver } from "./map-area.ts";
import { fittingMs, ShellFit, type Steps, type Viewpoint } from "./shell-fit.ts";

export type { GridSource };

export interface IonexRequest {
  readonly from: GpsTime;
  readonly to: GpsTime;
  /** A multiple of the five minutes at which grids are kept. */
  readonly intervalS: number;
  readonly area: Area;
  /** Fit the maps for this receiver alone, which a shell can do almost exactly. */
  readonly receiver?: Place;
  /** The most that a map may have, which sets its steps. Default 2400. */
  readonly mostNodes?: number;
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

export interface IonexMaps extends Omit<IonexFile, "text" | "maps"> {
  readonly maps: readonly TecMap[];
  readonly description: readonly string[];
}

/** Is told of each step's milliseconds, and may hold up the next. */
export type Pace = (workMs: number) => Promise<void> | void;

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

/** The satellites' residuals belong to single rays, which a map cannot hold. */
const smooth = (blend: Blend): Pick<Blend, "slant"> => ({ slant: blend.smoothSlant.bind(blend) });

async function paced<Result>(steps: Steps<Result>, pace: Pace): Promise<Result> {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    await pace(step.value);
  }
}

/** The shell that fits best at a few times across the span. */
async function bestShell(
  lattice: Lattice,
  viewpoints: readonly Viewpoint[],
  times: readonly GpsTime[],
  blendAt: (time: GpsTime) => Promise<Blend>,
  pace: Pace,
): Promise<ShellFit> {
  const trials: { blend: Blend; time: GpsTime }[] = [];
  for (let trial = 0.5; trial < TRIAL_MAPS; trial++) {
    const time = times[Math.floor((trial * times.length) / TRIAL_MAPS)];
    trials.push({ blend: await blendAt(time), time });
  }
  const scores: number[] = [];
  for (const shellHeightM of SHELL_HEIGHTS_M) {
    const shell = new ShellFit({ ...lattice, shellHeightM }, viewpoints);
    let score = 0;
    for (const { blend, time } of trials) score += (await paced(shell.fitting(smooth(blend), time), pace)).cost;
    scores.push(score);
  }
  return new ShellFit({ ...lattice, shellHeightM: SHELL_HEIGHTS_M[scores.indexOf(Math.min(...scores))] }, viewpoints);
}

/** About how long `fitIonex` takes. */
export function exportMs({ from, to, intervalS, area, mostNodes }: IonexRequest): number {
  const { rows, columns } = latticeOver(area, mostNodes);
  return (mapTimes(from, to, intervalS).length + TRIAL_MAPS * SHELL_HEIGHTS_M.length) * fittingMs(rows * columns);
}

const images = ({ voxels }: Grid, time: GpsTime): boolean =>
  !!voxels && time >= voxels.epoch && time < voxels.epoch + voxels.horizonS;

/** Each map comes from the grids of its own time, so none knows later observations than a user then would have. */
export async function fitIonex(gridAt: GridSource, request: IonexRequest, pace: Pace = () => {}): Promise<IonexMaps> {
  const { receiver } = request;
  const lattice = latticeOver(request.area, request.mostNodes);
  const times = mapTimes(request.from, request.to, request.intervalS);
  const last = times[times.length - 1];
  const viewpointsNear = (stations: readonly Place[]): Viewpoint[] =>
    receiver ? [viewpointAt(receiver)] : viewpointsOver(lattice, stations);
  const sites = viewpointsNear([]).map(({ site }) => site);
  const newest = await blendFrom(gridAt, last, sites);
  if (!newest)
    throw new SlantwiseError("missing-data", `there is no grid at or before ${formatUtc(last)}`, { field: "to" });
  const viewpoints = viewpointsNear(newest.grids.flatMap(({ stations }) => stations));
  const blendAt = async (time: GpsTime, otherwise = newest): Promise<Blend> =>
    (await blendFrom(gridAt, time, sites)) ?? otherwise;
  const shell = await bestShell(lattice, viewpoints, times, blendAt, pace);
  const maps: TecMap[] = [];
  let [blend, imagedMaps, simulated] = [newest, 0, false];
  // Backwards, so that times before the first grid have that grid's fallback models.
  for (const time of times.toReversed()) {
    blend = await blendAt(time, blend);
    if (blend.grids.some((grid) => images(grid, time))) imagedMaps++;
    simulated ||= blend.simulated;
    maps.unshift((await paced(shell.fitting(smooth(blend), time), pace)).map);
  }
  const { grids } = newest;
  const description = [
    ...(simulated ? ["SIMULATED DATA: NOT THE REAL IONOSPHERE"] : []),
    `Slantwise 3-D tomography, ${grids.length > 1 ? `${grids.length} regions blended` : `region ${grids[0].region}`}`,
    "Values are those that best reproduce the slant delays with",
    "the 1/cos z mapping. They are not the vertical TEC.",
    ...(receiver
      ? [`Fitted for a receiver near ${receiver.latDeg.toFixed(1)}, ${receiver.lonDeg.toFixed(1)} ONLY.`]
      : []),
    `${imagedMaps} of ${maps.length} maps hold tomography. Elsewhere, and far from`,
    "stations, fallback models serve, with a larger RMS.",
    `Maps after ${minuteFields(gpsTime(Math.max(...grids.map(({ epoch }) => epoch))))} are forecasts.`,
    "Epochs are GPS time.",
  ];
  return { name: fileName(times[0]), maps, description, imagedMaps, simulated };
}

/** The same as a file. */
export async function exportIonex(gridAt: GridSource, request: IonexRequest): Promise<IonexFile> {
  const { maps, description, ...facts } = await fitIonex(gridAt, request);
  return { ...facts, text: [...formatIonex(maps, description)].join(""), maps: maps.length };
}
