// Encodes the messages that go with observations: the station's position, text, and ephemerides.
import { SlantwiseError } from "../../errors.ts";
import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import { prnOf, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, DAY_S, type GpsTime, gpsFromCalendar, gpsToCalendar, gpsToUtc, WEEK_S } from "../../gnss/time.ts";
import { BitWriter } from "./bits.ts";
import { accuracyOfIndexM, type Field, GLONASS_FIELDS, GLONASS_TYPE, KEPLER_LAYOUTS } from "./ephemeris-layout.ts";
import { frame } from "./frames.ts";
import { CHANNEL_BIAS } from "./msm/msm-layout.ts";
import { POSITION_STEP_M } from "./station.ts";
import { systemOffsetS } from "./time-tags.ts";

/** Realisation year unstated; GPS, GLONASS and Galileo served; a real station. */
const STATION_FLAGS = 0b000000_111_0;
/** The same with GPS and Galileo served, for a station that is computed. */
const VIRTUAL_STATION_FLAGS = 0b000000_101_1;
const MAX_HEIGHT_M = 0xffff * POSITION_STEP_M;
const UNIX_EPOCH_MJD = 40_587;

function positionBits(type: number, stationNumber: number, flags: number, { x, y, z }: Ecef): BitWriter {
  const bits = new BitWriter().unsigned(12, type).unsigned(12, stationNumber);
  bits.unsigned(10, flags).signed(38, x / POSITION_STEP_M);
  for (const coordinateM of [y, z]) bits.unsigned(2, 0).signed(38, coordinateM / POSITION_STEP_M);
  return bits;
}

/** A 1006 frame for an antenna above its marker, or a 1005 frame where there is no height that it could state. */
export function writePosition(markerM: Ecef, antennaOffsetM: Enu, stationNumber = 0): Uint8Array {
  const antennaM = Site.fromEcef(markerM).pointAt(antennaOffsetM);
  const hasHeight = antennaOffsetM.up > 0 && antennaOffsetM.up <= MAX_HEIGHT_M;
  const bits = positionBits(hasHeight ? 1006 : 1005, stationNumber, STATION_FLAGS, antennaM);
  if (hasHeight) bits.unsigned(16, antennaOffsetM.up / POSITION_STEP_M);
  return frame(bits.finish());
}

/** A 1005 frame which says that no receiver stands at the position. */
export const writeVirtualPosition = (positionM: Ecef, stationNumber: number): Uint8Array =>
  frame(positionBits(1005, stationNumber, VIRTUAL_STATION_FLAGS, positionM).finish());

/** A 1029 frame: up to 127 characters for the user. */
export function writeText(text: string, time: GpsTime, stationNumber: number): Uint8Array {
  const unixS = Math.floor(gpsToUtc(time) / 1000);
  const bytes = new TextEncoder().encode(text);
  const bits = new BitWriter().unsigned(12, 1029).unsigned(12, stationNumber);
  bits.unsigned(16, (UNIX_EPOCH_MJD + Math.floor(unixS / DAY_S)) % 2 ** 16).unsigned(17, unixS % DAY_S);
  bits.unsigned(7, [...text].length).unsigned(8, bytes.length);
  for (const byte of bytes) bits.unsigned(8, byte);
  return frame(bits.finish());
}

function writeFields<Name extends string>(
  type: number,
  fields: readonly Field<Name>[],
  values: Readonly<Record<Name, number>>,
): Uint8Array {
  const bits = new BitWriter().unsigned(12, type);
  for (const [name, coding, width, step] of fields) {
    const steps = name === null ? 0 : Math.round(values[name] / step);
    // The 32-bit signed fields are all angles, and like issues and weeks they wrap.
    if (coding === "signed" && width === 32) bits.signed(width, steps | 0);
    else bits[coding](width, name === "issue" || name === "week" ? steps % 2 ** width : steps);
  }
  return frame(bits.finish());
}

function accuracyIndexOf({ id, accuracyM }: KeplerEphemeris): number {
  const [last, unknown] = systemOf(id) === "E" ? [125, 255] : [14, 15];
  for (let index = 0; index <= last && accuracyM >= 0; index++) {
    if (accuracyOfIndexM(systemOf(id), index) > accuracyM - 0.005) return index;
  }
  return unknown;
}

function writeKepler(ephemeris: KeplerEphemeris): Uint8Array {
  const system = systemOf(ephemeris.id);
  const found = [...KEPLER_LAYOUTS].find(
    ([, layout]) => layout.system === system && (system !== "E" || layout.message === ephemeris.message),
  );
  if (!found) throw new SlantwiseError("unsupported", `RTCM has no ephemeris message here for ${ephemeris.id}`);
  const [type, { fields, firstWeek }] = found;
  const [toe, toc] = [ephemeris.toe, ephemeris.toc].map((time) => time - systemOffsetS(system, time));
  return writeFields(type, fields, {
    ...ephemeris,
    prn: prnOf(ephemeris.id),
    week: Math.floor(toe / WEEK_S) - firstWeek,
    toeS: toe % WEEK_S,
    tocS: toc % WEEK_S,
    accuracyIndex: accuracyIndexOf(ephemeris),
    health: ephemeris.healthy ? 0 : system === "C" ? 1 : 2,
  });
}

function writeGlonass(ephemeris: GlonassEphemeris): Uint8Array {
  const { positionM, velocityMS, accelerationMS2 } = ephemeris;
  const moscow = addSeconds(ephemeris.toe, -systemOffsetS("R", ephemeris.toe));
  const cycle = Math.floor((gpsToCalendar(moscow).year - 1992) / 4);
  const cycleStart = gpsFromCalendar({ year: 1992 + 4 * cycle, month: 1, day: 1, hour: 0, minute: 0, second: 0 });
  return writeFields(GLONASS_TYPE, GLONASS_FIELDS, {
    slot: prnOf(ephemeris.id),
    biasedChannel: ephemeris.channel + CHANNEL_BIAS,
    unhealthy: Number(!ephemeris.healthy),
    toeS: moscow % DAY_S,
    xM: positionM.x,
    yM: positionM.y,
    zM: positionM.z,
    xVelocityMS: velocityMS.x,
    yVelocityMS: velocityMS.y,
    zVelocityMS: velocityMS.z,
    xAccelerationMS2: accelerationMS2.x,
    yAccelerationMS2: accelerationMS2.y,
    zAccelerationMS2: accelerationMS2.z,
    gamma: ephemeris.clockDriftSPerS,
    tauS: -ephemeris.clockBiasS,
    day: Math.floor((moscow - cycleStart) / DAY_S) + 1,
    hasCycle: 1,
    cycle,
  });
}

/** A 1019, 1020, 1042, 1044, 1045 or 1046 frame. */
export const writeEphemeris = (ephemeris: Ephemeris): Uint8Array =>
  ephemeris.kind === "kepler" ? writeKepler(ephemeris) : writeGlonass(ephemeris);
