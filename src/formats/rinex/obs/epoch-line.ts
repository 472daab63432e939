import { type GnssSystem, type SatelliteId, satelliteId } from "../../../gnss/satellites.ts";
import { type GpsTime, gpsTime } from "../../../gnss/time.ts";
import { checkedTime } from "../../io/columns.ts";
import { LIMITS } from "../../io/limits.ts";
import { toGpsScale } from "../../products/time-systems.ts";
import type { ObservationHeader } from "./header.ts";

/** ">", which starts an epoch line from RINEX 3 on. */
export const EPOCH_MARK = 62;
export const POWER_FAILURE = 1;
export const NEW_SITE = 3;
export const CYCLE_SLIPS = 6;

/** The line that opens each record of the body. */
export interface EpochLine {
  /** On the GPS scale. NaN for an event that gives no date. */
  readonly time: GpsTime;
  /** 0 and 1 mark observations, 2 to 5 events with header lines, 6 a list of repaired slips. */
  readonly flag: number;
  /** Satellites, or an event's lines. */
  readonly count: number;
}

const RINEX2_LINE =
  /^ (?:([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d)([ \d]{3}\.[ \d]{7})| {25}) {2}([ 0-6])([ \d]{0,3})/;
/** By blanks rather than columns, which phones do not keep to. */
const RINEX3_LINE =
  /^>(?: ?(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d{0,2}\.\d*)| {20}) +([0-6]) {0,3}(\d{0,3})(?: |$)/;

/** Null if the text is no epoch line of the header's version. */
export function parseEpochLine(text: string, header: ObservationHeader): EpochLine | null {
  const match = (header.version < 3 ? RINEX2_LINE : RINEX3_LINE).exec(text);
  if (!match) return null;
  const [year, month, day, hour, minute, second, flag, count] = match.slice(1).map(Number);
  if (Number.isNaN(count)) return null;
  if (flag <= POWER_FAILURE && count > LIMITS.satellitesPerEpoch) return null;
  const reading = checkedTime({ year, month, day, hour, minute, second });
  if (reading !== null) return { time: toGpsScale(reading, header.timeSystem), flag, count };
  return flag > POWER_FAILURE ? { time: gpsTime(Number.NaN), flag, count } : null;
}

export const isEvent = ({ flag }: EpochLine): boolean => flag > POWER_FAILURE && flag < CYCLE_SLIPS;

const SATELLITE_FIELD = /^[A-Z ][ \d]\d$/;
const known = new Map<string, SatelliteId>();

/** Whether three characters have the form of a satellite, even one of a system that is not read. */
export const isSatelliteField = (field: string): boolean => SATELLITE_FIELD.test(field);

/** The satellite in a field such as `G05`, `G 5` or `  5`. Null for anything else, other systems included. */
export function satelliteIn(field: string, header: ObservationHeader): SatelliteId | null {
  const lettered = field[0] === " " ? header.defaultSystem + field.slice(1) : field;
  let id = known.get(lettered);
  if (id === undefined) {
    const prn = Number(lettered.slice(1));
    if (!isSatelliteField(lettered) || !"GRECJIS".includes(lettered[0]) || prn === 0) return null;
    id = satelliteId(lettered[0] as GnssSystem, prn);
    known.set(lettered, id);
  }
  return id;
}

/** Splits a list of satellites into its fields, or gives null unless there are exactly `count` sound ones. */
export function satelliteFields(list: string, count: number): string[] | null {
  if (list.length !== 3 * count) return null;
  const fields = Array.from({ length: count }, (_, index) => list.slice(3 * index, 3 * index + 3));
  return fields.every(isSatelliteField) ? fields : null;
}
