// The receiver's own solution: NAV-PVT, NAV-SAT and NAV-SIG, and before u-blox 8 NAV-SOL and NAV-SVINFO.
import { DEG_PER_RAD } from "../../../gnss/constants.ts";
import { ecefToGeodetic } from "../../../gnss/frames.ts";
import { type GpsTime, gpsFromWeek, gpsToUtc, type UtcTime, utcTime } from "../../../gnss/time.ts";
import { isOnEarth, type OwnModel, type Position, skyDirection, type UsedSatellite } from "../fix.ts";
import { UBX, type UbxMessage } from "./frames.ts";
import { oldUbxSatellite, ubxSatellite } from "./signals.ts";

/** 2-D, 3-D, with dead reckoning, and time only, which is a timing receiver at its surveyed place. */
export const isFix = (fixType: number): boolean => fixType >= 2 && fixType <= 5;
const OWN_MODELS: Readonly<Record<number, OwnModel>> = { 0: "none", 1: "klobuchar", 2: "sbas", 3: "beidou", 8: "dual" };
/** The epoch's time is given with the clock's error, of up to half a millisecond. NMEA rounds it off too. */
const toCentisecond = (ms: number): UtcTime => utcTime(10 * Math.round(ms / 10));

/** Where each whole block starts, after the eight bytes of header that these messages have. */
const blocksOf = (payload: DataView, blockBytes: number): number[] =>
  Array.from({ length: Math.floor((payload.byteLength - 8) / blockBytes) }, (_, index) => 8 + blockBytes * index);

export type Location = Pick<Position, "place" | "heightM">;

/** Longitude and latitude in 1e-7 degrees, then the height above the ellipsoid in millimetres. */
export const geodeticAt = (payload: DataView, at: number): Location => ({
  place: { latDeg: payload.getInt32(at + 4, true) / 1e7, lonDeg: payload.getInt32(at, true) / 1e7 },
  heightM: payload.getInt32(at + 8, true) / 1000,
});

/** X, Y and Z in centimetres. */
export function ecefAt(payload: DataView, at: number): Location {
  const [x, y, z] = [0, 4, 8].map((offset) => payload.getInt32(at + offset, true) / 100);
  const { latRad, lonRad, heightM } = ecefToGeodetic({ x, y, z });
  return { place: { latDeg: latRad * DEG_PER_RAD, lonDeg: lonRad * DEG_PER_RAD }, heightM };
}

export const positionAt = (time: GpsTime, location: Location): Position => ({
  time: toCentisecond(gpsToUtc(time)),
  isDated: true,
  ...location,
});

function navPvt(payload: DataView): Position | null {
  const byte = (at: number): number => payload.getUint8(at);
  // The date and the time are valid, and so is the fix.
  if (payload.byteLength < 40 || (byte(11) & 3) !== 3 || !isFix(byte(20)) || !(byte(21) & 1)) return null;
  const secondMs = Date.UTC(payload.getUint16(4, true), byte(6) - 1, byte(7), byte(8), byte(9), byte(10));
  return {
    time: toCentisecond(secondMs + payload.getInt32(16, true) / 1e6),
    isDated: true,
    ...geodeticAt(payload, 24),
  };
}

function navSol(payload: DataView): Position | null {
  // The fix, the week and the time of week are valid.
  if (payload.byteLength < 24 || !isFix(payload.getUint8(10)) || (payload.getUint8(11) & 13) !== 13) return null;
  return positionAt(gpsFromWeek(payload.getInt16(8, true), payload.getUint32(0, true) / 1000), ecefAt(payload, 12));
}

/** Null unless the message is one of a fix. */
export function ubxPosition({ type, payload }: UbxMessage): Position | null {
  const position = type === UBX.navPvt ? navPvt(payload) : type === UBX.navSol ? navSol(payload) : null;
  return position && isOnEarth(position.place) ? position : null;
}

/** Null unless the message lists the sky. */
export function ubxUsed({ type, payload }: UbxMessage): UsedSatellite[] | null {
  if (type !== UBX.navSat && type !== UBX.navSvInfo) return null;
  const byte = (at: number): number => payload.getUint8(at);
  const isOld = type === UBX.navSvInfo;
  return blocksOf(payload, 12)
    .filter((at) => (isOld ? byte(at + 2) & 1 : byte(at + 8) & 8))
    .map((at) => {
      const angles = at + (isOld ? 5 : 3);
      return {
        id: isOld ? oldUbxSatellite(byte(at + 1)) : ubxSatellite(byte(at), byte(at + 1)),
        direction: skyDirection(payload.getInt16(angles + 1, true), payload.getInt8(angles)),
      };
    })
    .filter(({ id, direction }) => id || direction);
}

/** The model that NAV-SIG states for most of the ranges used. Null for any other message. */
export function ubxOwnModel({ type, payload }: UbxMessage): OwnModel | null {
  if (type !== UBX.navSig) return null;
  const models = blocksOf(payload, 16)
    .filter((at) => payload.getUint8(at + 10) & 8)
    .map((at) => OWN_MODELS[payload.getUint8(at + 9)]);
  const countOf = (model: OwnModel): number => models.filter((other) => other === model).length;
  return [...new Set(models)].sort((a, b) => countOf(b) - countOf(a))[0] ?? null;
}
