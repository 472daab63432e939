import { type GpsTime, gpsFromWeek, WEEK_S } from "../../gnss/time.ts";
import { labelOf } from "../io/columns.ts";
import { DamagedLine, numberField } from "../products/product-lines.ts";
import type { NavigationRecord } from "./navigation-records.ts";

/** A system's time minus UTC, leap seconds apart: `biasS + driftSPerS · (t − time)`. */
export interface UtcOffset {
  readonly system: "G" | "E";
  readonly time: GpsTime;
  readonly biasS: number;
  readonly driftSPerS: number;
}

/** The message has eight bits for the week, and some files pass it on so. */
const WEEK_ROLLOVER_S = 256 * WEEK_S;

function checked(offset: UtcOffset): UtcOffset {
  if (Math.abs(offset.biasS) < 1e-5 && Math.abs(offset.driftSPerS) < 1e-10 && Math.abs(offset.time) < 1e10)
    return offset;
  throw new DamagedLine("the offset from UTC is out of range");
}

/** Null for a header line about anything else. `system` is that of a version 2 file. */
export function parseUtcHeaderLine(line: string, system: "G" | "E"): UtcOffset | null {
  const read = (named: "G" | "E", edges: number[]): UtcOffset => {
    const [biasS, driftSPerS, seconds, week] = ["A0", "A1", "reference time", "reference week"].map((name, i) =>
      numberField(line, edges[i], edges[i + 1], name),
    );
    return checked({ system: named, time: gpsFromWeek(week, seconds), biasS, driftSPerS });
  };
  const label = labelOf(line);
  if (label === "DELTA-UTC: A0,A1,T,W") return read(system, [3, 22, 41, 50, 59]);
  if (label !== "TIME SYSTEM CORR" || !/^G[PA]UT/.test(line)) return null;
  return read(line[1] === "P" ? "G" : "E", [5, 22, 38, 45, 50]);
}

/** Moves a header's offset by whole rollovers of its week to lie near `time`. */
export function withFullWeek(offset: UtcOffset, time: GpsTime): UtcOffset {
  const rollovers = Math.round((time - offset.time) / WEEK_ROLLOVER_S);
  return { ...offset, time: gpsFromWeek(256 * rollovers, offset.time) };
}

/** A version 4 STO record of kind GPUT or GAUT. */
export function parseUtcRecord(system: "G" | "E", record: NavigationRecord): UtcOffset {
  record.expectLines(2);
  return checked({ system, time: record.date, biasS: record.number(5, "A0"), driftSPerS: record.number(6, "A1") });
}
