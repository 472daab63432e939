import type { SatelliteObservations } from "../../../gnss/observations.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { latin1Text } from "../../io/encoding.ts";
import type { Reporter } from "../../io/source.ts";
import type { EpochCollector, Layout } from "./collector.ts";
import { CYCLE_SLIPS, type EpochLine, isEvent, NEW_SITE, parseEpochLine } from "./epoch-line.ts";
import { FIELD_WIDTH, indicatorAt, thousandthsAt } from "./fields.ts";
import { headerText, type ObservationHeader } from "./header.ts";
import type { BodyReader } from "./walk.ts";

/** An epoch line and the lines up to the next one. */
export interface PlainRecord {
  readonly epoch: EpochLine;
  readonly text: string;
  readonly lineNumber: number;
  readonly lines: Uint8Array[];
}

/** Where a satellite's observations stand: on `lines[first]` from column `offset`, and `perLine` to a line. */
export interface Placement {
  readonly lines: readonly Uint8Array[];
  readonly first: number;
  readonly offset: number;
  readonly perLine: number;
}

export const CUT_SHORT = "the file ends inside an epoch, which is skipped";
export const NO_EPOCH_LINE = "this is no epoch line; what follows is skipped up to the next one";
/** Past this many lines the epoch lines that should part them are lost, and the rest is not worth holding. */
const MAX_RECORD_LINES = 8192;
export const NO_BYTES = new Uint8Array(0);

/**
 * What the bodies of RINEX 2 and 3 share. Records are cut at whatever looks like an epoch line, not by their counts,
 * so damage costs only the record that it is in.
 */
export abstract class PlainBody implements BodyReader {
  /** Called for each satellite that was read soundly, for those who rewrite its values in place. */
  onSatellite?: (id: SatelliteId, place: Placement, epoch: EpochLine) => void;
  protected readonly header: ObservationHeader;
  protected readonly collector: EpochCollector;
  protected readonly report: Reporter;
  private record: PlainRecord | null = null;
  private isSkipping = false;

  constructor(header: ObservationHeader, collector: EpochCollector, report: Reporter) {
    this.header = header;
    this.collector = collector;
    this.report = report;
  }

  /** A quick test that no line of observations passes. */
  protected abstract mayOpenRecord(bytes: Uint8Array): boolean;

  /** The satellites of a record, or null if it is lost. Unless `isKept`, only losses of lock need be read. */
  protected abstract readRecord(record: PlainRecord, isKept: boolean, isLast: boolean): SatelliteObservations[] | null;

  get isInEvent(): boolean {
    const { record } = this;
    return record !== null && isEvent(record.epoch) && record.lines.length < record.epoch.count;
  }

  line(bytes: Uint8Array, lineNumber: number): void {
    if (this.mayOpenRecord(bytes) && this.openRecord(latin1Text(bytes.subarray(0, 100)), lineNumber)) return;
    const { record } = this;
    if (record && isEvent(record.epoch)) {
      this.readEventLine(record, bytes, lineNumber);
    } else if (record && record.lines.length < MAX_RECORD_LINES) {
      record.lines.push(bytes);
    } else if (!record && bytes.length > 0 && !this.isSkipping) {
      this.report(lineNumber, NO_EPOCH_LINE);
      this.isSkipping = true;
    }
  }

  end(): void {
    this.closeRecord(true);
  }

  /** The satellite's wanted observations, or null if one is malformed. */
  protected readSatellite(
    id: SatelliteId,
    layout: Layout,
    place: Placement,
    epoch: EpochLine,
  ): SatelliteObservations | null {
    const { columns, divisors } = layout;
    const { lines, first, offset, perLine } = place;
    const values = layout.blank.slice();
    let indicators: number[] | null = null;
    for (let slot = 0; slot < columns.length; slot++) {
      const bytes = lines[first + ((columns[slot] / perLine) | 0)];
      const at = offset + FIELD_WIDTH * (columns[slot] % perLine);
      const thousandths = thousandthsAt(bytes, at);
      const indicator = indicatorAt(bytes, at);
      if (Number.isNaN(thousandths + indicator)) return null;
      // RINEX writes a missing observation as blank or as zero.
      if (thousandths !== 0) values[slot] = thousandths / divisors[slot];
      if (indicator !== 0) {
        indicators ??= layout.unflagged.slice();
        indicators[slot] = indicator;
      }
    }
    this.onSatellite?.(id, place, epoch);
    return this.collector.satellite(id, layout, values, indicators);
  }

  protected readLockLosses(id: SatelliteId, { columns, types }: Layout, place: Placement): void {
    const { lines, first, offset, perLine } = place;
    for (let slot = 0; slot < columns.length; slot++) {
      const bytes = lines[first + ((columns[slot] / perLine) | 0)];
      if (indicatorAt(bytes, offset + FIELD_WIDTH * (columns[slot] % perLine)) & 1) {
        this.collector.noteLockLost(id, types[slot]);
      }
    }
  }

  private readEventLine({ epoch, lines }: PlainRecord, bytes: Uint8Array, lineNumber: number): void {
    if (bytes.length === 0) return;
    const text = headerText(bytes);
    this.header.read(text);
    // Writers miscount these lines, so the count only tells from where a line needs a label.
    if (lines.length < epoch.count) lines.push(NO_BYTES);
    else if (!/[A-Z]{3}/.test(text)) {
      this.closeRecord(false);
      this.line(bytes, lineNumber);
    }
  }

  private openRecord(text: string, lineNumber: number): boolean {
    const epoch = text.endsWith("COMMENT") ? null : parseEpochLine(text, this.header);
    if (!epoch) return false;
    this.closeRecord(false);
    if (epoch.flag === NEW_SITE) this.header.leaveSite();
    this.record = { epoch, text, lineNumber, lines: [] };
    this.isSkipping = false;
    return true;
  }

  private closeRecord(isLast: boolean): void {
    const { record, collector } = this;
    this.record = null;
    if (!record || record.epoch.flag === CYCLE_SLIPS) return;
    if (isEvent(record.epoch)) {
      this.header.finish();
      collector.useHeader(this.header);
      return;
    }
    const isKept = collector.admit(record.epoch);
    const satellites = this.readRecord(record, isKept, isLast);
    if (satellites && isKept) collector.add(record.epoch, record.lineNumber, satellites);
  }
}
