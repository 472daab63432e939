import type { SatelliteObservations } from "../../../gnss/observations.ts";
import { latin1Text, SPACE } from "../../io/encoding.ts";
import { satelliteFields, satelliteIn } from "./epoch-line.ts";
import { holdsObservations, POINT } from "./fields.ts";
import { CUT_SHORT, NO_BYTES, NO_EPOCH_LINE, PlainBody, type PlainRecord } from "./plain-body.ts";

export const RINEX2_LAYOUT = { fieldsPerLine: 5, satellitesPerLine: 12, listStart: 32, listEnd: 68 } as const;
const { fieldsPerLine, satellitesPerLine, listStart, listEnd } = RINEX2_LAYOUT;

const isBlank = (bytes: Uint8Array): boolean => bytes.length === 0;

const isListLine = (bytes: Uint8Array): boolean => /^ {32}[A-Z ][ \d]\d/.test(latin1Text(bytes.subarray(0, 35)));
const isSound = (bytes: Uint8Array): boolean => holdsObservations(bytes, 0) || isListLine(bytes);

/** How many lines a record should have. */
interface Shape {
  readonly listLines: number;
  readonly satellites: number;
  readonly linesEach: number;
}

const lineCount = ({ listLines, satellites, linesEach }: Shape): number => listLines + satellites * linesEach;

/** The lines as they may have been before an editor added blank ones, or dropped those at the end of the file. */
function beforeEditing(lines: readonly Uint8Array[], shape: Shape, isLast: boolean): readonly Uint8Array[] | null {
  const expected = lineCount(shape);
  const surplus = lines.length - expected;
  if (surplus < 0) return isLast && -surplus < shape.linesEach ? [...lines, ...Array(-surplus).fill(NO_BYTES)] : null;
  const isDoubleSpaced = lines.every((bytes, index) => isBlank(bytes) || (index % 2 === 1 && index < 2 * expected));
  if (isDoubleSpaced && surplus >= expected) return lines.filter((_, index) => index % 2 === 1).slice(0, expected);
  // Two epochs run together have at least two blank lines for each satellite, if they have any.
  const filled = lines.filter((bytes) => !isBlank(bytes));
  if (filled.length === expected && surplus < 2 * shape.satellites) return filled;
  return lines.slice(expected).every(isBlank) ? lines.slice(0, expected) : null;
}

/** A blank line is five missing observations, so a damaged record can pass for an edited one. This tells them apart. */
function isPlausible(lines: readonly Uint8Array[], { listLines, linesEach }: Shape): boolean {
  return lines.every((bytes, index) => {
    const isFirstOfSatellite = index >= listLines && (index - listLines) % linesEach === 0;
    return isBlank(bytes) ? !isFirstOfSatellite : isSound(bytes) && String(bytes) !== String(lines[index - 1]);
  });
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
    const lines = this.fit(record, { listLines, satellites: epoch.count, linesEach }, isLast);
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

  /** The lines that the record should have, or null after reporting that they cannot be identified. */
  private fit({ lines, lineNumber }: PlainRecord, shape: Shape, isLast: boolean): readonly Uint8Array[] | null {
    const expected = lineCount(shape);
    if (lines.length === expected) return lines;
    const restored = beforeEditing(lines, shape, isLast);
    if (restored && isPlausible(restored, shape)) return restored;
    const damagedAt = lines.findIndex((bytes) => !isSound(bytes));
    if (damagedAt === expected) {
      this.report(lineNumber + 1 + damagedAt, NO_EPOCH_LINE);
      return lines.slice(0, expected);
    }
    const reason = `the epoch of line ${lineNumber} has ${lines.length} lines, not ${expected}, and is skipped`;
    if (isLast && lines.length < expected) this.report(lineNumber + lines.length, CUT_SHORT);
    else this.report(lineNumber + 1 + damagedAt, reason);
    return null;
  }
}
