// A receiver's own solution, in any protocol.
import type { Place } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { UtcTime } from "../../gnss/time.ts";

export interface SkyDirection {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

/** A satellite that went into a fix. It has an id, a direction or both. */
export interface UsedSatellite {
  readonly id: SatelliteId | null;
  readonly direction: SkyDirection | null;
}

/** A fix as one message gives it. Several may describe the same one. */
export interface Position {
  readonly time: UtcTime;
  /** False where only the time of day was given, and the date is a guess. */
  readonly isDated: boolean;
  readonly place: Place;
  /** Above the ellipsoid. */
  readonly heightM: number | null;
}

/** The ionospheric model that a receiver reports. */
export type OwnModel = "none" | "klobuchar" | "sbas" | "beidou" | "dual";

export interface Fix extends Omit<Position, "heightM"> {
  /** Above the ellipsoid. 0 unless `hasHeight`. */
  readonly heightM: number;
  readonly hasHeight: boolean;
  /** Null where the receiver does not list them. */
  readonly satellites: readonly UsedSatellite[] | null;
  readonly ownModel: OwnModel | null;
  /** Which of gpsd's receivers it is from. */
  readonly device: string | null;
}

/** Receivers write blanks, two zeros or an elevation of −91° for a satellite whose orbit they do not have yet. */
export function skyDirection(azimuthDeg: number, elevationDeg: number): SkyDirection | null {
  const isKnown = Math.abs(elevationDeg) <= 90 && azimuthDeg >= 0 && azimuthDeg <= 360 && (elevationDeg || azimuthDeg);
  return isKnown ? { azimuthDeg, elevationDeg } : null;
}

export const isOnEarth = ({ latDeg, lonDeg }: Place): boolean => Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 180;
