// A base's port may carry UBX and NMEA between its RTCM frames. They are no damage, and UBX gives the date.
import type { GpsTime } from "../../../gnss/time.ts";
import { latin1Text } from "../../io/encoding.ts";
import { ubxDate } from "./dates.ts";
import { isMessage, type UbxMessage, UbxScanner } from "./frames.ts";

const SENTENCE = /\$[A-Z]{4,7},[^$*\r\n]{0,400}\*[0-9A-F]{2}\r?\n/g;
const UNFINISHED_SENTENCE = /\$[^$\n]{0,420}$/;

/** Stands before a `FrameScanner`, which could take bytes of UBX for a damaged frame of its own. */
export class BesideRtcm {
  /** The first that a UBX message gave. */
  date: GpsTime | null = null;
  /** Of whole NMEA sentences. They are passed on, since RTCM's own text may look like one. */
  nmeaBytes = 0;
  private readonly scanner = new UbxScanner();
  private unfinished = "";

  /** The bytes outside sound UBX frames. */
  push(chunk: Uint8Array): Uint8Array[] {
    return this.scanner.push(chunk).flatMap((piece) => this.take(piece));
  }

  end(): Uint8Array[] {
    return this.scanner.end().flatMap((piece) => this.take(piece));
  }

  private take(piece: UbxMessage | Uint8Array): Uint8Array[] {
    if (isMessage(piece)) {
      this.date ??= ubxDate(piece);
      return [];
    }
    const text = this.unfinished + latin1Text(piece);
    for (const [sentence] of text.matchAll(SENTENCE)) this.nmeaBytes += sentence.length;
    this.unfinished = UNFINISHED_SENTENCE.exec(text.slice(-421))?.[0] ?? "";
    return [piece];
  }
}
