// A grid as stored in KV and served by /v1/grid. docs/reference/blob.md has the layout.
import { SlantwiseError } from "../../errors.ts";
import { ByteReader, ByteWriter } from "../../formats/io/bytes.ts";
import { crc32 } from "../../formats/io/crc32.ts";
import type { GalileoCoefficients, KlobucharCoefficients } from "../../gnss/products.ts";
import { prnOf, satelliteId } from "../../gnss/satellites.ts";
import { gpsTime } from "../../gnss/time.ts";
import type { CaBias, Grid, GridIntegrity, GridStation } from "./grid.ts";
import { fineMapBytes, readCoarseMap, readFineMap, writeCoarseMap } from "./sections/map-codec.ts";
import {
  readCoarseOrbit,
  readEphemeris,
  readId,
  writeCoarseOrbit,
  writeEphemeris,
  writeId,
} from "./sections/orbit-codec.ts";
import { readIssueOffset, readRanges, writeIssueOffset, writeRanges } from "./sections/range-codec.ts";
import { readResiduals, writeResiduals } from "./sections/residual-codec.ts";
import { decodeVoxels, encodeVoxels } from "./sections/voxel-codec.ts";
import { within } from "./sections/within.ts";

export type { Grid, GridStation };

/** "SLWG", read as a little-endian number. */
const MAGIC = 0x47574c53;
/** Raised only by a change that older readers would misread. A new section or flag needs none. */
const VERSION = 1;
const CHECKSUM_BYTES = 4;
const FLAG = { simulated: 1, disturbed: 2 } as const;
const TAG = {
  voxels: 1,
  stations: 2,
  ephemerides: 3,
  coarseOrbits: 4,
  klobuchar: 5,
  galileo: 6,
  globalMaps: 7,
  caBiases: 8,
  fineMaps: 9,
  mapTrust: 10,
  otherEphemerides: 11,
  residuals: 12,
  ranges: 13,
  rangeEphemerides: 14,
  issueOffsets: 15,
  integrity: 16,
  roti: 17,
  beidouEphemerides: 18,
} as const;
const SUBJECT = "the grid";
/** Far above any broadcast coefficient. The bound keeps the models' answers finite. */
const MAX_COEFFICIENT = 1e8;
const BIAS_STEP_NS = 0.01;
const ROTI_STEP_TECU_PER_MIN = 0.01;
const MAX_SIGMA_SCALE = 1e4;

/** UTF-8 without TextDecoder, which React Native may lack. */
function readText(reader: ByteReader): string {
  const escapes = Array.from(reader.bytes(reader.varint()), (byte) => `%${byte.toString(16).padStart(2, "0")}`);
  try {
    return decodeURIComponent(escapes.join(""));
  } catch {
    throw reader.damaged("a name is not UTF-8");
  }
}

function writeBias(writer: ByteWriter, { id, biasNs }: CaBias): void {
  writer.u8(prnOf(id)).signedVarint(Math.round(biasNs / BIAS_STEP_NS));
}

function readBias(reader: ByteReader): CaBias {
  return { id: satelliteId("G", reader.u8()), biasNs: reader.signedVarint() * BIAS_STEP_NS };
}

function writeStation(writer: ByteWriter, { id, latDeg, lonDeg }: GridStation): void {
  writer.string(id).i16(Math.round(latDeg * 100));
  writer.i16(Math.round((lonDeg > 180 ? lonDeg - 360 : lonDeg) * 100));
}

function readStation(reader: ByteReader): GridStation {
  return { id: readText(reader), latDeg: reader.i16() / 100, lonDeg: reader.i16() / 100 };
}

/** Zero means that it was not measured. */
function writeRoti(writer: ByteWriter, { rotiTecuPerMin = -1 }: GridStation): void {
  writer.varint(rotiTecuPerMin >= 0 ? 1 + Math.round(rotiTecuPerMin / ROTI_STEP_TECU_PER_MIN) : 0);
}

function withRoti(station: GridStation, count = 0): GridStation {
  return count > 0 ? { ...station, rotiTecuPerMin: (count - 1) * ROTI_STEP_TECU_PER_MIN } : station;
}

