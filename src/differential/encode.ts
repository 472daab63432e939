// One epoch of differential corrections as RTCM.
import { SlantwiseError } from "../errors.ts";
import { concatBytes } from "../formats/io/bytes.ts";
import { writeText, writeVirtualPosition } from "../formats/rtcm/message-writers.ts";
import { MsmWriter } from "../formats/rtcm/msm/msm-writer.ts";
import {
  correctionsMessage,
  MAX_CORRECTIONS,
  type RangeCorrection,
  type Rtcm2Message,
  stationMessage,
  textMessage,
} from "../formats/rtcm2/messages.ts";
import { Rtcm2Writer, zCountTime } from "../formats/rtcm2/writer.ts";
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { Site } from "../gnss/frames.ts";
import { prnOf } from "../gnss/satellites.ts";
import { formatUtc, type GpsTime, gpsTime } from "../gnss/time.ts";
import { type DelaySource, delayAtM, type RangeDelay, type Sky, skyAt } from "./delays.ts";
import { virtualEpoch } from "./virtual-station.ts";

export interface Rtcm3Format {
  readonly version: 3;
  /** MSM7 has finer ranges, and Doppler. Default 4. */
  readonly msm?: 4 | 7;
  /** `placeholder` is for programs that take no code without phase, such as RTKLIB. Default `none`. */
  readonly phase?: "none" | "placeholder";
  /** Default both. */
  readonly systems?: "G" | "E" | "GE";
}

/** RTCM 2.3's corrections for GPS, or a virtual station in RTCM 3. */
export type RtcmFormat = { readonly version: 2 } | Rtcm3Format;

/** What an epoch says of the station that sends it. */
export interface Sender {
  readonly stationNumber: number;
  /** Whether the station's position, and the label of simulated data, go with this epoch. */
  readonly introduce: boolean;
}

export const SIMULATED_TEXT = "SIMULATED DATA: these corrections do not describe the real sky";
export const FIRST_STATION_NUMBER = 1;

export const systemsOf = (format: RtcmFormat): string => (format.version === 2 ? "G" : (format.systems ?? "GE"));

export function rtcm2Messages(sky: Sky, time: GpsTime, { introduce }: Sender): Rtcm2Message[] {
  const correction = (delay: RangeDelay, { issue }: KeplerEphemeris): RangeCorrection => ({
    prn: prnOf(delay.id),
    correctionM: -delayAtM(delay, sky, zCountTime(time)),
    rateMS: -delay.rateMS,
    issue,
    sigmaM: delay.sigmaM,
  });
  const delays = sky.delays.slice(0, MAX_CORRECTIONS).sort((a, b) => prnOf(a.id) - prnOf(b.id));
  const changing = delays.flatMap((delay) => (delay.other ? [correction(delay, delay.other)] : []));
  return [
    // First, since gpsd locks on to its opening word, and takes that of a text for another protocol's.
    ...(introduce ? [stationMessage(sky.site.positionM)] : []),
    ...(introduce && sky.simulated ? [textMessage(SIMULATED_TEXT)] : []),
    // No orbit error is in a correction, so it suits both issues. The current one goes last, for those that keep one.
    ...(changing.length > 0 ? [correctionsMessage(changing)] : []),
    correctionsMessage(delays.map((delay) => correction(delay, delay.current))),
  ];
}

export function rtcm3Frames(sky: Sky, time: GpsTime, format: Rtcm3Format, sender: Sender): Uint8Array {
  const { msm = 4, phase } = format;
  const { stationNumber, introduce } = sender;
  // The ranges must be those of the time tag, which counts milliseconds.
  const tagged = gpsTime(Math.round(time * 1000) / 1000);
  const epoch = virtualEpoch(sky, tagged, { doppler: msm === 7, placeholderPhase: phase === "placeholder" });
  return concatBytes([
    ...(introduce ? [writeVirtualPosition(sky.site.positionM, stationNumber)] : []),
    ...(introduce && sky.simulated ? [writeText(SIMULATED_TEXT, time, stationNumber)] : []),
    new MsmWriter(msm, stationNumber).write(epoch),
  ]);
}

/** Why a sky has no delays. */
export function noSatellites({ grid }: DelaySource, time: GpsTime, format: RtcmFormat): SlantwiseError {
  const names = [...systemsOf(format)].map((letter) => (letter === "G" ? "GPS" : "Galileo")).join(" or ");
  const cause = !grid
    ? "there is no grid"
    : grid.ephemerides.length === 0
      ? "the service has read no navigation file"
      : `the grid of ${formatUtc(grid.issued)} has none that is valid for a healthy satellite in view`;
  const reason = `RTCM for ${formatUtc(time)} needs broadcast ephemerides of ${names}, and ${cause}`;
  return new SlantwiseError("missing-data", reason, { field: "time" });
}

/**
 * One epoch that stands alone, with the station's position. Epochs can be joined end to end.
 * Throws `missing-data` where the grid has no broadcast ephemerides for that time.
 * @example rtcmEpoch(new Evaluator(grid), site, time, { version: 3 })
 */
export function rtcmEpoch(source: DelaySource, site: Site, time: GpsTime, format: RtcmFormat): Uint8Array {
  const sky = skyAt(source, site, time, systemsOf(format));
  if (sky.delays.length === 0) throw noSatellites(source, time, format);
  const sender = { stationNumber: FIRST_STATION_NUMBER, introduce: true };
  if (format.version === 3) return rtcm3Frames(sky, time, format, sender);
  return Rtcm2Writer.writeAlone(rtcm2Messages(sky, time, sender), time, sender.stationNumber);
}
