import { Rtcm2Writer } from "../formats/rtcm2/writer.ts";
import { distanceM, type Site } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type DelaySource, type Sky, skyAt } from "./delays.ts";
import { FIRST_STATION_NUMBER, type RtcmFormat, rtcm2Messages, rtcm3Frames, systemsOf } from "./encode.ts";

/** Rays are traced this often. In between, the delays' rates carry them on, to millimetres above 5°. */
const TRACE_EVERY_S = 10;
/** A receiver this far from the station gets a new one. Either distance is worth about 3 cm at the zenith. */
const MOVE_ALONG_M = 5000;
const MOVE_UP_M = 100;
/** RTCM 2 has ten bits for it. */
const LAST_STATION_NUMBER = 1023;

/**
 * One receiver's corrections, epoch after epoch.
 * @example port.write(stream.next(evaluator, gpsNow()))
 */
export class RtcmStream {
  private readonly words = new Rtcm2Writer();
  private stationNumber = FIRST_STATION_NUMBER;
  private sky: Sky | null = null;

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

  /** Empty while the source has no usable satellite. The station's position comes first, and then every ten seconds. */
  next(source: DelaySource, time: GpsTime): Uint8Array {
    const { format, stationNumber } = this;
    const held = this.sky && Math.abs(time - this.sky.time) < TRACE_EVERY_S ? this.sky : null;
    const sky = held ?? skyAt(source, this.station, time, systemsOf(format));
    this.sky = sky;
    if (sky.delays.length === 0) return new Uint8Array(0);
    const sender = { stationNumber, introduce: !held };
    if (format.version === 3) return rtcm3Frames(sky, time, format, sender);
    return this.words.write(rtcm2Messages(sky, time, sender), time, stationNumber);
  }
}