function writeIntegrity(writer: ByteWriter, { sigmaScale, contradicted }: GridIntegrity): void {
  writer.f32(sigmaScale).varint(contradicted.length);
  for (const id of contradicted) writeId(writer, id);
}

function readIntegrity(reader: ByteReader): GridIntegrity {
  const sigmaScale = within(reader, reader.f32(), 0, MAX_SIGMA_SCALE, "the sigma scale");
  return { sigmaScale, contradicted: Array.from({ length: reader.count(2) }, () => readId(reader)) };
}

function readCoefficients(reader: ByteReader, length: number): readonly number[] {
  const values = Array.from({ length }, () => reader.f32());
  if (!values.every((value) => Math.abs(value) < MAX_COEFFICIENT)) throw reader.damaged("a coefficient is impossible");
  return values;
}

const ifAny = <Item>(item: Item | null | undefined): Item[] => (item === null || item === undefined ? [] : [item]);

export function encodeGrid(grid: Grid): Uint8Array<ArrayBuffer> {
  const { issued, klobuchar, voxels, stations, ephemerides, otherEphemerides = [], rangeEphemerides = [] } = grid;
  const blob = new ByteWriter().u32(MAGIC).u8(VERSION);
  blob.u8((grid.simulated ? FLAG.simulated : 0) | (grid.disturbed ? FLAG.disturbed : 0));
  blob.u32(grid.epoch).u32(issued).string(grid.region);

  function section<Item>(tag: number, items: readonly Item[], write: (writer: ByteWriter, item: Item) => void): void {
    const writer = new ByteWriter();
    for (const item of items) write(writer, item);
    if (writer.length > 0) blob.u8(tag).varint(writer.length).bytes(writer.finish());
  }
  section(TAG.voxels, ifAny(voxels), (writer, model) => writer.bytes(encodeVoxels(model)));
  section(TAG.stations, stations, writeStation);
  section(TAG.ephemerides, ephemerides, (writer, ephemeris) => writeEphemeris(writer, ephemeris, issued));
  section(TAG.coarseOrbits, grid.coarseOrbits, (writer, orbit) => writeCoarseOrbit(writer, orbit, issued));
  section(TAG.klobuchar, klobuchar ? [...klobuchar.alpha, ...klobuchar.beta] : [], (writer, term) => writer.f32(term));
  section(TAG.galileo, grid.galileo ?? [], (writer, term) => writer.f32(term));
  section(TAG.globalMaps, grid.globalMaps, writeCoarseMap);
  section(TAG.caBiases, grid.caBiases, writeBias);
  section(TAG.fineMaps, grid.fineMaps ?? [], (writer, map) => writer.bytes(fineMapBytes(map)));
  section(TAG.mapTrust, ifAny(voxels?.mapTrust), (writer, trust) => writer.f32(trust));
  section(TAG.otherEphemerides, otherEphemerides, (writer, other) => writeEphemeris(writer, other, issued));
  section(TAG.residuals, ifAny(voxels?.residuals), writeResiduals);
  const held = [...ephemerides, ...otherEphemerides, ...rangeEphemerides];
  section(TAG.ranges, ifAny(grid.ranges), (writer, ranges) => writeRanges(writer, ranges, issued, held));
  section(TAG.rangeEphemerides, rangeEphemerides, (writer, later) => writeEphemeris(writer, later, issued));
  section(TAG.issueOffsets, grid.issueOffsets ?? [], (writer, offset) => writeIssueOffset(writer, offset, issued));
  section(TAG.integrity, ifAny(grid.integrity), writeIntegrity);
  section(TAG.roti, stations.some((station) => station.rotiTecuPerMin !== undefined) ? stations : [], writeRoti);
  section(TAG.beidouEphemerides, grid.beidouEphemerides ?? [], (writer, each) => writeEphemeris(writer, each, issued));
  return blob.u32(crc32(blob.finish())).finish();
}

/** Checks the magic number, the checksum and the version, and returns a reader of what lies between them. */
function openBlob(bytes: Uint8Array): ByteReader {
  const body = bytes.subarray(0, -CHECKSUM_BYTES);
  const reader = new ByteReader(body, SUBJECT);
  if (body.length <= 4 || reader.u32() !== MAGIC) throw new SlantwiseError("bad-input", "this is not a Slantwise grid");
  if (crc32(body) !== new ByteReader(bytes.subarray(body.length)).u32()) {
    throw new SlantwiseError("bad-input", "the grid is damaged: its checksum does not match");
  }
  const version = reader.u8();
  if (version !== VERSION) {
    throw new SlantwiseError("unsupported", `the grid is of version ${version}, and this release reads ${VERSION}`);
  }
  return reader;
}

