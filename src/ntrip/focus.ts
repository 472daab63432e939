// Where a few streams help most: a greedy k-median over receivers that are scattered around the operator's focus.
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { distanceM, type Ecef, geodeticToEcef, type Place, Site } from "../gnss/frames.ts";
import { plus } from "../gnss/vectors.ts";

/** The receivers' RMS distance from the focus: about that over which a station improves the image. */
const SPREAD_M = 1e6;
const RECEIVERS = 200;
const GOLDEN_ANGLE_RAD = Math.PI * (3 - Math.sqrt(5));
/** Twice the usual quota, which leaves spares. Any further streams are spread evenly over their regions. */
export const FOCUS_STREAMS = 10;

export const onGround = ({ latDeg, lonDeg }: Place): Ecef =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });

/** Quantiles of a normal distribution in the plane, on a spiral. */
function receiversAround({ latDeg, lonDeg }: Place): Ecef[] {
  const { positionM, east, north, up } = new Site({
    latRad: latDeg * RAD_PER_DEG,
    lonRad: lonDeg * RAD_PER_DEG,
    heightM: 0,
  });
  const earthRadiusM = Math.hypot(positionM.x, positionM.y, positionM.z);
  return Array.from({ length: RECEIVERS }, (_, index) => {
    const arcRad = (SPREAD_M / earthRadiusM) * Math.sqrt(-Math.log(1 - (index + 0.5) / RECEIVERS));
    const [awayM, azimuthRad] = [earthRadiusM * Math.sin(arcRad), index * GOLDEN_ANGLE_RAD];
    const below = plus(positionM, up, earthRadiusM * (Math.cos(arcRad) - 1));
    return plus(plus(below, north, awayM * Math.cos(azimuthRad)), east, awayM * Math.sin(azimuthRad));
  });
}

/**
 * Up to `count` of `stations`, each the one that most shortens the receivers' mean distance to their nearest station.
 * It stops early once no station would. The places that are `covered` have a station already.
 */
export function aroundFocus<Item extends Place>(
  stations: readonly Item[],
  count: number,
  focus: Place,
  covered: readonly Place[],
): Item[] {
  const receivers = receiversAround(focus);
  const distancesM = (place: Place): number[] => {
    const point = onGround(place);
    return receivers.map((receiver) => distanceM(receiver, point));
  };
  const table = stations.map(distancesM);
  // Farther than any two places on the Earth.
  let nearestM = receivers.map(() => 2e7);
  const add = (row: readonly number[]): void => {
    nearestM = nearestM.map((awayM, index) => Math.min(awayM, row[index]));
  };
  const gainM = (row: readonly number[]): number => {
    let sumM = 0;
    for (let index = 0; index < RECEIVERS; index++)
      if (row[index] < nearestM[index]) sumM += nearestM[index] - row[index];
    return sumM;
  };
  for (const place of covered) add(distancesM(place));
  const chosen: Item[] = [];
  while (chosen.length < count) {
    const gainsM = table.map(gainM);
    const best = gainsM.reduce((most, ownM, index) => (ownM > gainsM[most] ? index : most), 0);
    if (!(gainsM[best] > 0)) break;
    chosen.push(stations[best]);
    add(table[best]);
  }
  return chosen;
}
