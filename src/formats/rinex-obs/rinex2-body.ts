import type { SatelliteObservations } from "../../gnss/observations.ts";
import { latin1Text, SPACE } from "../encoding.ts";
import { satelliteFields, satelliteIn } from "./epoch-line.ts";
import { holdsObservations, POINT } from "./fields.ts";
import { CUT_SHORT, NO_BYTES, PlainBody, type PlainRecord } from "./plain-body.ts";

export const RINEX2_LAYOUT = { fieldsPerLine: 5, satellitesPerLine: 12, listStart: 32, listEnd: 68 } as const;
const { fieldsPerLine, satellitesPerLine, listStart, listEnd } = RINEX2_LAYOUT;

const isBlank = (bytes: Uint8Array): boolean => bytes.length === 0;

/**
 * A blank line is five missing observations, so blank lines count. Where an editor has added some, this takes them
 * out again if only one way of doing so is plausible.
 */
function withoutStrayBlanks(lines: readonly Uint8Array[], expected: number): readonly Uint8Array[] {
  if (lines.length <= expected) return lines;
  const isDoubleSpaced =
    lines.length >= 2 * expected && lines.every((bytes, index) => index % 2 === 1 || isBlank(bytes));
  if (isDoubleSpaced) return lines.filter((_, index) => index % 2 === 1).slice(0, expected);
  const filled = lines.filter((bytes) => !isBlank(bytes));
  if (filled.length === expected) return filled;
  return lines.slice(expected).every(isBlank) ? lines.slice(0, expected) : lines;
}

/** The body of RINEX 2: the epoch lists its satellites, and their lines follow unnamed, so none may be missing. */
export class Rinex2Body extends PlainBody {
  protected mayOpenRecord(bytes: Uint8Array): boolean {
    // Observations have a point and a decimal in these two columns, or else nothing in the next one either.
    return (
      bytes.length > 28 && bytes[26] === SPACE && bytes[27] === SPACE && (bytes[28] !== SPACE || bytes[18] === POINT)
    );
  }

  protected readRecord(record: PlainRecord, isKept: boolean, isLast: boolean): SatelliteObservations[] | null {
    const { epoch, lineNumber } = record;
    const listLines = Math.max(0, Math.ceil(epoch.count / satellitesPerLine) - 1);
    const linesEach = Math.ceil(this.header.columnCount("G") / fieldsPerLine);
    const lines = this.fit(record, listLines + epoch.count * linesEach, linesEach, isLast);
    if (!lines) return null;
    const list = [record.text, ...lines.slice(0, listLines).map(latin1Text)].map((text) =>
      text.slice(listStart, listEnd),
    );
    const fields = satelliteFields(list.join("").trimEnd(), epoch.count);
    if (!fields) {
      this.report(lineNumber, `the epoch does not list the ${epoch.count} satellites that it counts, and is skipped`);
      return null;
    }
    const satellites: SatelliteObservations[] = [];
    for (const [index, field] of fields.entries()) {
      const id = satelliteIn(field, this.header);
      const layout = id && this.collector.layout(id);
      if (!id || !layout || layout.types.length === 0 || fields.indexOf(field) < index) continue;
      const first = listLines + index * linesEach;
      const place = { lines, first, offset: 0, perLine: fieldsPerLine };
      if (!isKept) {
        this.readLockLosses(id, layout, place);
        continue;
      }
      const satellite = this.readSatellite(id, layout, place, epoch);
      if (satellite) satellites.push(satellite);
      else {
        const damaged = lines.slice(first).find((bytes) => !holdsObservations(bytes, 0)) ?? lines[first];
        this.report(lineNumber + 1 + record.lines.indexOf(damaged), `the line of ${id} is damaged, and is skipped`);
      }
    }
    return satellites;
  }

  /** The record's `expected` lines, or null after reporting that they cannot be told. */
  private fit(record: PlainRecord, expected: number, linesEach: number, isLast: boolean): readonly Uint8Array[] | null {
    const lines = withoutStrayBlanks(record.lines, expected);
    const missing = expected - lines.length;
    if (missing === 0) return lines;
    // Editors drop blank lines at the end of a file.
    if (isLast && missing > 0 && missing < linesEach)
      return [...lines, ...new Array<Uint8Array>(missing).fill(NO_BYTES)];
    const isSound = (bytes: Uint8Array): boolean => holdsObservations(bytes, 0);
    const damagedAt = record.lines.findIndex(
      (bytes) => !isSound(bytes) && !/^ {32}[A-Z ]/.test(latin1Text(bytes.subarray(0, 33))),
    );
    if (damagedAt === expected) {
      this.report(
        record.lineNumber + 1 + damagedAt,
        "this is no epoch line; what follows is skipped up to the next one",
      );
      return record.lines.slice(0, expected);
    }
    if (isLast && missing > 0) this.report(record.lineNumber + record.lines.length, CUT_SHORT);
    else {
      const reason = `the epoch of line ${record.lineNumber} has ${lines.length} lines, not ${expected}, and is skipped`;
      this.report(record.lineNumber + 1 + damagedAt, reason);
    }
    return null;
  }
}
