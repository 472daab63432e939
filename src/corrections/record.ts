// The binary forms of answers, for small receivers. docs/reference/api-formats.md has the layouts, and
// examples/decode-record.c reads them.
import { ByteWriter } from "../formats/io/bytes.ts";
import { prnOf } from "../gnss/satellites.ts";
import type { GpsTime } from "../gnss/time.ts";
import {
  type Corrections,
  SATELLITE_STATUSES,
  type SatelliteCorrection,
  type SatelliteStatus,
  SOURCES,
} from "./answer.ts";
import type { CorrectionsQuery } from "./query.ts";
import { WARNING_CODES } from "./warnings.ts";

/** "SW" and "ST", read as little-endian numbers. */
const MAGIC = { record: 0x5753, series: 0x5453 } as const;
/** Readers of one version refuse the later ones, so the oldest that can hold an answer is the default. */
const VERSION = { delays: 1, remainders: 2, full: 3, series: 1 } as const;
const FLAG = {
  hasGrid: 1,
  simulated: 2,
  disturbed: 4,
  hasTiming: 8,
  mobile: 16,
  applied: 32,
  ranges: 64,
  fallback: 128,
} as const;
/** Code 0 is a direction with no id. */
const SYSTEMS = " GECRJIS";
const RANGE_SOURCES = [undefined, "network", "ssr"];
const MAX_DELAY_MM = 2 ** 20 - 1;
const MAX_SIGNED_DELAY_MM = 2 ** 19 - 1;
const MAX_SIGMA_CM = 2 ** 12 - 1;
const MAX_I16 = 2 ** 15 - 1;
const NO_RATE = -(2 ** 15);
const MAX_U16 = 2 ** 16 - 1;
const MAX_I32 = 2 ** 31 - 1;

const within = (value: number, most: number): number => Math.max(-most, Math.min(most, Math.round(value)));
/** A sigma is rounded up, so that it is never understated. */
const sigmaSteps = (sigma: number, most: number, perUnit = 100): number =>
  Math.min(most, Math.ceil(sigma * perUnit - 1e-9));

/** Versions 1 and 2 have five statuses, which tell whether there is a delay and whether it counts. */
function olderStatus({ status, delayMeters }: SatelliteCorrection): SatelliteStatus {
  if (status === "contradicted") return delayMeters === null ? "unknown" : "unhealthy";
  return status === "unused" ? "below-mask" : status;
}

function writeSatellite(writer: ByteWriter, satellite: SatelliteCorrection, version: number): void {
  const { id, source, delayMeters, sigmaMeters, rateMetersPerSecond: rate } = satellite;
  const status = version === VERSION.full ? satellite.status : olderStatus(satellite);
  const system = id ? SYSTEMS.indexOf(id[0]) : 0;
  writer.u8(system | (SATELLITE_STATUSES.indexOf(status) << 3) | ((source ? SOURCES.indexOf(source) : 0) << 6));
  writer.u8(id ? prnOf(id) : 0).i16(rate === null ? NO_RATE : within(rate * 1e5, MAX_I16));
  const mostMm = version === VERSION.delays ? MAX_DELAY_MM : MAX_SIGNED_DELAY_MM;
  // The mask leaves a negative number in two's complement.
  const delayBits = within((delayMeters ?? 0) * 1000, mostMm) & MAX_DELAY_MM;
  writer.u32(delayBits + sigmaSteps(sigmaMeters ?? 0, MAX_SIGMA_CM) * 2 ** 20);
}

function writeRange(writer: ByteWriter, { range }: SatelliteCorrection): void {
  writer
    .i32(within((range?.correctionMeters ?? 0) * 1000, MAX_I32))
    .u16(sigmaSteps(range?.sigmaMeters ?? 0, MAX_U16, 1000));
  writer.u16((range?.issue ?? 0) | (RANGE_SOURCES.indexOf(range?.source) << 14));
}

