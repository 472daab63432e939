// Orbits that are wrong in a way that no check of a single record can find.
import { RAD_PER_DEG } from "../../../../src/gnss/constants.ts";
import type { Ephemeris } from "../../../../src/gnss/ephemeris.ts";
import type { OrbitSample } from "../../../../src/gnss/products.ts";

/** Further along its orbit, with the next issue of data. */
export function movedAlong(ephemeris: Ephemeris, degrees = 30): Ephemeris {
  if (ephemeris.kind !== "kepler") return ephemeris;
  const meanAnomalyRad = ((ephemeris.meanAnomalyRad + degrees * RAD_PER_DEG + Math.PI) % (2 * Math.PI)) - Math.PI;
  return { ...ephemeris, meanAnomalyRad, issue: ephemeris.issue + 1 };
}

/** Turned about the Earth's axis. */
export function turned(sample: OrbitSample, degrees = 30): OrbitSample {
  const [{ x, y, z }, sin, cos] = [sample.positionM, Math.sin(degrees * RAD_PER_DEG), Math.cos(degrees * RAD_PER_DEG)];
  return { ...sample, positionM: { x: x * cos - y * sin, y: x * sin + y * cos, z } };
}

export const sentBy = (sender: string, ephemerides: readonly Ephemeris[]): Ephemeris[] =>
  ephemerides.map((ephemeris) => ({ ...ephemeris, senders: [sender] }));
