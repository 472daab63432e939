import type { ObservationEpoch, SatelliteObservations, StationInfo } from "../../gnss/observations.ts";
import { type GpsTime, gpsToCalendar } from "../../gnss/time.ts";
import { fixed, headerLine, minuteFields, programLine } from "./header.ts";

export interface ObservationHeader {
  readonly station: StationInfo;
  /** The types for each system letter, in the order in which every epoch holds its values. */
  readonly types: Readonly<Record<string, readonly string[]>>;
  readonly firstTime: GpsTime;
  readonly intervalS?: number;
  readonly comments: readonly string[];
}

/** A GpsTime's seventh decimal is noise. */
const secondsOf = (time: GpsTime): number => Math.min(59.9999999, Math.round((time % 60) * 1e6) / 1e6);

/** A record that goes on over further lines, which are indented as far as `lead` is long. */
function listLines(lead: string, items: readonly string[], perLine: number, label: string): string[] {
  return Array.from({ length: Math.ceil(items.length / perLine) }, (_, line) => {
    const part = items.slice(line * perLine, (line + 1) * perLine).join(" ");
    return headerLine((line === 0 ? lead : " ".repeat(lead.length)) + part, label);
  });
}

/** The header of a RINEX 3.04 observation file. */
export function formatObservationHeader({ station, types, firstTime, intervalS, comments }: ObservationHeader): string {
  const { x, y, z } = station.positionM ?? { x: 0, y: 0, z: 0 };
  const { up, east, north } = station.antennaOffsetM;
  const { year, month, day, hour, minute } = gpsToCalendar(firstTime);
  const start =
    [year, month, day, hour, minute].map((field) => fixed(field, 6)).join("") + fixed(secondsOf(firstTime), 13, 7);
  const triple = (...values: number[]): string => values.map((value) => fixed(value, 14, 4)).join("");
  const systems = Object.entries(types);
  const channels = [...station.glonassChannels].map(([id, channel]) => id + fixed(channel, 3)).sort();
  return [
    headerLine("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
    programLine(firstTime),
    ...comments.map((comment) => headerLine(comment, "COMMENT")),
    headerLine(station.markerName, "MARKER NAME"),
    headerLine("", "OBSERVER / AGENCY"),
    headerLine(" ".repeat(20) + station.receiverType, "REC # / TYPE / VERS"),
    headerLine(" ".repeat(20) + station.antennaType, "ANT # / TYPE"),
    headerLine(triple(x, y, z), "APPROX POSITION XYZ"),
    headerLine(triple(up, east, north), "ANTENNA: DELTA H/E/N"),
    ...systems.flatMap(([system, list]) =>
      listLines(`${system}${fixed(list.length, 5)} `, list, 13, "SYS / # / OBS TYPES"),
    ),
    ...systems.map(([system]) => headerLine(system, "SYS / PHASE SHIFT")),
    ...listLines(`${fixed(channels.length, 3)} `, channels, 8, "GLONASS SLOT / FRQ #"),
    intervalS ? headerLine(fixed(intervalS, 10, 3), "INTERVAL") : "",
    headerLine(`${start}     GPS`, "TIME OF FIRST OBS"),
    headerLine("", "END OF HEADER"),
  ].join("");
}

function formatSatellite({ id, values, lossOfLock }: SatelliteObservations): string {
  let line = id;
  for (let index = 0; index < values.length; index++) {
    line += Number.isNaN(values[index]) ? " ".repeat(16) : `${fixed(values[index], 14, 3)}${lossOfLock[index] || " "} `;
  }
  return `${line.trimEnd()}\n`;
}

/** One epoch's records in RINEX 3. */
export function formatObservationEpoch({ time, powerFailure, satellites }: ObservationEpoch): string {
  const head = `> ${minuteFields(time)}${fixed(secondsOf(time), 11, 7)}  ${powerFailure ? 1 : 0}${fixed(satellites.length, 3)}\n`;
  return head + satellites.map(formatSatellite).join("");
}
