// An answer as one line: for people, or as a row of a table.
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { Corrections } from "../../corrections/answer.ts";
import { SlantwiseError } from "../../errors.ts";
import { csvLine, fixed } from "../../formats/tables/csv.ts";
import { plainError } from "../failure.ts";

export const CSV_HEADER = "time,correctionNs,sigmaNs,satellites,source,applied,ageSeconds,simulated";

/** The models behind the timing correction. */
const sourcesOf = ({ satellites }: Corrections): string =>
  [...new Set(satellites.filter(({ status }) => status === "ok").map(({ source }) => source))].sort().join("+");

const meters = (value: number): string => fixed(value, 2).replace("-0.00", "0.00");

export function textLine(answer: Corrections): string {
  const { time, timing, grid } = answer;
  if (!timing) return `${time}  no correction`;
  const shift = timing.positionShiftMeters;
  const parts = [
    time,
    `${fixed(timing.correctionNs, 2).padStart(6)} ± ${fixed(timing.sigmaNs, 2)} ns`,
    shift && `east ${meters(shift.east)} north ${meters(shift.north)} up ${meters(shift.up)} m`,
    `${timing.satellitesUsed} satellites`,
    sourcesOf(answer),
    grid?.disturbed && "DISTURBED",
    grid?.simulated && "SIMULATED",
  ];
  return parts.filter(Boolean).join("  ");
}

/** Null for a fix with no correction, which is then a gap in the series. */
export function csvRow(answer: Corrections): string | null {
  const { time, timing, grid, applied = "none" } = answer;
  if (!timing) return null;
  const { correctionNs, sigmaNs, satellitesUsed } = timing;
  return csvLine([
    time,
    correctionNs,
    sigmaNs,
    satellitesUsed,
    sourcesOf(answer),
    applied,
    grid?.ageSeconds,
    grid?.simulated,
  ]);
}

/** What must go before a new row: the header in an empty file, or the end of a row that a crash cut short. */
function leadIn(fd: number, path: string): string {
  const { size } = fstatSync(fd);
  if (size === 0) return `${CSV_HEADER}\n`;
  const textAt = (position: number, length: number): string => {
    const bytes = Buffer.alloc(length);
    return bytes.toString("utf8", 0, readSync(fd, bytes, 0, length, position));
  };
  if (textAt(0, CSV_HEADER.length + 3).includes(CSV_HEADER)) return textAt(size - 1, 1) === "\n" ? "" : "\n";
  throw new SlantwiseError("bad-input", "this is not a table that `follow` wrote, so nothing is added to it", {
    file: path,
  });
}

/** Opens the file for each row, so that it can be moved away while `follow` runs. With null it only checks the file. */
export function appendRow(path: string, row: string | null): void {
  try {
    const fd = openSync(path, "a+");
    try {
      appendFileSync(fd, leadIn(fd, path) + (row === null ? "" : `${row}\n`));
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw plainError(error, path);
  }
}
