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
  textMessages,
} from "../../formats/rtcm2/messages.ts";
import { Rtcm2Writer, zCountTime } from "../../formats/rtcm2/writer.ts";
import type { Site } from "../../gnss/frames.ts";
import { prnOf } from "../../gnss/satellites.ts";
import { formatUtc, type GpsTime, gpsTime } from "../../gnss/time.ts";
import type { Source } from "../answer.ts";
import {
  type DelaySource,
  type EpochCorrections,
  epochCorrectionsAt,
  type IssueDelay,
  type RangeDelay,
} from "./delays.ts";
import { PLACEHOLDER_LOCK_S, virtualEpoch } from "./virtual-station.ts";

interface RangesOption {
  /** False leaves out the corrections to the satellites' orbits and clocks. Default true. */
  readonly ranges?: boolean;
}

export type RtcmSystems = "G" | "E" | "C" | "GE" | "GC" | "EC" | "GEC";

export interface Rtcm3Format extends RangesOption {
  readonly version: 3;
  /** MSM7 has finer ranges, and Doppler. Default 4. */
  readonly msm?: 4 | 7;
  /** `placeholder` is for programs that take no code without phase, such as RTKLIB. Default `none`. */
  readonly phase?: "none" | "placeholder";
  /** Of GPS, Galileo and BeiDou. Default GPS and Galileo, or the one of them that has range corrections. */
  readonly systems?: RtcmSystems;
}

/** RTCM 2.3's corrections for GPS, or a virtual station in RTCM 3. */
export type RtcmFormat = ({ readonly version: 2 } & RangesOption) | Rtcm3Format;

/** The station part of an epoch. */
export interface StationHeader {
  readonly stationNumber: number;
  /** Whether the station's position, and the texts on where the data come from, go with this epoch. */
  readonly withPosition: boolean;
  /** To send with the position, beside the epoch's own warnings. */
  readonly notices?: readonly string[];
}

const SIMULATED_TEXT = "SIMULATED DATA: these corrections do not describe the real sky";
export const FIRST_STATION_NUMBER = 1;

export const systemsOf = (format: RtcmFormat): string => (format.version === 2 ? "G" : (format.systems ?? "GE"));

export const correctionsFor = (
  evaluator: DelaySource,
  site: Site,
  time: GpsTime,
  format: RtcmFormat,
): EpochCorrections =>
  epochCorrectionsAt(evaluator, site, time, {
    systems: format.version === 2 ? "G" : format.systems,
    ranges: format.ranges,
  });

const SYSTEM_NAMES: Readonly<Record<string, string>> = { G: "GPS", E: "Galileo", C: "BeiDou" };
const namesOf = (letters: Iterable<string>): string =>
  [...new Set(letters)].map((letter) => SYSTEM_NAMES[letter]).join(" or ");

/** What gave the ionosphere's delays, from the highest satellite down. */
export const sourcesOf = ({ delays }: EpochCorrections): Source[] => [...new Set(delays.map(({ source }) => source))];

/** Warnings for the user, which go in text messages since RTCM has no field for them. */
export function warningsOf(corrections: EpochCorrections): string[] {
  const sources = sourcesOf(corrections);
  const isFallback = sources.length > 0 && !sources.includes("tomography");
  const uncorrected = corrections.delays.filter(({ rangeSource }) => !rangeSource).map(({ id }) => id[0]);
  return [
    ...(corrections.simulated ? [SIMULATED_TEXT] : []),
    ...(isFallback ? [`no image covers this place and time: the ionosphere is from ${sources.join(" and ")}`] : []),
    ...(corrections.lacksRanges ? [`orbits and clocks are not corrected for ${namesOf(uncorrected.sort())}`] : []),
  ];
}

const textsOf = (corrections: EpochCorrections, { notices = [] }: StationHeader): string[] => [
  ...warningsOf(corrections),
  ...notices,
];

export function rtcm2Messages(corrections: EpochCorrections, time: GpsTime, header: StationHeader): Rtcm2Message[] {
  const correction = ({ id, rateMS }: RangeDelay, { ephemeris, delayM, sigmaM }: IssueDelay): RangeCorrection => ({
    prn: prnOf(id),
    correctionM: -(delayM + rateMS * (zCountTime(time) - corrections.time)),
    rateMS: -rateMS,
    issue: ephemeris.issue,
    sigmaM,
  });
  const delays = corrections.delays.slice(0, MAX_CORRECTIONS).sort((a, b) => prnOf(a.id) - prnOf(b.id));
  // A message names a satellite once.
  const rounds: RangeCorrection[][] = [];
  for (const delay of delays) {
    for (const [round, other] of delay.others.entries())
      rounds[round] = [...(rounds[round] ?? []), correction(delay, other)];
  }
  const position = stationMessage(corrections.site.positionM);
  return [
    // First, since gpsd locks on to its opening word, and takes that of a text for another protocol's.
    ...(header.withPosition ? [position, ...textsOf(corrections, header).flatMap(textMessages)] : []),
    ...rounds.map(correctionsMessage),
    // The current issues go last, for receivers that keep one correction for each satellite.
    correctionsMessage(delays.map((delay) => correction(delay, delay))),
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
    ...(withPosition ? textsOf(corrections, header).map((text) => writeText(text, time, stationNumber)) : []),
    new MsmWriter(msm, stationNumber, PLACEHOLDER_LOCK_S).write(epoch),
  ]);
}

/** Why an epoch has no delays. It is short enough for a text message. */
export function whyNoSatellites({ grid }: DelaySource, format: RtcmFormat): string {
  if (!grid) return "there is no grid";
  if (grid.ephemerides.length === 0) return "the service has no broadcast ephemerides, which a navigation file gives";
  const names = namesOf(systemsOf(format));
  return `no healthy ${names} satellite in view has a valid broadcast ephemeris`;
}

/** Like `correctionsFor`, but throws `missing-data` if no satellite can be used. */
export function usableCorrections(
  evaluator: DelaySource,
  site: Site,
  time: GpsTime,
  format: RtcmFormat,
): EpochCorrections {
  const corrections = correctionsFor(evaluator, site, time, format);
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
