// The blob's sections of range corrections. docs/reference/blob.md has the layout.
import type { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import type { KeplerEphemeris } from "../../../gnss/ephemeris.ts";
import { addSeconds, type GpsTime } from "../../../gnss/time.ts";
import type { OrbitVector, RangeCorrections, SatelliteCorrection } from "../../../ranges/corrections.ts";
import type { IssueOffset } from "../../../ranges/issue-offsets.ts";
import type { Polynomials } from "../../../ranges/polynomials.ts";
import { isSameEphemeris, isStorable, readEphemeris, readId, writeEphemeris, writeId } from "./orbit-codec.ts";
import { within } from "./within.ts";

const SOURCES = ["network", "ssr"] as const;
const STEP_M = 0.001;
/** A coefficient of tᵏ is stored in steps of `STEP_M` per this to the k. */
const TIME_UNIT_S = 1024;
const WALK_STEP_M_PER_ROOT_S = 1e-4;
const MAX_COEFFICIENTS = 3;
/** 1000 km. It keeps the answers finite. */
const MAX_STEPS = 1e9;
const MAX_OFFSET_S = 1e6;

const writeMeters = (writer: ByteWriter, meters: number): ByteWriter =>
  writer.signedVarint(Math.round(meters / STEP_M));
const readMeters = (reader: ByteReader): number =>
  STEP_M * within(reader, reader.signedVarint(), -MAX_STEPS, MAX_STEPS, "a range correction");
const readSeconds = (reader: ByteReader): number =>
  within(reader, reader.signedVarint(), -MAX_OFFSET_S, MAX_OFFSET_S, "a correction's time");

function writePolynomials(writer: ByteWriter, { time, spanS, clockM, orbitM }: Polynomials, issued: GpsTime): void {
  writer.signedVarint(Math.round(time - issued)).varint(Math.round(spanS));
  writer.u8(clockM.length + 16 * orbitM.length);
  for (const [k, term] of clockM.entries()) writeMeters(writer, term * TIME_UNIT_S ** k);
  for (const [k, vector] of orbitM.entries()) for (const term of vector) writeMeters(writer, term * TIME_UNIT_S ** k);
}

function readPolynomials(reader: ByteReader, issued: GpsTime): Polynomials {
  const time = addSeconds(issued, readSeconds(reader));
  const spanS = within(reader, reader.varint(), 0, MAX_OFFSET_S, "a correction's span");
  const counts = reader.u8();
  const [clocks, orbits] = [counts & 15, counts >> 4].map((n) => within(reader, n, 0, MAX_COEFFICIENTS, "a degree"));
  const term = (k: number): number => readMeters(reader) / TIME_UNIT_S ** k;
  const clockM = Array.from({ length: clocks }, (_, k) => term(k));
  const orbitM = Array.from({ length: orbits }, (_, k): OrbitVector => [term(k), term(k), term(k)]);
  return { time, spanS, clockM, orbitM };
}

/** The sum over k of L[row][k] · L[column][k], for a lower triangle stored by rows. */
function rowProduct(factor: readonly number[], row: number, column: number, terms: number): number {
  let sum = 0;
  for (let k = 0; k < terms; k++) sum += factor[(row * (row + 1)) / 2 + k] * factor[(column * (column + 1)) / 2 + k];
  return sum;
}

/** The row and the column of each term of a lower triangle. */
const ROWS = [0, 1, 1, 2, 2, 2, 3, 3, 3, 3];
const COLUMNS = [0, 0, 1, 0, 1, 2, 0, 1, 2, 3];

/** The Cholesky factor, since a rounded factor still gives a valid covariance. */
function factorOf(covarianceM2: readonly number[]): number[] {
  const factor: number[] = [];
  for (const [at, row] of ROWS.entries()) {
    const column = COLUMNS[at];
    const restM2 = covarianceM2[at] - rowProduct(factor, row, column, column);
    factor.push(
      row === column ? Math.sqrt(Math.max(STEP_M ** 2, restM2)) : restM2 / factor[(column * (column + 3)) / 2],
    );
  }
  return factor;
}

/** `held` are the ephemerides of the other sections, to which a correction refers by number. */
export function writeRanges(
  writer: ByteWriter,
  { epoch, satellites }: RangeCorrections,
  issued: GpsTime,
  held: readonly KeplerEphemeris[],
): void {
  writer.signedVarint(Math.round(epoch - issued));
  for (const correction of satellites) {
    const { ephemeris, biasesM } = correction;
    if (!isStorable(ephemeris)) continue;
    const number = held.findIndex((each) => isSameEphemeris(each, ephemeris)) + 1;
    writer.varint(number);
    if (number === 0) writeEphemeris(writer, ephemeris, issued);
    writePolynomials(writer.u8(SOURCES.indexOf(correction.source)), correction, issued);
    for (const meters of [...factorOf(correction.covarianceM2), correction.biasSigmaM]) writeMeters(writer, meters);
    writer.varint(Math.round(correction.clockWalkMPerRootS / WALK_STEP_M_PER_ROOT_S)).u8(Object.keys(biasesM).length);
    for (const [code, biasM] of Object.entries(biasesM)) {
      writeMeters(writer.u8(code.charCodeAt(1)).u8(code.charCodeAt(2)), biasM);
    }
  }
}

function readSatellite(reader: ByteReader, issued: GpsTime, held: readonly KeplerEphemeris[]): SatelliteCorrection {
  const number = within(reader, reader.varint(), 0, held.length, "an ephemeris's number");
  const ephemeris = number === 0 ? readEphemeris(reader, issued) : held[number - 1];
  const source = SOURCES[within(reader, reader.u8(), 0, SOURCES.length - 1, "a correction's source")];
  const polynomials = readPolynomials(reader, issued);
  const factor = ROWS.map(() => readMeters(reader));
  const covarianceM2 = ROWS.map((row, at) => rowProduct(factor, row, COLUMNS[at], COLUMNS[at] + 1));
  const biasSigmaM = readMeters(reader);
  const clockWalkMPerRootS = WALK_STEP_M_PER_ROOT_S * within(reader, reader.varint(), 0, MAX_STEPS, "a clock's noise");
  const biasesM: Record<string, number> = {};
  for (let left = reader.u8(); left > 0; left--) {
    biasesM[`C${String.fromCharCode(reader.u8(), reader.u8())}`] = readMeters(reader);
  }
  return { ephemeris, source, ...polynomials, biasesM, biasSigmaM, covarianceM2, clockWalkMPerRootS };
}

export function readRanges(reader: ByteReader, issued: GpsTime, held: readonly KeplerEphemeris[]): RangeCorrections {
  const epoch = addSeconds(issued, readSeconds(reader));
  const satellites: SatelliteCorrection[] = [];
  while (reader.remaining > 0) satellites.push(readSatellite(reader, issued, held));
  return { epoch, satellites };
}

export function writeIssueOffset(writer: ByteWriter, offset: IssueOffset, issued: GpsTime): void {
  writePolynomials(writeId(writer, offset.id).varint(offset.issue), offset, issued);
}

export function readIssueOffset(reader: ByteReader, issued: GpsTime): IssueOffset {
  return { id: readId(reader), issue: reader.varint(), ...readPolynomials(reader, issued) };
}
