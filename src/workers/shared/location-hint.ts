import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { distanceM, type Ecef, geodeticToEcef, type Place } from "../../gnss/frames.ts";

/** About the middle of each area that Cloudflare names. */
const AREAS = {
  wnam: { latDeg: 42, lonDeg: -118 },
  enam: { latDeg: 40, lonDeg: -84 },
  sam: { latDeg: -20, lonDeg: -55 },
  weur: { latDeg: 49, lonDeg: 6 },
  eeur: { latDeg: 51, lonDeg: 28 },
  afr: { latDeg: -5, lonDeg: 22 },
  me: { latDeg: 27, lonDeg: 52 },
  apac: { latDeg: 20, lonDeg: 115 },
  oc: { latDeg: -30, lonDeg: 145 },
} as const satisfies Record<string, Place>;

export type LocationHint = keyof typeof AREAS;

/** Buckets can be placed in fewer areas than Durable Objects can. */
export const BUCKET_LOCATIONS: readonly LocationHint[] = ["wnam", "enam", "weur", "eeur", "apac", "oc"];

const pointAt = ({ latDeg, lonDeg }: Place): Ecef =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });

/** The area nearest to a place. Without a hint, Cloudflare puts an object or a bucket near its first caller. */
export function locationHint(
  place: Place,
  among: readonly LocationHint[] = Object.keys(AREAS) as LocationHint[],
): LocationHint {
  const apartM = (hint: LocationHint): number => distanceM(pointAt(place), pointAt(AREAS[hint]));
  return among.reduce((best, hint) => (apartM(hint) < apartM(best) ? hint : best));
}
