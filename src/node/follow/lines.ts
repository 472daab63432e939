// An answer as one line: for people, or as a row of a table.
import { appendFileSync, closeSync, fstatSync, openSync, readSync } from "node:fs";
import type { Corrections } from "../../corrections/answer.ts";
import { SlantwiseError } from "../../errors.ts";
import { csvLine, fixed } from "../../formats/tables/csv.ts";
import { plainError } from "../failure.ts";

/** The columns of the tables that release 0.2 began. Rows are added to those in the same form. */
const FIRST_HEADER = "time,correctionNs,sigmaNs,satellites,source,applied,ageSeconds,simulated";
export const CSV_HEADER = `${FIRST_HEADER},shiftEastMeters,shiftNorthMeters,shiftUpMeters,ranges`;

/** The models behind the timing correction. */
const sourcesOf = ({ satellites }: Corrections): string =>
  [...new Set(satellites.filter(({ status }) => status === "ok").map(({ source }) => source))].sort().join("+");

const rangeSourcesOf = ({ satellites }: Corrections): string =>
  [...new Set(satellites.flatMap(({ status, range }) => (status === "ok" && range ? range.source : [])))]
    .sort()
    .join("+");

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
    rangeSourcesOf(answer) && `ranges from ${rangeSourcesOf(answer)}`,
    grid?.disturbed && "DISTURBED",
    grid?.simulated && "SIMULATED",
  ];
  return parts.filter(Boolean).join("  ");
}

/** Null for a fix with no correction, which is then a gap in the series. */
export function csvRow(answer: Corrections): string | null {
  const { time, timing, grid, applied = "none" } = answer;
  if (!timing) return null;
  const { correctionNs, sigmaNs, satellitesUsed, positionShiftMeters: shift } = timing;
  return csvLine([
    time,
    correctionNs,
    sigmaNs,
    satellitesUsed,
    sourcesOf(answer),
    applied,
    grid?.ageSeconds,
    grid?.simulated,
    shift?.east,
    shift?.north,
    shift?.up,
    rangeSourcesOf(answer),
  ]);
}

/** What to write for a new row: after the header in an empty file, or the end of a row that a crash cut short. */
function addition(fd: number, path: string, header: string, row: string | null): string {
  const { size } = fstatSync(fd);
  const textAt = (position: number, length: number): string => {
    const bytes = Buffer.alloc(length);
    return bytes.toString("utf8", 0, readSync(fd, bytes, 0, length, position));
  };
  const held =
    size === 0
      ? header
      : textAt(0, header.length + 5)
          .split(/\r?\n/)[0]
          .trim();
  if (held !== header && !(held === FIRST_HEADER && header === CSV_HEADER)) {
    throw new SlantwiseError(
      "bad-input",
      "this is not a table that `follow` wrote with these options, so nothing is added to it",
      { file: path },
    );
  }
  const leadIn = size === 0 ? `${header}\n` : textAt(size - 1, 1) === "\n" ? "" : "\n";
  return row === null ? leadIn : `${leadIn}${row.split(",", held.split(",").length)}\n`;
}

/** Opens the file for each row, so that it can be moved away while `follow` runs. With null it only checks the file. */
export function appendRow(path: string, row: string | null, header = CSV_HEADER): void {
  try {
    const fd = openSync(path, "a+");
    try {
      appendFileSync(fd, addition(fd, path, header, row));
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    throw plainError(error, path);
  }
}