function writeTiming(writer: ByteWriter, { timing }: Corrections): void {
  writer.i32(within((timing?.correctionNs ?? 0) * 1000, MAX_I32)).u16(sigmaSteps(timing?.sigmaNs ?? 0, MAX_U16));
}

function shiftM({ timing }: Corrections): number[] {
  const { east = 0, north = 0, up = 0 } = timing?.positionShiftMeters ?? {};
  return [east, north, up];
}

const answerFlags = ({ grid, timing }: Corrections): number =>
  (grid ? FLAG.hasGrid : 0) |
  (grid?.simulated ? FLAG.simulated : 0) |
  (grid?.disturbed ? FLAG.disturbed : 0) |
  (timing ? FLAG.hasTiming : 0) |
  (timing?.mode === "mobile" ? FLAG.mobile : 0);

const fallbackFlag = ({ warningCodes }: Corrections): number => (warningCodes.includes("fallback") ? FLAG.fallback : 0);

const queryFlags = ({ applied, ranges }: CorrectionsQuery): number =>
  (applied === "klobuchar" ? FLAG.applied : 0) | (ranges ? FLAG.ranges : 0);

const warningBits = ({ warningCodes }: Corrections): number =>
  warningCodes.reduce((bits, code) => bits | (1 << Object.keys(WARNING_CODES).indexOf(code)), 0);

function header(answer: Corrections, time: GpsTime, version: number, flags: number): ByteWriter {
  const writer = new ByteWriter().u16(MAGIC.record).u8(version);
  writeTiming(writer.u8(answerFlags(answer) | flags).u32(Math.round(time)), answer);
  writer.u16(Math.max(0, within(answer.grid?.ageSeconds ?? 0, MAX_U16))).u16(answer.satellites.length);
  return writer.u16(answer.timing?.satellitesUsed ?? 0);
}

/** Version 1, or 2 for what remains after an applied model: 24 bytes, and 8 for each satellite. */
export function encodeRecord(answer: Corrections, time: GpsTime): Uint8Array {
  const version = answer.applied ? VERSION.remainders : VERSION.delays;
  const writer = header(answer, time, version, 0);
  for (const satellite of answer.satellites) writeSatellite(writer, satellite, version);
  return writer.checksum().finish();
}

/** Version 3, which adds the position shift, warnings and ranges: 40 bytes, and 8 or 16 for each satellite. */
export function encodeFullRecord(answer: Corrections, query: CorrectionsQuery): Uint8Array {
  const { disturbance } = answer;
  const writer = header(answer, query.time, VERSION.full, queryFlags(query) | fallbackFlag(answer));
  for (const axisM of shiftM(answer)) writer.i32(within(axisM * 1000, MAX_I32));
  writer.u16(disturbance === null ? MAX_U16 : within(disturbance * 100, MAX_U16 - 1)).u16(warningBits(answer));
  for (const satellite of answer.satellites) {
    writeSatellite(writer, satellite, VERSION.full);
    if (query.ranges) writeRange(writer, satellite);
  }
  return writer.checksum().finish();
}

/** Timing corrections `stepS` apart from the query's time: 20 bytes, and 7 for each, or 13 with a position shift. */
export function encodeTimingSeries(
  answers: readonly Corrections[],
  query: CorrectionsQuery,
  stepS: number,
): Uint8Array {
  const isMobile = query.mode === "mobile";
  const writer = new ByteWriter().u16(MAGIC.series).u8(VERSION.series);
  writer.u8(queryFlags(query) | (isMobile ? FLAG.mobile : 0)).u32(Math.round(query.time));
  writer.u32(stepS).u16(answers.length);
  writer.u16(answers.reduce((bits, answer) => bits | warningBits(answer), 0));
  for (const answer of answers) {
    writeTiming(writer.u8(answerFlags(answer) | fallbackFlag(answer)), answer);
    if (isMobile) for (const axisM of shiftM(answer)) writer.i16(within(axisM * 100, MAX_I16));
  }
  return writer.checksum().finish();
}
