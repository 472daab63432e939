// One epoch of differential corrections as RTCM.

import { SlantwiseError } from "../../errors.ts";
import { concatBytes } from "../../formats/io/bytes.ts";
import { writeText, writeVirtualPosition } from "../../formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../formats/rtcm/msm/msm-writer.ts";
import {
  correctionsMessage,
  MAX_CORRECTIONS,
  type RangeCorrection,
  type Rtcm2Message,
  stationMessage,
  textMessage,
} from "../../formats/rtcm2/messages.ts";
import { Rtcm2Writer, zCountTime } from "../../formats/rtcm2/writer.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Site } from "../../gnss/frames.ts";
import { prnOf } from "../../gnss/satellites.ts";
import { formatUtc, type GpsTime, gpsTime } from "../../gnss/time.ts";
import type { Source } from "../answer.ts";
import { type DelaySource, delayAtM, type EpochCorrections, epochCorrectionsAt, type RangeDelay } from "./delays.ts";
import { PLACEHOLDER_LOCK_S, virtualEpoch } from "./virtual-station.ts";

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

/** The station part of an epoch. */
export interface StationHeader {
  readonly stationNumber: number;
  /** Whether the station's position, and the texts on where the data come from, go with this epoch. */
  readonly withPosition: boolean;
}

const SIMULATED_TEXT = "SIMULATED DATA: these corrections do not describe the real sky";
export const FIRST_STATION_NUMBER = 1;

export const systemsOf = (format: RtcmFormat): string => (format.version === 2 ? "G" : (format.systems ?? "GE"));

/** What gave the ionosphere's delays, from the highest satellite down. */
export const sourcesOf = ({ delays }: EpochCorrections): Source[] => [...new Set(delays.map(({ source }) => source))];

/** Warnings for the user, which go in text messages since RTCM has no field for them. */
export function warningsOf(corrections: EpochCorrections): string[] {
  const sources = sourcesOf(corrections);
  const isFallback = sources.length > 0 && !sources.includes("tomography");
  return [
    ...(corrections.simulated ? [SIMULATED_TEXT] : []),
    ...(isFallback ? [`no image covers this place and time: the ionosphere is from ${sources.join(" and ")}`] : []),
  ];
}

export function rtcm2Messages(
  corrections: EpochCorrections,
  time: GpsTime,
  { withPosition }: StationHeader,
): Rtcm2Message[] {
  const correction = (delay: RangeDelay, { issue }: KeplerEphemeris): RangeCorrection => ({
    prn: prnOf(delay.id),
    correctionM: -delayAtM(delay, corrections, zCountTime(time)),
    rateMS: -delay.rateMS,
    issue,
    sigmaM: delay.sigmaM,
  });
  const delays = corrections.delays.slice(0, MAX_CORRECTIONS).sort((a, b) => prnOf(a.id) - prnOf(b.id));
  // No orbit error is in a correction, so it suits every issue. A message names a satellite once.
  const rounds: RangeCorrection[][] = [];
  for (const delay of delays) {
    for (const [round, other] of delay.others.entries())
      rounds[round] = [...(rounds[round] ?? []), correction(delay, other)];
  }
  return [
    // First, since gpsd locks on to its opening word, and takes that of a text for another protocol's.
    ...(withPosition ? [stationMessage(corrections.site.positionM), ...warningsOf(corrections).map(textMessage)] : []),
    ...rounds.map(correctionsMessage),
    // The current issues go last, for receivers that keep one correction for each satellite.
    correctionsMessage(delays.map((delay) => correction(delay, delay.current))),
  ];
}

export function rtcm3Frames(
  corrections: EpochCorrections,
  time: GpsTime,
  format: Rtcm3Format,
  header: StationHeader,
): Uint8Array {
  const { msm = 4, phase } = format;
  const { stationNumber, withPosition } = header;
  // The ranges must be those of the time tag, which counts milliseconds.
  const tagged = gpsTime(Math.round(time * 1000) / 1000);
  const epoch = virtualEpoch(corrections, tagged, { doppler: msm === 7, placeholderPhase: phase === "placeholder" });
  return concatBytes([
    ...(withPosition ? [writeVirtualPosition(corrections.site.positionM, stationNumber)] : []),
    ...(withPosition ? warningsOf(corrections).map((text) => writeText(text, time, stationNumber)) : []),
    new MsmWriter(msm, stationNumber, PLACEHOLDER_LOCK_S).write(epoch),
  ]);
}

/** Why an epoch has no delays. It is short enough for a text message. */
export function whyNoSatellites({ grid }: DelaySource, format: RtcmFormat): string {
  if (!grid) return "there is no grid";
  if (grid.ephemerides.length === 0) return "the service has no broadcast ephemerides, which a navigation file gives";
  const names = [...systemsOf(format)].map((letter) => (letter === "G" ? "GPS" : "Galileo")).join(" or ");
  return `no healthy ${names} satellite in view has a valid broadcast ephemeris`;
}

/** Like `epochCorrectionsAt`, but throws `missing-data` if no satellite can be used. */
export function usableCorrections(
  evaluator: DelaySource,
  site: Site,
  time: GpsTime,
  format: RtcmFormat,
): EpochCorrections {
  const corrections = epochCorrectionsAt(evaluator, site, time, systemsOf(format));
  if (corrections.delays.length > 0) return corrections;
  const reason = `no RTCM can be made for ${formatUtc(time)}: ${whyNoSatellites(evaluator, format)}`;
  throw new SlantwiseError("missing-data", reason, { field: "time" });
}

/** One epoch that stands alone, with the station's position. Such epochs can be joined end to end. */
export function encodeEpoch(corrections: EpochCorrections, format: RtcmFormat): Uint8Array {
  const { time } = corrections;
  const header = { stationNumber: FIRST_STATION_NUMBER, withPosition: true };
  if (format.version === 3) return rtcm3Frames(corrections, time, format, header);
  return Rtcm2Writer.writeAlone(rtcm2Messages(corrections, time, header), time, header.stationNumber);
}

/**
 * What `GET /v1/rtcm` answers. Throws `missing-data` where the grid has no broadcast ephemerides for that time.
 * @example rtcmEpoch(await client.evaluatorFor(site, time), site, time, { version: 3 })
 */
export const rtcmEpoch = (evaluator: DelaySource, site: Site, time: GpsTime, format: RtcmFormat): Uint8Array =>
  encodeEpoch(usableCorrections(evaluator, site, time, format), format);
