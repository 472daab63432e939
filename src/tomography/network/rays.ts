import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { LineOfSight, ObservationOperator } from "../fields/design.ts";
import type { Station, StationStep, TrackStep } from "./station.ts";

/** Each ray needs an offset in the state, so this bounds a step's memory and time. */
export const MAX_RAYS = 1024;
/** A track whose last sample is older than this is not used at the step's epoch. */
const MAX_SAMPLE_AGE_S = 120;
/** Among more stations, lower rays are skipped to save time: a neighbour already has an arc on the satellite. */
const DENSE = { stations: 48, maskDeg: 10 };

/** A track's latest phase, with its line of sight. */
export interface Ray extends LineOfSight, TrackStep {
  readonly station: Station;
  readonly piercePoint: Ecef;
}

/** GLONASS code biases differ by channel and receiver, and BeiDou's by generation and elevation, so theirs are not used. */
export const hasUsableCode = (id: SatelliteId): boolean => systemOf(id) === "G" || systemOf(id) === "E";

/** The rays above the mask. Past `MAX_RAYS`, each station keeps an equal number, running arcs first. */
export function chooseRays(
  stations: readonly StationStep[],
  orbits: OrbitSource,
  operator: ObservationOperator,
  maskDeg: number,
  now: GpsTime,
): Ray[] {
  const maskRad = Math.max(maskDeg, stations.length > DENSE.stations ? DENSE.maskDeg : 0) * RAD_PER_DEG;
  const positions = new Map<string, Ecef | undefined>();
  const positionOf = (id: SatelliteId, time: GpsTime): Ecef | undefined => {
    if (!positions.has(id + time)) positions.set(id + time, orbits.stateAt(id, time)?.positionM);
    return positions.get(id + time);
  };
  const rank = ({ track, id }: Ray): number => (track.residualTecu === null ? 1 : 0) + (hasUsableCode(id) ? 0 : 2);
  const byStation = stations.map(({ station, site, trackSteps }) => {
    const rays = trackSteps.flatMap((trackStep): Ray[] => {
      const positionM =
        now - trackStep.track.time <= MAX_SAMPLE_AGE_S && positionOf(trackStep.id, trackStep.track.time);
      const direction = positionM && site.directionTo(positionM);
      if (!direction || !(direction.elevationRad >= maskRad)) return [];
      const piercePoint = operator.piercePoint({ site, direction });
      return piercePoint ? [{ ...trackStep, station, site, direction, piercePoint }] : [];
    });
    return rays.sort((a, b) => rank(a) - rank(b) || b.direction.elevationRad - a.direction.elevationRad);
  });
  let quota = Math.max(0, ...byStation.map((rays) => rays.length));
  while (byStation.reduce((total, rays) => total + Math.min(rays.length, quota), 0) > MAX_RAYS) quota--;
  for (const { track } of byStation.flatMap((rays) => rays.slice(quota))) track.residualTecu = null;
  return byStation.flatMap((rays) => rays.slice(0, quota));
}
