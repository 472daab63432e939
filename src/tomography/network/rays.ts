import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Designer, Sight } from "../fields/design.ts";
import type { Visit } from "./network.ts";
import type { Passage, Station } from "./station.ts";

/** Each ray needs an offset in the state, so this bounds a step's memory and time. */
export const MAX_RAYS = 1024;
/** A track whose last sample is older than this no longer speaks for the step's epoch. */
const MAX_SAMPLE_AGE_S = 120;
/** Among more stations, rays below this are not worth their time: some neighbour has already followed the satellite. */
const DENSE = { stations: 48, maskDeg: 10 };

/** A track's latest phase, with its line of sight. */
export interface Ray extends Sight, Passage {
  readonly station: Station;
  readonly piercePoint: Ecef;
}

/** GLONASS code biases differ by channel and receiver, and BeiDou's by generation and elevation, so theirs are not used. */
export const hasUsableCode = (id: SatelliteId): boolean => systemOf(id) === "G" || systemOf(id) === "E";

/** The rays above the mask. Past `MAX_RAYS`, each station keeps an equal number, running arcs first. */
export function chooseRays(
  visits: readonly Visit[],
  orbits: OrbitSource,
  designer: Designer,
  maskDeg: number,
  now: GpsTime,
): Ray[] {
  const maskRad = Math.max(maskDeg, visits.length > DENSE.stations ? DENSE.maskDeg : 0) * RAD_PER_DEG;
  const positions = new Map<string, Ecef | undefined>();
  const positionOf = (id: SatelliteId, time: GpsTime): Ecef | undefined => {
    if (!positions.has(id + time)) positions.set(id + time, orbits.stateAt(id, time)?.positionM);
    return positions.get(id + time);
  };
  const rank = ({ track, id }: Ray): number => (track.residualTecu === null ? 1 : 0) + (hasUsableCode(id) ? 0 : 2);
  const byStation = visits.map(({ station, site, passages }) => {
    const rays = passages.flatMap((passage): Ray[] => {
      const positionM = now - passage.track.time <= MAX_SAMPLE_AGE_S && positionOf(passage.id, passage.track.time);
      const direction = positionM && site.directionTo(positionM);
      if (!direction || !(direction.elevationRad >= maskRad)) return [];
      const piercePoint = designer.piercePoint({ site, direction });
      return piercePoint ? [{ ...passage, station, site, direction, piercePoint }] : [];
    });
    return rays.sort((a, b) => rank(a) - rank(b) || b.direction.elevationRad - a.direction.elevationRad);
  });
  let quota = Math.max(0, ...byStation.map((rays) => rays.length));
  while (byStation.reduce((total, rays) => total + Math.min(rays.length, quota), 0) > MAX_RAYS) quota--;
  for (const { track } of byStation.flatMap((rays) => rays.slice(quota))) track.residualTecu = null;
  return byStation.flatMap((rays) => rays.slice(0, quota));
}
