import { type Cggtts, LEAST_TRACK_S } from "../../formats/cggtts/model.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { weightOf } from "../../gnss/dop.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { fitLinear } from "../../gnss/least-squares.ts";
import { groupBy, summarise } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime, gpsTime } from "../../gnss/time.ts";
import { TRACK_S } from "../cggtts/schedule.ts";
import type { ClockEpoch } from "../solver.ts";

export type TransferMethod = "all-in-view" | "common-view";
export type ClockReading = Pick<ClockEpoch, "time" | "clockNs" | "satellites">;

/** A fixed station's clock against system time, in time order. */
export interface StationClock {
  readonly name: string;
  readonly positionM: Ecef;
  readonly readings: readonly ClockReading[];
}

export interface LinkPoint {
  readonly time: GpsTime;
  /** The first station's clock minus the second's. */
  readonly clockNs: number;
  /** In common or, for all-in-view, at the station that has fewer. */
  readonly satellites: number;
}

export interface Link {
  readonly from: string;
  readonly to: string;
  readonly baselineM: number;
  readonly points: readonly LinkPoint[];
}

const SECOND_NS = 1e9;

/** Time tags may sit some milliseconds off the second; those within a tenth of a second are one epoch. */
const epochOf = (time: GpsTime): GpsTime => gpsTime(Math.round(time * 10) / 10);

function weightedMean(terms: readonly (readonly [value: number, weight: number])[]): number {
  const total = terms.reduce((sum, [, weight]) => sum + weight, 0);
  return terms.reduce((sum, [value, weight]) => sum + (value * weight) / total, 0);
}

/** Each satellite that both see gives a difference from which its own clock has cancelled. */
function commonView(first: ClockReading, second: ClockReading): Omit<LinkPoint, "time"> {
  const terms = first.satellites.flatMap((here) => {
    const there = second.satellites.find(({ id }) => id === here.id);
    if (!there) return [];
    const weight = 1 / (1 / weightOf(here.elevationRad) + 1 / weightOf(there.elevationRad));
    return [[here.clockNs - there.clockNs, weight] as const];
  });
  return { clockNs: weightedMean(terms), satellites: terms.length };
}

function allInView(first: ClockReading, second: ClockReading): Omit<LinkPoint, "time"> {
  const satellites = Math.min(first.satellites.length, second.satellites.length);
  return { clockNs: first.clockNs - second.clockNs, satellites };
}

/** The difference of two clocks at the epochs that both have. */
export function link(first: StationClock, second: StationClock, method: TransferMethod): Link {
  const others = new Map(second.readings.map((reading) => [epochOf(reading.time), reading]));
  const points = first.readings.flatMap((reading) => {
    const time = epochOf(reading.time);
    const other = others.get(time);
    const point = other && (method === "common-view" ? commonView : allInView)(reading, other);
    return point && point.satellites > 0 ? { time, ...point } : [];
  });
  return { from: first.name, to: second.name, baselineM: distanceM(first.positionM, second.positionM), points };
}

/** Every pair of stations, shortest baseline first. */
export function links(stations: readonly StationClock[], method: TransferMethod): Link[] {
  return stations
    .flatMap((first, index) => stations.slice(index + 1).map((second) => link(first, second, method)))
    .sort((a, b) => a.baselineM - b.baselineM);
}

/** The straight line through readings: its value at `time`, its slope, and their RMS about it. NaN for too few. */
export function trend(
  times: readonly number[],
  values: readonly number[],
  time: number,
): { value: number; slopePerS: number; scatter: number } {
  const rows = times.map((each) => [1, each - time]);
  const [value = Number.NaN, slopePerS = Number.NaN] = fitLinear(rows, values)?.unknowns ?? [];
  const { rms } = summarise(values.map((each, index) => each - value - slopePerS * rows[index][1]));
  return { value, slopePerS, scatter: rms };
}

/** The standard deviation of one link minus another over the same stations, such as a model's minus dual frequency. */
export function linkDeviationNs({ points }: Link, reference: Link): number {
  const referenceNs = new Map(reference.points.map(({ time, clockNs }) => [time, clockNs]));
  return summarise(points.map(({ time, clockNs }) => clockNs - (referenceNs.get(time) ?? Number.NaN))).deviation;
}

/** A station's clock from the full tracks of one signal that lie above the mask. */
export function cggttsReadings(tracks: Cggtts["tracks"], signal: string, maskDeg: number): ClockReading[] {
  const usable = tracks.filter(
    (track) =>
      track.signal === signal &&
      track.lengthS >= LEAST_TRACK_S &&
      track.elevationDeg >= maskDeg &&
      !Number.isNaN(track.refSysNs + track.scatterNs),
  );
  const readings = [...groupBy(usable, ({ start }) => start)].map(([start, group]) => {
    const satellites = group.map(({ id, elevationDeg, refSysNs }) => ({
      id,
      elevationRad: elevationDeg * RAD_PER_DEG,
      // Some receivers write a negative offset as what is left of the second.
      clockNs: refSysNs - SECOND_NS * Math.round(refSysNs / SECOND_NS),
    }));
    const clockNs = weightedMean(satellites.map((each) => [each.clockNs, weightOf(each.elevationRad)]));
    return { time: addSeconds(start, TRACK_S / 2), clockNs, satellites };
  });
  return readings.sort((a, b) => a.time - b.time);
}
