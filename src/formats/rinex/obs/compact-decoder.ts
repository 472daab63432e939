import type { SatelliteId } from "../../../gnss/satellites.ts";
import { latin1Text, SPACE } from "../../io/encoding.ts";
import type { Reporter } from "../../io/source.ts";
import { Arcs, patchText } from "./compact-arcs.ts";
import { type EpochLine, POWER_FAILURE, parseEpochLine, satelliteFields, satelliteIn } from "./epoch-line.ts";
import type { ObservationHeader } from "./header.ts";
import { CUT_SHORT } from "./plain-body.ts";
import { RINEX2_LAYOUT } from "./rinex2-body.ts";

export const RINEX3_LIST_START = 41;
/** The one problem that loses nothing. */
export const NO_LINE_END = "the line has no line end, so its last number may be cut short";
const MAX_EPOCH_BYTES = 1024;
/** An order, "&", 14 characters of a number, a blank and two flags. */
const MAX_COLUMN_BYTES = 19;

export interface CompactEpoch extends EpochLine {
  /** The whole epoch line, with every satellite listed on it. */
  readonly text: string;
  readonly fields: readonly string[];
  /** Written in full, which restarts every arc. */
  readonly isFull: boolean;
}

export interface SatelliteArcs {
  /** As the epoch line writes it. */
  readonly field: string;
  readonly id: SatelliteId | null;
  readonly arcs: Arcs;
}

export interface DecodedEpoch {
  readonly epoch: CompactEpoch;
  readonly lineNumber: number;
  /** In units of the last decimal that RINEX gives it. NaN if there is none. */
  readonly clockOffset: number;
  /** The five further decimals of the second that RINEX 4.02 allows, or blank. */
  readonly picoseconds: string;
  /** Valid until the next epoch. */
  readonly tracks: readonly SatelliteArcs[];
}

/** Turns decoded epochs into numbers or into text. */
export interface CompactSink {
  /** The columns whose values are needed, or null for all. */
  columnsRead(id: SatelliteId | null): readonly number[] | null;
  epoch(decoded: DecodedEpoch): void;
  /** An event's epoch line, then each of its other lines. */
  eventLine?(bytes: Uint8Array): void;
  headerChanged?(): void;
}

/** Keeps the arcs of a Hatanaka file, and advances them by one epoch's lines at a time. */
export class CompactDecoder {
  /** While epochs' dates are unconfirmed, their arcs are advanced but nothing is passed on. */
  isResyncing = false;
  private readonly header: ObservationHeader;
  private readonly sink: CompactSink;
  private readonly report: Reporter;
  private readonly clock = new Arcs(1, null);
  private areArcsLost = false;
  private picoseconds = "";
  private fields: readonly string[] = [];
  private tracks: readonly SatelliteArcs[] = [];

  constructor(header: ObservationHeader, sink: CompactSink, report: Reporter) {
    this.header = header;
    this.sink = sink;
    this.report = report;
  }

  /** Reads an epoch line, in full or as changes to `previous`. Null if the result is no sound epoch line. */
  parseEpoch(bytes: Uint8Array, previous: CompactEpoch | null | undefined): CompactEpoch | null {
    if (bytes.length > MAX_EPOCH_BYTES) return null;
    const text = patchText(previous?.text ?? "", bytes).trimEnd();
    const line = parseEpochLine(text, this.header);
    if (!line) return null;
    const isFull = !previous;
    if (line.flag > POWER_FAILURE) return isFull ? { ...line, text, fields: [], isFull } : null;
    const start = this.header.version < 3 ? RINEX2_LAYOUT.listStart : RINEX3_LIST_START;
    const list = text.slice(start);
    const isSameList = previous?.count === line.count && previous.text.slice(start) === list;
    const fields = isSameList ? previous.fields : satelliteFields(list, line.count);
    if (!fields || (!isSameList && new Set(fields).size < fields.length)) return null;
    return { time: line.time, flag: line.flag, count: line.count, text, fields, isFull };
  }

