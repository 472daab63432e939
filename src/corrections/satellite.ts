// One satellite's part of an answer.
import { DEG_PER_RAD, metersPerTecu, NS_PER_METER, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Site } from "../gnss/frames.ts";
import { type InterpolatedOrbits, LineOfSight } from "../gnss/orbits/interpolated-orbits.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../gnss/time.ts";
import type { Klobuchar } from "../ionosphere/klobuchar.ts";
import {
  type RangeCorrection,
  rounded,
  type SatelliteCorrection,
  type SatelliteStatus,
  type Source,
} from "./answer.ts";
import { BROADCAST_SIGMA_M, type Delay } from "./combination.ts";
import type { GridIonosphere } from "./grid/grid-ionosphere.ts";
import type { GridOrbits } from "./grid/grid-orbits.ts";
import type { CorrectionsQuery, QueriedSatellite } from "./query.ts";
import { DEFAULT_SIGNAL, frequencyOf } from "./signals.ts";

/** The members of the evaluator that it takes. */
interface Models {
  readonly ionosphere: GridIonosphere;
  readonly orbits: GridOrbits | null;
  readonly sky: InterpolatedOrbits | null;
  readonly klobuchar: Klobuchar;
  isContradicted(id: SatelliteId): boolean;
  hasBroadcastModel(time: GpsTime): boolean;
  range(
    id: SatelliteId,
    site: Site,
    time: GpsTime,
    of: Pick<QueriedSatellite, "signal" | "issue">,
  ): RangeCorrection | null;
}

/** A given direction within 3° of the orbit's is taken to be that satellite's, and to move as it does. */
const SAME_SATELLITE_COS = Math.cos(3 * RAD_PER_DEG);

const sight = new LineOfSight();

/** A satellite that is listed twice counts once. */
function addOnce(used: Delay[], delay: Delay): void {
  for (const other of used) if (other.delayM === delay.delayM && other.azimuthRad === delay.azimuthRad) return;
  used.push(delay);
}

/** The satellites of the query's systems that are above its mask. */
export function inView({ sky }: Models, { site, time, systems, maskDeg = 0 }: CorrectionsQuery): QueriedSatellite[] {
  const leastUp = Math.sin(maskDeg * RAD_PER_DEG);
  const ids = sky?.satellites.filter(
    (id, index) => systems?.includes(id[0]) !== false && sky.look(index, site, time, sight) && sight.up >= leastUp,
  );
  return (ids ?? []).map((id) => ({ id, direction: null, signal: null }));
}

/** Also adds the satellite to `used`, if it counts towards the timing correction. */
export function correctSatellite(
  models: Models,
  query: CorrectionsQuery,
  { id, direction: given, signal: ownSignal, used: isUsed, issue }: QueriedSatellite,
  used: Delay[],
): SatelliteCorrection {
  const { site, time, maskDeg = 0 } = query;
  const { sky, orbits } = models;
  const signal = ownSignal ?? query.signal ?? DEFAULT_SIGNAL;
  const frequencyHz = frequencyOf(signal, id, id?.[0] === "R" && orbits ? orbits.channelOf(id) : null);
  const isContradicted = id !== null && models.isContradicted(id);
  const index = (id && !isContradicted ? sky?.indices.get(id) : undefined) ?? -1;
  const hasOrbit = index >= 0 && !!sky?.look(index, site, time, sight);
  sight.hasRates = hasOrbit && !query.only;
  if (given) {
    const { east, north, up } = sight;
    sight.pointAt(given);
    sight.hasRates &&= east * sight.east + north * sight.north + up * sight.up > SAME_SATELLITE_COS;
  }
  const direction = given ?? (hasOrbit ? sight.direction() : null);
  const correction: { -readonly [Name in keyof SatelliteCorrection]: SatelliteCorrection[Name] } = {
    id,
    status: isContradicted ? "contradicted" : direction ? "below-horizon" : "unknown",
    frequencyMhz: rounded(frequencyHz / 1e6, 1e4),
    azimuth: direction && rounded((direction.azimuthRad * DEG_PER_RAD + 360) % 360, 1e3),
    elevation: direction && rounded(direction.elevationRad * DEG_PER_RAD, 1e3),
    tecu: null,
    delayMeters: null,
    delayNs: null,
    rateMetersPerSecond: null,
    sigmaMeters: null,
    source: null,
  };
  if (!direction || direction.elevationRad < 0) return query.ranges ? { ...correction, range: null } : correction;

  const { azimuthRad, elevationRad } = direction;
  const scale = metersPerTecu(frequencyHz);
  let { tecu, sigmaTecu, rateTecuPerS, tomographyWeight, source } = models.ionosphere.along(site, sight, time);
  if (query.applied === "klobuchar") {
    const appliedTecu = models.klobuchar.slant(site, direction, time).tecu;
    tecu -= appliedTecu;
    if (sight.hasRates)
      rateTecuPerS -= models.klobuchar.slant(site, sight.direction(1), addSeconds(time, 1)).tecu - appliedTecu;
    if (!models.hasBroadcastModel(time)) [sigmaTecu, tomographyWeight] = [Math.hypot(sigmaTecu, appliedTecu), 0];
    correction.appliedMeters = rounded(appliedTecu * scale, 1e4);
  }
  const delayM = tecu * scale;
  const isLow = elevationRad < maskDeg * RAD_PER_DEG;
  const usability: SatelliteStatus = isLow ? "below-mask" : isUsed === false ? "unused" : "ok";
  if (!isContradicted) correction.status = hasOrbit && !sky?.healthy[index] ? "unhealthy" : usability;
  correction.tecu = rounded(tecu, 1e3);
  correction.delayMeters = rounded(delayM, 1e4);
  correction.delayNs = rounded(delayM * NS_PER_METER, 1e3);
  if (sight.hasRates) correction.rateMetersPerSecond = rounded(rateTecuPerS * scale, 1e6);
  correction.sigmaMeters = Math.max(1e-4, rounded(sigmaTecu * scale, 1e4));
  correction.source = source as Source;
  if (query.ranges) correction.range = id ? models.range(id, site, time, { signal, issue }) : null;
  if (correction.status === "ok") {
    const { east, north, up } = sight;
    addOnce(used, {
      azimuthRad,
      elevationRad,
      east,
      north,
      up,
      delayM: delayM + (correction.range?.correctionMeters ?? 0),
      sigma: sigmaTecu * scale,
      rangeSigmaM: correction.range?.sigmaMeters ?? BROADCAST_SIGMA_M,
      tomographyWeight,
    });
  }
  return correction;
}
