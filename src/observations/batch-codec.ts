// Reduced observations as bytes, about 12 to a sample. docs/reference/blob.md gives the layout.
import { SlantwiseError } from "../errors.ts";
import { ByteReader, ByteWriter } from "../formats/io/bytes.ts";
import { crc32 } from "../formats/io/crc32.ts";
import { systemOf } from "../gnss/satellites.ts";
import { gpsTime } from "../gnss/time.ts";
import {
  MAX_ANTENNA_OFFSET_M,
  type ObservationBatch,
  SAMPLE_INTERVAL_S,
  type StationAntenna,
  type TecEpoch,
  type TecSample,
} from "./batch.ts";
import { carriersOf } from "./combinations.ts";

interface Layout {
  readonly scales: readonly number[];
  readonly flagStates: number;
}

/** "SWOB", read as a little-endian number. */
const MAGIC = 0x424f5753;
const VERSION = 2;
const SUBJECT = "the observation batch";
/** By version: counts per unit of phase TEC, code TEC, wide lane, range, and phase minus range. */
const LAYOUTS: Readonly<Record<number, Layout>> = {
  1: { scales: [1000, 100, 100, 1], flagStates: 4 },
  2: { scales: [1000, 100, 100, 1000, 1000], flagStates: 8 },
};
const ANTENNA_STEPS_PER_M = 10_000;
const HAS_POSITION = 1;
const HAS_ANTENNA = 2;
const LOCK_LOST = 1;
const NO_WIDE_LANE = 2;
const HAS_PHASE = 4;
/** A satellite, then its code and phase pairs: `G051C2W1C2W`. */
const SERIES_NAME = /^[GERC]\d\d(\d[A-Z]){4}$/;
/** The year 2170. */
const LAST_SAMPLE_NUMBER = 2e8;
const MAX_COUNT = 1e15;

const seriesName = ({ id, codes, phases }: TecSample): string => id + codes + phases;

function writeAntenna(writer: ByteWriter, { type, offsetM: { east, north, up } }: StationAntenna): void {
  writer.string(type);
  for (const meters of [east, north, up]) writer.signedVarint(Math.round(meters * ANTENNA_STEPS_PER_M));
}

function readAntenna(reader: ByteReader): StationAntenna {
  const type = reader.string();
  const [east, north, up] = Array.from({ length: 3 }, () => reader.signedVarint() / ANTENNA_STEPS_PER_M);
  if (Math.hypot(east, north, up) > MAX_ANTENNA_OFFSET_M + 1) throw reader.damaged("the antenna is out of range");
  return { type, offsetM: { east, north, up } };
}

export function encodeBatch({ station, positionM, antenna, epochs }: ObservationBatch): Uint8Array<ArrayBuffer> {
  const { scales, flagStates } = LAYOUTS[VERSION];
  const writer = new ByteWriter().u32(MAGIC).u8(VERSION).string(station);
  writer.u8((positionM ? HAS_POSITION : 0) | (antenna ? HAS_ANTENNA : 0));
  if (positionM) writer.f64(positionM.x).f64(positionM.y).f64(positionM.z);
  if (antenna) writeAntenna(writer, antenna);
  const names = [...new Set(epochs.flatMap(({ samples }) => samples.map(seriesName)))];
  const indices = new Map(names.map((name, index) => [name, index]));
  const previous = names.map(() => [0, 0, 0, 0, 0]);
  writer.varint(names.length);
  for (const name of names) writer.string(name);
  writer.varint(epochs.length);
  let lastTime = 0;
  for (const { time, samples } of epochs) {
    writer.varint((time - lastTime) / SAMPLE_INTERVAL_S).varint(samples.length);
    lastTime = time;
    for (const sample of samples) {
      const index = indices.get(seriesName(sample)) ?? 0;
      const { phaseTecu, codeTecu, wideLaneCycles, rangeM, phaseM, lockLost } = sample;
      const values = [phaseTecu, codeTecu, wideLaneCycles, rangeM];
      if (phaseM !== undefined) values.push(phaseM - Math.round(rangeM * scales[3]) / scales[3]);
      const flags = (lockLost ? LOCK_LOST : 0) + (Number.isNaN(wideLaneCycles) ? NO_WIDE_LANE : 0);
      writer.varint(index * flagStates + flags + (phaseM === undefined ? 0 : HAS_PHASE));
      for (const [i, value] of values.entries()) {
        const count = Number.isNaN(value) ? previous[index][i] : Math.round(value * scales[i]);
        writer.signedVarint(count - previous[index][i]);
        previous[index][i] = count;
      }
    }
  }
  return writer.u32(crc32(writer.finish())).finish();
}