/** Reads one section's items. */
type Sections = <Item>(tag: number, read: (reader: ByteReader) => Item) => Item[];

function decodeBase(bytes: Uint8Array): [Grid, Sections] {
  const blob = openBlob(bytes);
  const flags = blob.u8();
  const epoch = gpsTime(blob.u32());
  const issued = gpsTime(blob.u32());
  const region = readText(blob);
  const sections = new Map<number, Uint8Array>();
  while (blob.remaining > 0) sections.set(blob.u8(), blob.bytes(blob.varint()));

  function section<Item>(tag: number, read: (reader: ByteReader) => Item): Item[] {
    const reader = new ByteReader(sections.get(tag) ?? new Uint8Array(), `section ${tag} of ${SUBJECT}`);
    const items: Item[] = [];
    while (reader.remaining > 0) items.push(read(reader));
    return items;
  }
  const [alpha, beta] = section(TAG.klobuchar, (reader) => readCoefficients(reader, 4));
  const [galileo = null] = section(TAG.galileo, (reader) => readCoefficients(reader, 3) as GalileoCoefficients);
  const [voxels] = section(TAG.voxels, (reader) => decodeVoxels(reader.bytes(reader.remaining)));
  const [mapTrust] = section(TAG.mapTrust, (reader) => within(reader, reader.f32(), 0, 1, "the global map's weight"));
  const [residuals] = section(TAG.residuals, readResiduals);
  const otherEphemerides = section(TAG.otherEphemerides, (reader) => readEphemeris(reader, issued));
  const [integrity] = section(TAG.integrity, readIntegrity);
  const roti = section(TAG.roti, (reader) => reader.varint());
  const grid: Grid = {
    region,
    epoch,
    issued,
    simulated: (flags & FLAG.simulated) !== 0,
    disturbed: (flags & FLAG.disturbed) !== 0,
    voxels: voxels ? { ...voxels, mapTrust, residuals } : null,
    stations: section(TAG.stations, readStation).map((station, i) => withRoti(station, roti[i])),
    ephemerides: section(TAG.ephemerides, (reader) => readEphemeris(reader, issued)),
    ...(otherEphemerides.length > 0 && { otherEphemerides }),
    coarseOrbits: section(TAG.coarseOrbits, (reader) => readCoarseOrbit(reader, issued)),
    caBiases: section(TAG.caBiases, readBias),
    klobuchar: beta ? ({ alpha, beta } as KlobucharCoefficients) : null,
    galileo,
    globalMaps: section(TAG.globalMaps, readCoarseMap),
    fineMaps: section(TAG.fineMaps, readFineMap),
    ...(integrity && { integrity }),
  };
  return [grid, section];
}

/** As `decodeGrid`, without the range corrections and BeiDou's ephemerides, for a bundle that must stay small. */
export const decodeGridWithoutRanges = (bytes: Uint8Array): Grid => decodeBase(bytes)[0];

/** Skips sections that it does not know. Throws a SlantwiseError if the blob is damaged or of a later version. */
export function decodeGrid(bytes: Uint8Array): Grid {
  const [grid, section] = decodeBase(bytes);
  const { issued, ephemerides, otherEphemerides = [] } = grid;
  const [rangeEphemerides, beidouEphemerides] = [TAG.rangeEphemerides, TAG.beidouEphemerides].map((tag) =>
    section(tag, (reader) => readEphemeris(reader, issued)),
  );
  const held = [...ephemerides, ...otherEphemerides, ...rangeEphemerides];
  const [ranges] = section(TAG.ranges, (reader) => readRanges(reader, issued, held));
  const issueOffsets = section(TAG.issueOffsets, (reader) => readIssueOffset(reader, issued));
  return {
    ...grid,
    ...(ranges && { ranges, rangeEphemerides, issueOffsets }),
    ...(beidouEphemerides.length > 0 && { beidouEphemerides }),
  };
}
