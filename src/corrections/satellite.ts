// One satellite's part of an answer.
import { DEG_PER_RAD, metersPerTecu, NS_PER_METER, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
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

type Unfinished = { -readonly [Name in keyof SatelliteCorrection]: SatelliteCorrection[Name] };

/** A given direction within 3° of the orbit's is taken to be that satellite's, and to move as it does. */
const SAME_SATELLITE_COS = Math.cos(3 * RAD_PER_DEG);

const sight = new LineOfSight();

/** From 0 up to 360. */
function azimuthDeg({ azimuthRad }: Direction): number {
  const deg = azimuthRad * DEG_PER_RAD;
  return deg - 360 * Math.floor(deg / 360);
}

/** A satellite that is listed twice counts once. */
function addOnce(used: Delay[], delay: Delay): void {
  for (let i = 0; i < used.length; i++) if (used[i].east === delay.east && used[i].delayM === delay.delayM) return;
  used.push(delay);
}

/** With no numbers but the direction, if there is one. */
function bare(
  id: SatelliteId | null,
  status: SatelliteStatus,
  frequencyHz: number,
  direction: Direction | null,
  source: Source | null = null,
): Unfinished {
  return {
    id,
    status,
    frequencyMhz: rounded(frequencyHz / 1e6, 1e4),
    azimuth: direction && rounded(azimuthDeg(direction), 1e3),
    elevation: direction && rounded(direction.elevationRad * DEG_PER_RAD, 1e3),
    tecu: null,
    delayMeters: null,
    delayNs: null,
    rateMetersPerSecond: null,
    sigmaMeters: null,
    source,
  };
}

/** The satellites of the query's systems that are above its mask. */
export function inView({ sky }: Models, { site, time, systems, maskDeg = 0 }: CorrectionsQuery): QueriedSatellite[] {
  const leastUp = Math.sin(maskDeg * RAD_PER_DEG);
  const ids = sky?.satellites.filter(
    (id, index) => systems?.includes(id[0]) !== false && sky.look(index, site, time, sight) && sight.up >= leastUp,
  );
  return (ids ?? []).map((id) => ({ id, direction: null, signal: null }));
}

/** Also adds the satellite to `used`, if it counts towards the timing correction. With `only`, its numbers stay null. */
export function correctSatellite(
  models: Models,
  query: CorrectionsQuery,
  { id, direction: given, signal: ownSignal, used: isUsed, issue }: QueriedSatellite,
  used: Delay[],
): SatelliteCorrection {
  const { site, time, only, maskDeg = 0 } = query;
  const { sky, orbits } = models;
  const signal = ownSignal ?? query.signal ?? DEFAULT_SIGNAL;
  const frequencyHz = frequencyOf(signal, id, id?.[0] === "R" && orbits ? orbits.channelOf(id) : null);
  const isContradicted = id !== null && models.isContradicted(id);
  const index = (id && !isContradicted ? sky?.indices.get(id) : undefined) ?? -1;
  const hasOrbit = index >= 0 && !!sky?.look(index, site, time, sight);
  sight.hasRates = hasOrbit && !only;
  if (given) {
    const { east, north, up } = sight;
    sight.pointAt(given);
    sight.hasRates &&= east * sight.east + north * sight.north + up * sight.up > SAME_SATELLITE_COS;
  }
  if (!(given || hasOrbit) || sight.up < 0) {
    const direction = given ?? (hasOrbit ? sight.direction() : null);
    const correction = bare(
      id,
      isContradicted ? "contradicted" : direction ? "below-horizon" : "unknown",
      frequencyHz,
      direction,
    );
    if (query.ranges) correction.range = null;
    return correction;
  }

  const isApplied = query.applied === "klobuchar";
  const direction = given ?? (only && !isApplied && query.mode !== "mobile" ? null : sight.direction());
  let { tecu, sigmaTecu, rateTecuPerS, tomographyWeight, source } = models.ionosphere.along(site, sight, time);
  let appliedTecu = 0;
  if (isApplied && direction) {
    const { klobuchar } = models;
    appliedTecu = klobuchar.slant(site, direction, time).tecu;
    tecu -= appliedTecu;
    if (sight.hasRates)
      rateTecuPerS -= klobuchar.slant(site, sight.direction(1), addSeconds(time, 1)).tecu - appliedTecu;
    if (!models.hasBroadcastModel(time)) {
      sigmaTecu = Math.hypot(sigmaTecu, appliedTecu);
      tomographyWeight = 0;
    }
  }
  const scale = metersPerTecu(frequencyHz);
  const delayM = tecu * scale;
  const sigma = sigmaTecu * scale;
  const { east, north, up } = sight;
  const isLow = maskDeg > 0 && up < Math.sin(maskDeg * RAD_PER_DEG);
  const usability = isLow ? "below-mask" : isUsed === false ? "unused" : "ok";
  const status = isContradicted ? "contradicted" : hasOrbit && !sky?.healthy[index] ? "unhealthy" : usability;
  const range = query.ranges && id ? models.range(id, site, time, { signal, issue }) : null;
  if (status === "ok") {
    const rangeSigmaM = range ? range.sigmaMeters : BROADCAST_SIGMA_M;
    const totalM = range ? delayM + range.correctionMeters : delayM;
    addOnce(used, { east, north, up, direction, delayM: totalM, sigma, tomographyWeight, rangeSigmaM });
  }
  const correction: Unfinished =
    only || !direction
      ? bare(id, status, frequencyHz, null, source as Source)
      : {
          id,
          status,
          frequencyMhz: rounded(frequencyHz / 1e6, 1e4),
          azimuth: rounded(azimuthDeg(direction), 1e3),
          elevation: rounded(direction.elevationRad * DEG_PER_RAD, 1e3),
          tecu: rounded(tecu, 1e3),
          delayMeters: rounded(delayM, 1e4),
          delayNs: rounded(delayM * NS_PER_METER, 1e3),
          rateMetersPerSecond: sight.hasRates ? rounded(rateTecuPerS * scale, 1e6) : null,
          sigmaMeters: Math.max(1e-4, rounded(sigma, 1e4)),
          source: source as Source,
        };
  if (isApplied) correction.appliedMeters = rounded(appliedTecu * scale, 1e4);
  if (query.ranges) correction.range = range;
  return correction;
}