interface Series extends Pick<TecSample, "id" | "codes" | "phases"> {
  readonly counts: number[];
}

function readSeries(reader: ByteReader): Series {
  const name = reader.string();
  const [id, codes, phases] = [name.slice(0, 3), name.slice(3, 7), name.slice(7)];
  const isPair = (signals: string): boolean => Number.isFinite(carriersOf(systemOf(id), signals).tecuPerM);
  if (!SERIES_NAME.test(name) || !isPair(codes) || !isPair(phases)) throw reader.damaged("a signal pair is unknown");
  return { id, codes, phases, counts: [0, 0, 0, 0, 0] };
}

function readSample(reader: ByteReader, series: readonly Series[], { scales, flagStates }: Layout): TecSample {
  const key = reader.varint();
  const flags = key % flagStates;
  const own: Series | undefined = series[(key - flags) / flagStates];
  if (!own) throw reader.damaged("a sample belongs to no series");
  const { id, codes, phases, counts } = own;
  for (let i = 0; i < (flags & HAS_PHASE ? 5 : 4); i++) {
    counts[i] += reader.signedVarint();
    if (Math.abs(counts[i]) > MAX_COUNT) throw reader.damaged("a value is out of range");
  }
  const sample: { -readonly [Key in keyof TecSample]: TecSample[Key] } = {
    id,
    codes,
    phases,
    phaseTecu: counts[0] / scales[0],
    codeTecu: counts[1] / scales[1],
    wideLaneCycles: flags & NO_WIDE_LANE ? Number.NaN : counts[2] / scales[2],
    rangeM: counts[3] / scales[3],
    lockLost: (flags & LOCK_LOST) !== 0,
  };
  if (flags & HAS_PHASE) sample.phaseM = sample.rangeM + counts[4] / scales[4];
  return sample;
}

export function decodeBatch(bytes: Uint8Array): ObservationBatch {
  const body = bytes.subarray(0, -4);
  const reader = new ByteReader(body, SUBJECT);
  if (reader.u32() !== MAGIC) throw reader.damaged("it does not start with SWOB");
  const version = reader.u8();
  const layout: Layout | undefined = LAYOUTS[version];
  if (!layout) {
    throw new SlantwiseError("unsupported", `${SUBJECT} has version ${version}; this release reads 1 to ${VERSION}`);
  }
  if (new ByteReader(bytes.subarray(-4)).u32() !== crc32(body)) throw reader.damaged("it fails its checksum");
  const station = reader.string();
  const parts = reader.u8();
  const positionM = parts & HAS_POSITION ? { x: reader.f64(), y: reader.f64(), z: reader.f64() } : null;
  if (positionM && !(Math.hypot(positionM.x, positionM.y, positionM.z) < 1e10)) {
    throw reader.damaged("the position is out of range");
  }
  const antenna = parts & HAS_ANTENNA ? { antenna: readAntenna(reader) } : {};
  const series = Array.from({ length: reader.count(12) }, () => readSeries(reader));
  let sampleNumber = 0;
  const epochs = Array.from({ length: reader.count(2) }, (): TecEpoch => {
    const step = reader.varint();
    sampleNumber += step;
    if (step === 0 || sampleNumber > LAST_SAMPLE_NUMBER) throw reader.damaged("an epoch is out of order");
    const samples = Array.from({ length: reader.count(5) }, () => readSample(reader, series, layout));
    return { time: gpsTime(sampleNumber * SAMPLE_INTERVAL_S), samples };
  });
  if (reader.remaining > 0) throw reader.damaged("bytes follow its last epoch");
  return { station, positionM, ...antenna, epochs };
}
