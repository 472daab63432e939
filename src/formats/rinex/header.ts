import { type GpsTime, gpsToCalendar } from "../../gnss/time.ts";

/** A header record of RINEX or IONEX: 60 columns of content, then the label. Text is cut to fit, and loses its accents. */
export function headerLine(content: string, label: string): string {
  return `${content
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .replace(/[^ -~]/g, "?")
    .padEnd(60)
    .slice(0, 60)}${label}\n`;
}

/** Fortran's Fw.d. */
export const fixed = (value: number, width: number, decimals = 0): string => value.toFixed(decimals).padStart(width);

/** Year, month, day, hour and minute on the GPS scale, as RINEX 3 records start: `2020 10 29 12 05`. */
export function minuteFields(time: GpsTime): string {
  const { year, month, day, hour, minute } = gpsToCalendar(time);
  return [year, month, day, hour, minute].map((field) => String(field).padStart(2, "0")).join(" ");
}

/** Dated by the data rather than the clock, so that the same data give the same bytes. */
export function programLine(time: GpsTime): string {
  const digits = minuteFields(time).replaceAll(" ", "");
  return headerLine(`${"slantwise".padEnd(40)}${digits.slice(0, 8)} ${digits.slice(8)}00 GPS`, "PGM / RUN BY / DATE");
}
