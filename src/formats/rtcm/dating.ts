// Observation messages carry only the time of week. This finds the week of a capture.
import { median } from "../../gnss/statistics.ts";
import {
  addSeconds,
  DAY_S,
  formatUtc,
  type GpsTime,
  gpsFromCalendar,
  gpsTime,
  gpsToCalendar,
  utcTime,
  utcToGps,
  WEEK_S,
} from "../../gnss/time.ts";
import { latin1Text } from "../io/encoding.ts";
import { BitReader, unlessMalformed } from "./bits.ts";
import { dateOfEphemeris, isEphemerisType, type StatedDate } from "./ephemerides.ts";
import { messageType } from "./frames.ts";
import { msmKind } from "./msm/msm-layout.ts";
import { nearestInstant } from "./time-tags.ts";

/** The flag by which commands set `captureDate`. */
export const CAPTURE_DATE_FLAG = "--capture-date";

export interface Dating {
  /** Within a day or so of the start of the capture. */
  readonly near: GpsTime;
  readonly source: "messages" | "option" | "file name";
  /** Why it may be wrong; null where it is certain. */
  readonly ambiguity: string | null;
}

export interface DatingInput {
  readonly fileName: string;
  readonly captureDate: GpsTime | undefined;
  /** From UBX messages between the RTCM frames. */
  readonly receiverDate?: GpsTime | null;
  /** The first messages, and the raw bytes that begin the file. */
  readonly payloads: readonly Uint8Array[];
  readonly firstBytes: Uint8Array;
  readonly now: GpsTime;
}

const ROLLOVER_S = 1024 * WEEK_S;
const GPS_EPOCH_MJD = 44_244;
const noonOf = (year: number, month: number, day: number): GpsTime =>
  gpsFromCalendar({ year, month, day, hour: 12, minute: 0, second: 0 });
/** No capture is older than the standard, or than the first drafts of MSM if it has those. */
const RTCM3_START = noonOf(2004, 1, 1);
const MSM_START = noonOf(2010, 1, 1);

export const dayOf = (time: GpsTime): string => formatUtc(time).slice(0, 10);
const fullDate = (time: GpsTime): StatedDate => ({ time, periodS: Number.POSITIVE_INFINITY, mayBeWeekOff: false });

function existingDay(year: number, month: number, day: number): GpsTime | null {
  const noon = noonOf(year, month, day);
  return gpsToCalendar(noon).month === month && noon >= RTCM3_START ? noon : null;
}

/** Noon of the day in a name: `2020-10-29`, `20201029…`, RINEX's `_20203030000_`, or `brux303a.20…`. */
export function dateInName(fileName: string): GpsTime | null {
  const name = fileName.slice(Math.max(fileName.lastIndexOf("/"), fileName.lastIndexOf("\\")) + 1);
  const long = /(?<!\d)(?<year>20\d\d)(?<day>[0-3]\d\d)(?:\d{4})?(?!\d)/.exec(name);
  const short = /^\w{4}(?<day>[0-3]\d\d)[a-x0](?:\d\d)?\.(?<year>\d\d)/i.exec(name);
  const ordinal = (long ?? short)?.groups;
  if (ordinal) {
    const year = 2000 + (Number(ordinal.year) % 100);
    const noon = noonOf(year, 1, Number(ordinal.day));
    return gpsToCalendar(noon).year === year ? noon : null;
  }
  const date = /(?<!\d)(20\d\d)([-_.]?)(\d\d)\2(\d\d)/.exec(name);
  return date && existingDay(Number(date[1]), Number(date[3]), Number(date[4]));
}

/** Ephemerides have a date, and so do system parameters (1013) and text (1029). */
function dateOfMessage(payload: Uint8Array): StatedDate | null {
  const type = messageType(payload);
  if (isEphemerisType(type)) return dateOfEphemeris(payload);
  if (type !== 1013 && type !== 1029) return null;
  const bits = new BitReader(payload, 24);
  const time = gpsTime((bits.unsigned(16) - GPS_EPOCH_MJD) * DAY_S + bits.unsigned(17));
  return time >= RTCM3_START ? fullDate(time) : null;
}

/** The caster's `Date` header, and NMEA's RMC and ZDA sentences where a receiver mixes them in. */
function datesInText(bytes: Uint8Array): StatedDate[] {
  const text = latin1Text(bytes);
  const header = /^HTTP\/1.*\r\n(?:.+\r\n)*?Date: (.+)\r\n/i.exec(text);
  const rmc = /\$G.RMC,[\d.]+,A,(?:[^,]*,){6}(\d\d)(\d\d)(\d\d),/.exec(text);
  const zda = /\$G.ZDA,[\d.]+,(\d\d),(\d\d),20(\d\d),/.exec(text);
  const days = [rmc, zda].map((match) => match && existingDay(2000 + +match[3], +match[2], +match[1]));
  const times = [header && utcToGps(utcTime(Date.parse(header[1]))), ...days];
  return times.filter((time): time is GpsTime => time !== null && time >= RTCM3_START).map(fullDate);
}

/** Picks the 1024-week cycle of a GPS week number. */
function unwrap(time: GpsTime, hint: GpsTime | null, { payloads, now }: DatingInput): Omit<Dating, "source"> {
  if (hint !== null) return { near: nearestInstant(time, ROLLOVER_S, hint), ambiguity: null };
  const latest = nearestInstant(time, ROLLOVER_S, addSeconds(now, WEEK_S - ROLLOVER_S / 2));
  const earlier = addSeconds(latest, -ROLLOVER_S);
  const earliest = payloads.some((payload) => msmKind(messageType(payload))) ? MSM_START : RTCM3_START;
  const ambiguity = `GPS week numbers repeat, so it may date from ${dayOf(earlier)}`;
  return { near: latest, ambiguity: earlier >= earliest ? ambiguity : null };
}

/** Dates a capture from its own messages, else from the option, else from its name. Null if nothing does. */
export function dateCapture(input: DatingInput): Dating | null {
  const { captureDate, payloads } = input;
  const hint = captureDate ?? dateInName(input.fileName);
  const stated = payloads.flatMap((payload) => unlessMalformed(() => dateOfMessage(payload)) ?? []);
  const fromReceiver = input.receiverDate ? [fullDate(input.receiverDate)] : [];
  const sure = [...stated, ...fromReceiver, ...datesInText(input.firstBytes)].filter(
    ({ mayBeWeekOff }) => !mayBeWeekOff,
  );
  if (hint !== null && sure.length === 0) {
    return { near: hint, source: captureDate === undefined ? "file name" : "option", ambiguity: null };
  }
  const usable = sure.length > 0 ? sure : stated;
  if (usable.length === 0) return null;

  const full = usable.filter(({ periodS }) => periodS > ROLLOVER_S);
  // The median rejects stale ephemerides.
  const time = gpsTime(median((full.length > 0 ? full : usable).map((date) => date.time)));
  // The option also overrides a receiver whose every date is one rollover out.
  const { near, ambiguity } =
    full.length > 0 && captureDate === undefined ? { near: time, ambiguity: null } : unwrap(time, hint, input);
  const weekAmbiguity =
    sure.length === 0 ? "its ephemerides are from the turn of a week, so it may be a week off" : null;
  return { near, source: "messages", ambiguity: ambiguity ?? weekAmbiguity };
}
