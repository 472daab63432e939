// Edits the code and phase of an observation file where they stand, and copies all the rest.
import { SlantwiseError } from "../../errors.ts";
import { metersPerTecu, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { StationInfo } from "../../gnss/observations.ts";
import { carrierHz, type GnssSystem, type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { concatBytes } from "../io/bytes.ts";
import { LF, latin1Text, SPACE } from "../io/encoding.ts";
import { LIMITS } from "../io/limits.ts";
import { type ProblemHandler, type Reporter, reporterFor } from "../io/source.ts";
import { type OpenedFile, wrongFormat } from "../open.ts";
import { unpacked } from "../unpack.ts";
import { headerLine } from "./header.ts";
import { EpochCollector } from "./obs/collector.ts";
import { FIELD_WIDTH, thousandthsAt, VALUE_WIDTH } from "./obs/fields.ts";
import type { Column, ObservationHeader } from "./obs/header.ts";
import type { Placement } from "./obs/plain-body.ts";
import { Rinex2Body } from "./obs/rinex2-body.ts";
import { Rinex3Body } from "./obs/rinex3-body.ts";
import { type BodyReader, type Visitor, walk } from "./obs/walk.ts";

/** What is to be taken out of one satellite's signals. */
export interface RayContent {
  readonly tecu: number;
  /** For a header that does not give it. */
  readonly glonassChannel: number | null;
}

/** The ionosphere as a station sees it. */
export interface Sky {
  /** Called before `rayTo` at each new time. */
  prepare(time: GpsTime): Promise<void>;
  /** Null where it is unknown. */
  rayTo(id: SatelliteId, station: StationInfo, time: GpsTime): RayContent | null;
  /** Lines of up to 60 characters for the header, asked for once the first epochs are corrected. */
  describe(): string[];
}

/** The comment by which a corrected file is known. */
const MARK = "IONOSPHERE REMOVED BY SLANTWISE";
const NOTES = [
  "The first-order delay is out of code and phase on all",
  "bands: process with NO ionosphere model. Doppler and code",
  "biases are unchanged. Code and phase of a satellite whose",
  "direction is unknown are blank.",
];
const LINE_END = Uint8Array.of(LF);
const ENCODER = new TextEncoder();

/** One satellite's record whose delay is still to be removed. */
interface Pending {
  readonly id: SatelliteId;
  readonly time: GpsTime;
  readonly station: StationInfo;
  readonly columns: readonly Column[];
  readonly place: Placement;
}

/** The ionosphere delays code by as many metres as it advances phase. NaN for a band that the system lacks. */
function effectOn(type: string, { id, station }: Pending, ray: RayContent): number {
  // The middle channel is within 0.5% of any other's delay.
  const channel = station.glonassChannels.get(id) ?? ray.glonassChannel ?? 0;
  const frequencyHz = carrierHz(systemOf(id), Number(type[1]), channel) ?? Number.NaN;
  const delayM = ray.tecu * metersPerTecu(frequencyHz);
  return type[0] === "C" ? delayM : (-delayM * frequencyHz) / SPEED_OF_LIGHT_M_S;
}

/** What cannot be corrected is blanked, since a program would take it for corrected. */
function rewrite(pending: Pending, ray: RayContent | null): void {
  const { lines, first, offset, perLine } = pending.place;
  for (const [index, { type, scale }] of pending.columns.entries()) {
    if (!type || (type[0] !== "C" && type[0] !== "L")) continue;
    const bytes = lines[first + Math.floor(index / perLine)];
    const at = offset + FIELD_WIDTH * (index % perLine);
    const thousandths = thousandthsAt(bytes, at);
    if (!thousandths) continue;
    const value = thousandths / 1000 - scale * (ray ? effectOn(type, pending, ray) : Number.NaN);
    const text = value.toFixed(3).padStart(VALUE_WIDTH);
    if (Number.isNaN(value) || text.length > VALUE_WIDTH) bytes.fill(SPACE, at, at + FIELD_WIDTH);
    else for (let column = 0; column < VALUE_WIDTH; column++) bytes[at + column] = text.charCodeAt(column);
  }
}

/** Holds a file's lines until the records in them are corrected. */
class Editor implements Visitor {
  /** Null stands for the comments that are to go in a header. */
  private readonly lines: (Uint8Array | null)[] = [];
  private readonly pending: Pending[] = [];
  /** How many of the lines belong to records that have closed. */
  private closedLines = 0;
  private heldBytes = 0;
  private readonly file: string;
  private readonly report: Reporter;

  constructor(file: string, report: Reporter) {
    this.file = file;
    this.report = report;
  }

  headerLine(bytes: Uint8Array): void {
    if (latin1Text(bytes.subarray(0, MARK.length)) === MARK) {
      throw new SlantwiseError("bad-input", "the ionosphere is already removed from this file", { file: this.file });
    }
    this.lines.push(bytes);
  }

  startBody(header: ObservationHeader): BodyReader {
    const isClosed = /END OF HEADER/i.test(latin1Text(this.lines.at(-1) ?? LINE_END));
    const closing = isClosed ? this.lines.pop() : ENCODER.encode(headerLine("", "END OF HEADER").trimEnd());
    this.lines.push(null, closing as Uint8Array);
    const collector = new EpochCollector({}, () => {});
    collector.useHeader(header);
    const body = new (header.version < 3 ? Rinex2Body : Rinex3Body)(header, collector, this.report);
    // An event can change the types, but not in the middle of an epoch.
    const columnsNow = new Map<GnssSystem, Column[]>();
    body.onSatellite = (id, place, { time }): void => {
      const system = systemOf(id);
      if (!columnsNow.has(system)) columnsNow.set(system, header.columns(system));
      this.pending.push({ id, time, place, station: header.station, columns: columnsNow.get(system) as Column[] });
      [this.closedLines, this.heldBytes] = [this.lines.length, 0];
    };
    return {
      line: (bytes, lineNumber): void => {
        const copy = new Uint8Array(bytes);
        body.line(copy, lineNumber);
        if (this.heldBytes === 0) columnsNow.clear();
        collector.take();
        this.hold(copy, lineNumber);
      },
      end: () => body.end(),
    };
  }

  /** The corrected text of the closed records' lines, or at the end of all that are left. */
  async take(sky: Sky, isEnd: boolean): Promise<Uint8Array> {
    let prepared: GpsTime | undefined;
    for (const pending of this.pending.splice(0)) {
      if (pending.time !== prepared) await sky.prepare(pending.time);
      prepared = pending.time;
      rewrite(pending, sky.rayTo(pending.id, pending.station, pending.time));
    }
    const done = this.lines.splice(0, isEnd ? this.lines.length : this.closedLines);
    this.closedLines = 0;
    const comments = (): string =>
      [MARK, ...sky.describe(), ...NOTES].map((text) => headerLine(text, "COMMENT")).join("");
    return concatBytes(done.flatMap((bytes) => (bytes ? [bytes, LINE_END] : [ENCODER.encode(comments())])));
  }

  private hold(bytes: Uint8Array, line: number): void {
    this.lines.push(bytes);
    this.heldBytes += bytes.length + 1;
    if (this.heldBytes <= LIMITS.damagedRunBytes) return;
    const reason = `no observation could be read in the last ${LIMITS.damagedRunBytes} bytes`;
    throw new SlantwiseError("too-large", reason, { file: this.file, line });
  }
}

/**
 * A RINEX 2, 3 or 4 or Hatanaka file as plain RINEX of the same version, with the sky's delay taken out.
 * Damaged lines go to `onProblem` and are copied as they are. A file that is already corrected is refused.
 */
export async function* removeIonosphere(
  opened: OpenedFile,
  sky: Sky,
  onProblem: ProblemHandler,
): AsyncGenerator<Uint8Array> {
  if (opened.format !== "rinex-obs" && opened.format !== "crinex") {
    await opened.close();
    throw wrongFormat(opened, "a RINEX or Hatanaka observation file");
  }
  const report = reporterFor(opened.name, onProblem);
  const editor = new Editor(opened.name, (line, reason) => report(line, `${reason} (copied uncorrected)`));
  for await (const _ of walk(unpacked(opened, onProblem), report, editor)) yield await editor.take(sky, false);
  yield await editor.take(sky, true);
}