  /**
   * Decodes the clock line and the satellites' lines, and tells whether they were what they were taken for.
   * A malformed line costs only its satellite if `mayContain`; otherwise it may mark where epochs were lost.
   */
  decode(epoch: CompactEpoch, lines: readonly Uint8Array[], lineNumber: number, mayContain: boolean): boolean {
    const isSound = this.advance(epoch, lines, lineNumber, mayContain);
    if (isSound) this.emit(epoch, lineNumber);
    return isSound;
  }

  /**
   * The last epoch of a file with no final line end, which an editor may have dropped or a cut may have taken.
   * The epoch is kept if its last line has as many fields as before; then only its very last number may be cut short.
   */
  decodeUnterminated(epoch: CompactEpoch, lines: readonly Uint8Array[], lineNumber: number): void {
    const filledBefore = this.tracks.find(({ field }) => field === epoch.fields.at(-1))?.arcs.lastFilled;
    const last = this.advance(epoch, lines, lineNumber, false) ? this.tracks.at(-1)?.arcs : undefined;
    const isWhole = last?.changedFlags;
    const hasAllFields = last !== undefined && last.lastFilled >= (filledBefore ?? last.flags.length / 2 - 1);
    if (!isWhole) this.report(lineNumber + lines.length, hasAllFields ? NO_LINE_END : CUT_SHORT);
    if (isWhole || hasAllFields) this.emit(epoch, lineNumber);
  }

  loseAll(): void {
    this.clock.lose();
    this.areArcsLost = true;
  }

  private advance(epoch: CompactEpoch, lines: readonly Uint8Array[], lineNumber: number, mayContain: boolean): boolean {
    this.listTracks(epoch);
    if (this.areArcsLost && !epoch.isFull) for (const { arcs } of this.tracks) arcs.lose();
    this.areArcsLost = false;
    if (!this.advanceClock(lines[0])) {
      if (!mayContain || lines[0].length > 2 * MAX_COLUMN_BYTES) return false;
      this.clock.lose();
      this.report(lineNumber + 1, "the clock offset is damaged, and is lost until the file next restarts it");
    }
    for (let index = 0; index < this.tracks.length; index++) {
      const { field, arcs } = this.tracks[index];
      const fault = arcs.advance(lines[index + 1]);
      if (this.header.version < 3) arcs.blankFlagsOfMissing();
      if (!fault) continue;
      const mayHideLines = lines[index + 1].length > MAX_COLUMN_BYTES * (arcs.flags.length / 2);
      if (fault === "orphan" || mayHideLines || !mayContain) return false;
      arcs.lose();
      this.report(
        lineNumber + 2 + index,
        `the line of ${field} is damaged, and its values are lost until they restart`,
      );
    }
    return true;
  }

  private advanceClock(bytes: Uint8Array): boolean {
    const blankAt = bytes.indexOf(SPACE);
    if (blankAt < 0) return !this.clock.advance(bytes);
    const changes = bytes.subarray(blankAt + 1);
    if (this.header.version < 4 || !/^[\d &]{1,5}$/.test(latin1Text(changes))) return false;
    this.picoseconds = patchText(this.picoseconds, changes);
    return !this.clock.advance(bytes.subarray(0, blankAt));
  }

  /** A satellite keeps its arcs only while it is in every epoch. */
  private listTracks({ fields, isFull }: CompactEpoch): void {
    if (fields === this.fields && !isFull) return;
    const old = new Map(isFull ? [] : this.tracks.map((track) => [track.field, track]));
    this.fields = fields;
    this.tracks = fields.map((field) => {
      const id = satelliteIn(field, this.header);
      return (
        old.get(field) ?? {
          field,
          id,
          arcs: new Arcs(this.header.declaredColumns(field[0]), this.sink.columnsRead(id)),
        }
      );
    });
  }

  private emit(epoch: CompactEpoch, lineNumber: number): void {
    const { tracks, picoseconds } = this;
    if (!this.isResyncing)
      this.sink.epoch({ epoch, lineNumber, clockOffset: this.clock.value(0), picoseconds, tracks });
  }
}
