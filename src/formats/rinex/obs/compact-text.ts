import { ByteWriter } from "../../io/bytes.ts";
import { LF, SPACE } from "../../io/encoding.ts";
import { LIMITS } from "../../io/limits.ts";
import { trimmedEnd } from "../../io/lines.ts";
import { type CompactSink, type DecodedEpoch, RINEX3_LIST_START, type SatelliteArcs } from "./compact-decoder.ts";
import { FIELD_WIDTH, MINUS, POINT, VALUE_WIDTH, ZERO } from "./fields.ts";
import type { ObservationHeader } from "./header.ts";
import { RINEX2_LAYOUT } from "./rinex2-body.ts";

const { fieldsPerLine, satellitesPerLine, listStart, listEnd } = RINEX2_LAYOUT;
const ASCII = new TextEncoder();

/**
 * Writes `scaled` / 10^decimals so that it ends before `end`, over blanks. Like Fortran and CRX2RNX, it puts no zero
 * before the point. A number too wide for the field, which only damage gives, is left out.
 */
function writeFixed(line: Uint8Array, end: number, width: number, decimals: number, scaled: number): void {
  if (!(scaled < 10 ** (width - 1) && scaled > -(10 ** (width - 2)))) return;
  let at = end;
  for (let rest = Math.abs(scaled), place = 0; rest > 0 || place < decimals; place++) {
    const tens = Math.floor(rest / 10);
    line[--at] = ZERO + (rest - 10 * tens);
    if (place === decimals - 1) line[--at] = POINT;
    rest = tens;
  }
  if (scaled < 0) line[at - 1] = MINUS;
}

/** Writes Hatanaka epochs as the RINEX text that they came from. */
export class CompactText implements CompactSink {
  private output = new ByteWriter();
  private readonly line = new Uint8Array(3 + FIELD_WIDTH * LIMITS.typesPerSystem).fill(SPACE);
  private isRinex2 = false;

  useHeader(header: ObservationHeader): void {
    this.isRinex2 = header.version < 3;
  }

  /** The text since the last call. */
  take(): Uint8Array {
    const text = this.output.finish();
    this.output = new ByteWriter();
    return text;
  }

  columnsRead(): null {
    return null;
  }

  eventLine(bytes: Uint8Array): void {
    this.output.bytes(bytes).u8(LF);
  }

  epoch(decoded: DecodedEpoch): void {
    if (this.isRinex2) this.writeRinex2Epoch(decoded);
    else this.writeRinex3Epoch(decoded);
    for (const track of decoded.tracks) this.writeSatellite(track);
  }

  private writeRinex2Epoch({ epoch, clockOffset }: DecodedEpoch): void {
    ASCII.encodeInto(epoch.text.slice(0, listEnd), this.line);
    writeFixed(this.line, 80, 12, 9, clockOffset);
    this.endLine(80);
    for (let first = satellitesPerLine; first < epoch.count; first += satellitesPerLine) {
      ASCII.encodeInto(epoch.fields.slice(first, first + satellitesPerLine).join(""), this.line.subarray(listStart));
      this.endLine(listEnd);
    }
  }

  private writeRinex3Epoch({ epoch, clockOffset, picoseconds }: DecodedEpoch): void {
    ASCII.encodeInto(epoch.text.slice(0, RINEX3_LIST_START), this.line.subarray(0, RINEX3_LIST_START));
    writeFixed(this.line, 56, 15, 12, clockOffset);
    ASCII.encodeInto(picoseconds, this.line.subarray(57));
    this.endLine(62);
  }

  private writeSatellite({ field, arcs }: SatelliteArcs): void {
    const { line } = this;
    const columnCount = arcs.flags.length / 2;
    let at = 0;
    if (!this.isRinex2) for (; at < field.length; at++) line[at] = field.charCodeAt(at);
    for (let column = 0; column < columnCount; column++, at += FIELD_WIDTH) {
      if (this.isRinex2 && at === fieldsPerLine * FIELD_WIDTH) {
        this.endLine(at);
        at = 0;
      }
      writeFixed(line, at + VALUE_WIDTH, VALUE_WIDTH, 3, arcs.value(column));
      line[at + VALUE_WIDTH] = arcs.flags[2 * column];
      line[at + VALUE_WIDTH + 1] = arcs.flags[2 * column + 1];
    }
    this.endLine(at);
  }

  private endLine(length: number): void {
    this.eventLine(this.line.subarray(0, trimmedEnd(this.line, 0, length)));
    this.line.fill(SPACE, 0, length);
  }
}
