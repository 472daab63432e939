import { concatBytes } from "../../formats/io/bytes.ts";
import { writeText } from "../../formats/rtcm/message-writers.ts";
import { textMessages } from "../../formats/rtcm2/messages.ts";
import { Rtcm2Writer } from "../../formats/rtcm2/writer.ts";
import { distanceM, type Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { DelaySource, EpochCorrections } from "./delays.ts";
import {
  correctionsFor,
  FIRST_STATION_NUMBER,
  type RtcmFormat,
  rtcm2Messages,
  rtcm3Frames,
  warningsOf,
  whyNoSatellites,
} from "./encode.ts";

/** Rays are traced this often. In between, the delays are extrapolated at their rates. */
const TRACE_EVERY_S = 10;
/** A receiver this far from the station gets a new one. Either distance is worth about 3 cm at the zenith. */
const MOVE_ALONG_M = 5000;
const MOVE_UP_M = 100;
/** RTCM 2 has ten bits for it. */
const LAST_STATION_NUMBER = 1023;

/**
 * One receiver's corrections, epoch after epoch.
 * @example port.write(stream.next(client.heldFor(stream.site, time), time))
 */
export class RtcmStream {
  /** The latest text messages. */
  remarks: readonly string[] = [];
  /** Texts to send beside the stream's own. */
  notices: readonly string[] = [];
  private readonly words = new Rtcm2Writer();
  private stationNumber = FIRST_STATION_NUMBER;
  private corrections: EpochCorrections | null = null;

  constructor(
    readonly format: RtcmFormat,
    private station: Site,
  ) {}

  /** The station's position. */
  get site(): Site {
    return this.station;
  }

  /** Updates the receiver's position. A new station resets a receiver, so it moves only past 5 km or 100 m of height. */
  follow(receiver: Site): void {
    const isNear = distanceM(receiver.positionM, this.station.positionM) < MOVE_ALONG_M;
    if (isNear && Math.abs(receiver.heightM - this.station.heightM) < MOVE_UP_M) return;
    this.station = receiver;
    this.stationNumber = (this.stationNumber % LAST_STATION_NUMBER) + 1;
    this.corrections = null;
  }

  /**
   * The station's position and any texts come with the first epoch, and then every ten seconds. While no satellite
   * can be used there are only texts, which say why.
   */
  next(evaluator: DelaySource, time: GpsTime): Uint8Array {
    const { format, stationNumber } = this;
    const held = this.corrections && Math.abs(time - this.corrections.time) < TRACE_EVERY_S ? this.corrections : null;
    const corrections = held ?? correctionsFor(evaluator, this.station, time, format);
    this.corrections = corrections;
    const isEmpty = corrections.delays.length === 0;
    if (!held)
      this.remarks = isEmpty
        ? [`no corrections: ${whyNoSatellites(evaluator, format)}`]
        : [...warningsOf(corrections), ...this.notices];
    if (isEmpty) return concatBytes(held ? [] : this.remarks.map((remark) => this.text(remark, time)));
    const header = { stationNumber, withPosition: !held, notices: this.notices };
    if (format.version === 3) return rtcm3Frames(corrections, time, format, header);
    return this.words.write(rtcm2Messages(corrections, time, header), time, stationNumber);
  }

  /** A message for the user, of at most 127 ASCII characters. It must be sent: RTCM 2's parity runs on through it. */
  text(text: string, time: GpsTime): Uint8Array {
    if (this.format.version === 3) return writeText(text, time, this.stationNumber);
    return this.words.write(textMessages(text), time, this.stationNumber);
  }
}
