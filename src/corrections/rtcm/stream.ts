import { concatBytes } from "../../formats/io/bytes.ts";
import { writeText } from "../../formats/rtcm/message-writers.ts";
import { textMessage } from "../../formats/rtcm2/messages.ts";
import { Rtcm2Writer } from "../../formats/rtcm2/writer.ts";
import { distanceM, type Site } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type DelaySource, type EpochCorrections, epochCorrectionsAt } from "./delays.ts";
import {
  FIRST_STATION_NUMBER,
  type RtcmFormat,
  remarksOn,
  rtcm2Messages,
  rtcm3Frames,
  systemsOf,
  whyNoSatellites,
} from "./encode.ts";

/** Rays are traced this often. In between, the delays' rates carry them on. */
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
  /** What the last text messages said. */
  remarks: readonly string[] = [];
  private readonly words = new Rtcm2Writer();
  private stationNumber = FIRST_STATION_NUMBER;
  private sky: EpochCorrections | null = null;

  constructor(
    readonly format: RtcmFormat,
    private station: Site,
  ) {}

  /** Where the station stands. */
  get site(): Site {
    return this.station;
  }

  /** Tells where the receiver is. Receivers start afresh on a new station, so it moves only when left well behind. */
  follow(receiver: Site): void {
    const isNear = distanceM(receiver.positionM, this.station.positionM) < MOVE_ALONG_M;
    if (isNear && Math.abs(receiver.heightM - this.station.heightM) < MOVE_UP_M) return;
    this.station = receiver;
    this.stationNumber = (this.stationNumber % LAST_STATION_NUMBER) + 1;
    this.sky = null;
  }

  /**
   * The station's position and any texts come with the first epoch, and then every ten seconds. While no satellite
   * can be used there are only texts, which say why.
   */
  next(evaluator: DelaySource, time: GpsTime): Uint8Array {
    const { format, stationNumber } = this;
    const held = this.sky && Math.abs(time - this.sky.time) < TRACE_EVERY_S ? this.sky : null;
    const sky = held ?? epochCorrectionsAt(evaluator, this.station, time, systemsOf(format));
    this.sky = sky;
    const isEmpty = sky.delays.length === 0;
    if (!held) this.remarks = isEmpty ? [`no corrections: ${whyNoSatellites(evaluator, format)}`] : remarksOn(sky);
    if (isEmpty) return concatBytes(held ? [] : this.remarks.map((remark) => this.text(remark, time)));
    const sender = { stationNumber, introduce: !held };
    if (format.version === 3) return rtcm3Frames(sky, time, format, sender);
    return this.words.write(rtcm2Messages(sky, time, sender), time, stationNumber);
  }

  /** A message for the user, of at most 90 ASCII characters. It must be sent: RTCM 2's parity runs on through it. */
  text(text: string, time: GpsTime): Uint8Array {
    if (this.format.version === 3) return writeText(text, time, this.stationNumber);
    return this.words.write([textMessage(text)], time, this.stationNumber);
  }
}
