// The blob's two sections of orbits. docs/reference/blob.md has the layout.
import type { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import type { KeplerEphemeris } from "../../../gnss/ephemeris.ts";
import type { Ecef } from "../../../gnss/frames.ts";
import { type GnssSystem, prnOf, type SatelliteId, satelliteId } from "../../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../../gnss/time.ts";
import { type CoarseOrbit, isPlausible } from "../coarse-orbit.ts";

const MESSAGES = ["LNAV", "INAV", "FNAV", "D1", "D2"] as const;
const SYSTEMS = "GECRJIS";
const HEALTHY = 0x80;
/** Stored channels are this much higher, so that zero can mean unknown. */
const CHANNEL_OFFSET = 8;
const POSITION_STEP_M = 64;
const VELOCITY_STEP_M_S = 1 / 256;

const semicircles = (exponent: number): number => Math.PI * 2 ** exponent;

/** Each term in steps of its last broadcast bit, the finer of GPS's and Galileo's, so nothing broadcast is lost. */
const TERM_STEPS = {
  issue: 1,
  accuracyM: 0.01,
  clockBiasS: 2 ** -34,
  clockDriftSPerS: 2 ** -46,
  clockDriftRateSPerS2: 2 ** -59,
  groupDelayS: 2 ** -32,
  secondGroupDelayS: 2 ** -32,
  sqrtSemiMajorAxisSqrtM: 2 ** -19,
  eccentricity: 2 ** -33,
  meanAnomalyRad: semicircles(-31),
  meanMotionDeltaRadS: semicircles(-43),
  perigeeRad: semicircles(-31),
  inclinationRad: semicircles(-31),
  inclinationRateRadS: semicircles(-43),
  nodeRad: semicircles(-31),
  nodeRateRadS: semicircles(-43),
  cucRad: 2 ** -29,
  cusRad: 2 ** -29,
  cicRad: 2 ** -29,
  cisRad: 2 ** -29,
  crcM: 2 ** -5,
  crsM: 2 ** -5,
} as const;
type Term = keyof typeof TERM_STEPS;
const TERMS = Object.keys(TERM_STEPS) as Term[];
/** BeiDou's terms have up to seven more bits, and its group delays are decimal. */
const BEIDOU_FINER: Partial<Record<Term, number>> = {
  clockDriftSPerS: 16,
  clockDriftRateSPerS2: 128,
  groupDelayS: 16,
  secondGroupDelayS: 16,
  cucRad: 4,
  cusRad: 4,
  cicRad: 4,
  cisRad: 4,
  crcM: 2,
  crsM: 2,
};
const stepOf = (id: SatelliteId, term: Term): number => TERM_STEPS[term] / ((id[0] === "C" && BEIDOU_FINER[term]) || 1);
/** Far above any broadcast term, and low enough that an orbit made of such terms stays finite. */
const MAX_STEPS = 2 ** 40;

/** Whether the ephemeris section can hold it. */
export function isStorable(ephemeris: KeplerEphemeris): boolean {
  return (
    MESSAGES.some((message) => message === ephemeris.message) &&
    TERMS.every((term) => Math.abs(ephemeris[term] / stepOf(ephemeris.id, term)) < MAX_STEPS) &&
    ephemeris.sqrtSemiMajorAxisSqrtM > 3000 &&
    Math.abs(ephemeris.eccentricity) < 0.5
  );
}

export const isSameEphemeris = (a: KeplerEphemeris, b: KeplerEphemeris): boolean =>
  a.id === b.id && a.toe === b.toe && a.issue === b.issue && a.message === b.message;

export function writeId(writer: ByteWriter, id: SatelliteId): ByteWriter {
  return writer.u8(id.charCodeAt(0)).u8(prnOf(id));
}

function writeSatellite(writer: ByteWriter, { id, healthy }: KeplerEphemeris | CoarseOrbit, detail: number): void {
  writeId(writer, id).u8((healthy ? HEALTHY : 0) | detail);
}

export function readId(reader: ByteReader): SatelliteId {
  const system = String.fromCharCode(reader.u8());
  const prn = reader.u8();
  if (!SYSTEMS.includes(system) || prn > 99) throw reader.damaged("no such satellite");
  return satelliteId(system as GnssSystem, prn);
}

function readSatellite(reader: ByteReader): { id: SatelliteId; healthy: boolean; detail: number } {
  const id = readId(reader);
  const flags = reader.u8();
  return { id, healthy: flags >= HEALTHY, detail: flags & 0x0f };
}

export function writeEphemeris(writer: ByteWriter, ephemeris: KeplerEphemeris, issued: GpsTime): void {
  writeSatellite(writer, ephemeris, (MESSAGES as readonly string[]).indexOf(ephemeris.message));
  writer.signedVarint(Math.round(ephemeris.toe - issued)).signedVarint(Math.round(ephemeris.toc - ephemeris.toe));
  for (const term of TERMS) writer.signedVarint(Math.round(ephemeris[term] / stepOf(ephemeris.id, term)));
}

export function readEphemeris(reader: ByteReader, issued: GpsTime): KeplerEphemeris {
  const { id, healthy, detail } = readSatellite(reader);
  const toe = addSeconds(issued, reader.signedVarint());
  const toc = addSeconds(toe, reader.signedVarint());
  const terms = Object.fromEntries(TERMS.map((term) => [term, reader.signedVarint() * stepOf(id, term)]));
  const ephemeris = { kind: "kepler", id, healthy, message: MESSAGES[detail], toe, toc, ...terms } as KeplerEphemeris;
  if (!isStorable(ephemeris)) throw reader.damaged(`the orbit of ${id} is impossible`);
  return ephemeris;
}

function writeVector(writer: ByteWriter, { x, y, z }: Ecef, step: number): void {
  for (const value of [x, y, z]) writer.signedVarint(Math.round(value / step));
}

function readVector(reader: ByteReader, step: number): Ecef {
  return { x: reader.signedVarint() * step, y: reader.signedVarint() * step, z: reader.signedVarint() * step };
}

export function writeCoarseOrbit(writer: ByteWriter, orbit: CoarseOrbit, issued: GpsTime): void {
  writeSatellite(writer, orbit, orbit.channel === null ? 0 : orbit.channel + CHANNEL_OFFSET);
  writer.signedVarint(orbit.time - issued);
  writeVector(writer, orbit.positionM, POSITION_STEP_M);
  writeVector(writer, orbit.velocityMS, VELOCITY_STEP_M_S);
}

export function readCoarseOrbit(reader: ByteReader, issued: GpsTime): CoarseOrbit {
  const { id, healthy, detail } = readSatellite(reader);
  const orbit = {
    id,
    healthy,
    channel: detail === 0 ? null : detail - CHANNEL_OFFSET,
    time: addSeconds(issued, reader.signedVarint()),
    positionM: readVector(reader, POSITION_STEP_M),
    velocityMS: readVector(reader, VELOCITY_STEP_M_S),
  };
  if (!isPlausible(orbit)) throw reader.damaged(`the orbit of ${id} is impossible`);
  return orbit;
}
