import type { SatelliteObservations } from "../../../gnss/observations.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { latin1Text } from "../../io/encoding.ts";
import { LIMITS } from "../../io/limits.ts";
import { EPOCH_MARK, isSatelliteField, satelliteIn } from "./epoch-line.ts";
import { FIELD_WIDTH, holdsObservations } from "./fields.ts";
import { CUT_SHORT, PlainBody, type PlainRecord } from "./plain-body.ts";

const ID_WIDTH = 3;
const TWICE = "comes twice in one epoch";
const END_MARK = "END OF FILE";

/** The body of RINEX 3 and 4: one line for each satellite, which names it. */
export class Rinex3Body extends PlainBody {
  private readonly reportedSystems = new Set<string>();

  protected mayOpenRecord(bytes: Uint8Array): boolean {
    return bytes.length > 0 && bytes[0] === EPOCH_MARK;
  }

  protected readRecord(record: PlainRecord, isKept: boolean, isLast: boolean): SatelliteObservations[] | null {
    const { epoch, lineNumber, lines } = record;
    // BNC closes its files with this line.
    const last = lines.findLastIndex((bytes) => bytes.length > 0);
    if (lines[last]?.length === END_MARK.length && latin1Text(lines[last]) === END_MARK) lines.length = last;
    const lineCount = lines.reduce((count, bytes) => (bytes.length > 0 ? count + 1 : count), 0);
    if (isLast && lineCount < epoch.count) {
      this.report(lineNumber + lines.length, CUT_SHORT);
      return null;
    }
    const satellites: SatelliteObservations[] = [];
    const seen = new Set<SatelliteId>();
    for (let index = 0; index < lines.length; index++) {
      const fault = lines[index].length > 0 && this.readLine(record, index, seen, isKept ? satellites : null);
      if (!fault) continue;
      // If the count is off too, an epoch line may be lost here, and the lines below belong to another time.
      const isContained = lineCount === epoch.count;
      this.report(
        lineNumber + 1 + index,
        `${fault}, and is skipped${isContained ? "" : " with the lines that it puts in doubt"}`,
      );
      // A satellite that comes again too early may not be the first line of that other time.
      if (!isContained) return fault.endsWith(TWICE) && index < epoch.count ? null : satellites;
    }
    // Phones miscount, and each line names its satellite.
    if (lineCount !== epoch.count)
      this.report(lineNumber, `the epoch counts ${epoch.count} satellites but has ${lineCount}`);
    return satellites;
  }

  /** Adds the line's satellite, or returns what is wrong with the line. */
  private readLine(
    { epoch, lines, lineNumber }: PlainRecord,
    index: number,
    seen: Set<SatelliteId>,
    satellites: SatelliteObservations[] | null,
  ): string | null {
    const bytes = lines[index];
    const field = String.fromCharCode(bytes[0], bytes[1], bytes[2]);
    const id = satelliteIn(field, this.header);
    if (!id) return isSatelliteField(field) ? null : "this is neither a sound epoch line nor a satellite's";
    if (seen.has(id)) return `${id} ${TWICE}`;
    seen.add(id);
    const layout = this.collector.layout(id);
    const end = ID_WIDTH + FIELD_WIDTH * layout.columnCount;
    if (bytes.length > end) {
      if (!holdsObservations(bytes, end)) return `the line of ${id} is damaged`;
      if (!this.reportedSystems.has(id[0])) {
        const reason = `${id} has more observations than the ${layout.columnCount} types listed for its system`;
        this.report(lineNumber + 1 + index, `${reason}; here and below, the extra ones are not read`);
      }
      this.reportedSystems.add(id[0]);
    }
    if (layout.types.length === 0) return null;
    const place = { lines, first: index, offset: ID_WIDTH, perLine: LIMITS.typesPerSystem };
    if (!satellites) {
      this.readLockLosses(id, layout, place);
      return null;
    }
    const satellite = this.readSatellite(id, layout, place, epoch);
    if (satellite) satellites.push(satellite);
    return satellite ? null : `the line of ${id} is damaged`;
  }
}
