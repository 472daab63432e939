import { DEG_PER_RAD } from "../../gnss/constants.ts";
import { prnOf } from "../../gnss/satellites.ts";
import { formatUtc, gpsTime } from "../../gnss/time.ts";
import { checksumOf } from "../receivers/nmea/sentences.ts";
import { coordinatesOf, type PositionRecord } from "./record.ts";

const KNOTS_PER_M_S = 3600 / 1852;
/** NMEA 4.10's system ids. */
const SYSTEM_IDS = { G: 1, E: 3 };
const GSA_SLOTS = 12;
const MINUTE_DIGITS = 7;

export function sentence(...cells: (string | number)[]): string {
  const body = cells.join(",");
  return `$${body}*${checksumOf(body).toString(16).toUpperCase().padStart(2, "0")}\r\n`;
}

/** Rounded before it is split, so that the minutes never read 60. */
function angleCells(degrees: number, width: number, hemispheres: string): [string, string] {
  const perMinute = 10 ** MINUTE_DIGITS;
  const units = Math.round(Math.abs(degrees) * 60 * perMinute);
  const whole = String(Math.floor(units / (60 * perMinute))).padStart(width, "0");
  const minutes = ((units % (60 * perMinute)) / perMinute).toFixed(MINUTE_DIGITS).padStart(MINUTE_DIGITS + 3, "0");
  return [whole + minutes, hemispheres[degrees < 0 ? 1 : 0]];
}

/**
 * One fix as RMC, GGA, GSA and GST. There is no geoid model, so GGA's altitude is the ellipsoidal height and its
 * separation is zero. A fix under alarm is marked invalid, and one on corrected or precise orbits as differential.
 */
export function formatNmea(record: PositionRecord): string {
  const { satellites, dop, alarm, sigmaM, velocityMS } = record;
  const utc = formatUtc(gpsTime(Math.round(record.time * 100) / 100));
  const [, year, month, day, hour, minute, second] = /^\d\d(\d\d)-(..)-(..)T(..):(..):(.*)Z/.exec(utc) ?? [];
  const clock = hour + minute + Number(second).toFixed(2).padStart(5, "0");
  const { lat, lon, height } = coordinatesOf(record.markerM);
  const place = [...angleCells(lat, 2, "NS"), ...angleCells(lon, 3, "EW")];
  const quality = alarm ? 0 : record.orbits === "broadcast" ? 1 : 2;
  const motion = velocityMS
    ? [
        (Math.hypot(velocityMS.east, velocityMS.north) * KNOTS_PER_M_S).toFixed(3),
        ((Math.atan2(velocityMS.east, velocityMS.north) * DEG_PER_RAD + 360) % 360).toFixed(1),
      ]
    : ["", ""];
  const dops = [dop.pdop, dop.hdop, dop.vdop].map((value) => value.toFixed(1));
  const active = Object.entries(SYSTEM_IDS).map(([system, systemId]) => {
    const numbers = satellites.filter(({ id }) => id[0] === system).map(({ id }) => String(prnOf(id)).padStart(2, "0"));
    const slots = Array.from({ length: GSA_SLOTS }, (_, slot) => numbers[slot] ?? "");
    return numbers.length > 0 ? sentence("GNGSA", "A", alarm ? 1 : 3, ...slots, ...dops, systemId) : "";
  });
  const count = String(satellites.length).padStart(2, "0");
  const sigmas = [sigmaM.north, sigmaM.east, sigmaM.up].map((valueM) => valueM.toFixed(3));
  return [
    sentence("GNRMC", clock, alarm ? "V" : "A", ...place, ...motion, day + month + year, "", "", "NAD"[quality]),
    sentence("GNGGA", clock, ...place, quality, count, dops[1], height.toFixed(3), "M", "0.0", "M", "", ""),
    ...active,
    sentence("GNGST", clock, "", "", "", "", ...sigmas),
  ].join("");
}
