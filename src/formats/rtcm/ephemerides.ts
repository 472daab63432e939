import { SlantwiseError } from "../../errors.ts";
import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../../gnss/ephemeris.ts";
import { implausibility, isHealthy } from "../../gnss/orbits/ephemeris-checks.ts";
import { prnOf, satelliteId } from "../../gnss/satellites.ts";
import { addSeconds, DAY_S, type GpsTime, gpsFromCalendar, gpsFromWeek, WEEK_S } from "../../gnss/time.ts";
import { BitReader } from "./bits.ts";
import {
  accuracyOfIndexM,
  type Field,
  GLONASS_FIELDS,
  GLONASS_TYPE,
  KEPLER_LAYOUTS,
  type KeplerLayout,
} from "./ephemeris-layout.ts";
import { messageType } from "./frames.ts";
import { CHANNEL_BIAS } from "./msm/msm-layout.ts";
import { nearestInstant, systemOffsetS } from "./time-tags.ts";

/** The date that a message states for itself, which repeats after `periodS`. */
export interface StatedDate {
  readonly time: GpsTime;
  readonly periodS: number;
  /** Around the end of a week, senders differ on whether the week is that of sending or that of the orbit. */
  readonly mayBeWeekOff: boolean;
}

export const isEphemerisType = (type: number): boolean => type === GLONASS_TYPE || KEPLER_LAYOUTS.has(type);

function readFields<Name extends string>(payload: Uint8Array, fields: readonly Field<Name>[]): Record<Name, number> {
  const bits = new BitReader(payload, 12);
  const values = {} as Record<Name, number>;
  for (const [name, coding, width, step] of fields) {
    // A field that comes twice counts the first time.
    if (name === null || name in values) bits.skip(width);
    else values[name] = bits[coding](width) * step;
  }
  return values;
}

function readKepler(payload: Uint8Array, { system, message, fields }: KeplerLayout, near: GpsTime): KeplerEphemeris {
  const { prn, week: _, toeS, tocS, accuracyIndex, health, ...values } = readFields(payload, fields);
  const offsetS = systemOffsetS(system, near);
  const toe = nearestInstant(toeS + offsetS, WEEK_S, near);
  const accuracyM = accuracyOfIndexM(system, accuracyIndex);
  const isGeostationary = system === "C" && (prn <= 5 || prn >= 59);
  return {
    ...values,
    kind: "kepler",
    id: satelliteId(system, prn),
    message: isGeostationary ? "D2" : message,
    healthy: isHealthy(system, health, accuracyM),
    toe,
    toc: nearestInstant(tocS + offsetS, WEEK_S, toe),
    accuracyM,
    secondGroupDelayS: values.secondGroupDelayS ?? 0,
  };
}

function readGlonass(payload: Uint8Array, near: GpsTime): GlonassEphemeris {
  const values = readFields(payload, GLONASS_FIELDS);
  return {
    kind: "glonass",
    id: satelliteId("R", values.slot),
    healthy: values.unhealthy === 0,
    toe: nearestInstant(values.toeS + systemOffsetS("R", near), DAY_S, near),
    channel: values.biasedChannel - CHANNEL_BIAS,
    clockBiasS: 0 - values.tauS,
    clockDriftSPerS: values.gamma,
    positionM: { x: values.xM, y: values.yM, z: values.zM },
    velocityMS: { x: values.xVelocityMS, y: values.yVelocityMS, z: values.zVelocityMS },
    accelerationMS2: { x: values.xAccelerationMS2, y: values.yAccelerationMS2, z: values.zAccelerationMS2 },
  };
}

/** Decodes an ephemeris message, placing it in the week (for GLONASS, the day) around `near`. */
export function readEphemeris(payload: Uint8Array, near: GpsTime): Ephemeris {
  const layout = KEPLER_LAYOUTS.get(messageType(payload));
  const ephemeris = layout ? readKepler(payload, layout, near) : readGlonass(payload, near);
  // Receivers send zeros for a satellite that they have not tracked yet.
  const fault = prnOf(ephemeris.id) === 0 ? "it names no satellite" : implausibility(ephemeris);
  if (fault) throw new SlantwiseError("bad-input", `an RTCM ephemeris cannot be right: ${fault}`);
  return ephemeris;
}

/** The date in an ephemeris message. Null where it has none, or has week 0, as a cold receiver sends. */
export function dateOfEphemeris(payload: Uint8Array): StatedDate | null {
  const layout = KEPLER_LAYOUTS.get(messageType(payload));
  if (layout) {
    const { week, toeS } = readFields(payload, layout.fields);
    const time = gpsFromWeek(layout.firstWeek + week, toeS);
    const mayBeWeekOff = Math.min(toeS, WEEK_S - toeS) <= 4 * 3600;
    return week === 0 ? null : { time, periodS: layout.weekCount * WEEK_S, mayBeWeekOff };
  }
  const { day, hasCycle, cycle, toeS } = readFields(payload, GLONASS_FIELDS);
  if (!hasCycle || day === 0 || cycle === 0) return null;
  const moscow = gpsFromCalendar({ year: 1992 + 4 * cycle, month: 1, day, hour: 0, minute: 0, second: toeS });
  return { time: addSeconds(moscow, systemOffsetS("R", moscow)), periodS: 31 * 1461 * DAY_S, mayBeWeekOff: false };
}
