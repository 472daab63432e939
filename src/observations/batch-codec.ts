// Reduced observations as bytes, about ten to a sample. docs/reference/blob.md gives the layout.
import { SlantwiseError } from "../errors.ts";
import { ByteReader, ByteWriter } from "../formats/io/bytes.ts";
import { crc32 } from "../formats/io/crc32.ts";
import { systemOf } from "../gnss/satellites.ts";
import { gpsTime } from "../gnss/time.ts";
import { type ObservationBatch, SAMPLE_INTERVAL_S, type TecEpoch, type TecSample } from "./batch.ts";
import { carriersOf } from "./combinations.ts";

/** "SWOB", read as a little-endian number. */
const MAGIC = 0x424f5753;
const VERSION = 1;
const SUBJECT = "the observation batch";
/** Counts per unit of phase TEC, code TEC, wide lane and range. */
const SCALES = [1000, 100, 100, 1];
const LOCK_LOST = 1;
const NO_WIDE_LANE = 2;
const FLAG_STATES = 4;
/** A satellite, then its code and phase pairs: `G051C2W1C2W`. */
const SERIES_NAME = /^[GERC]\d\d(\d[A-Z]){4}$/;
/** The year 2170. */
const LAST_SAMPLE_NUMBER = 2e8;
const MAX_COUNT = 1e15;

const seriesName = ({ id, codes, phases }: TecSample): string => id + codes + phases;

export function encodeBatch({ station, positionM, epochs }: ObservationBatch): Uint8Array<ArrayBuffer> {
  const writer = new ByteWriter().u32(MAGIC).u8(VERSION).string(station);
  writer.u8(positionM ? 1 : 0);
  if (positionM) writer.f64(positionM.x).f64(positionM.y).f64(positionM.z);
  const names = [...new Set(epochs.flatMap(({ samples }) => samples.map(seriesName)))];
  const indices = new Map(names.map((name, index) => [name, index]));
  const previous = names.map(() => [0, 0, 0, 0]);
  writer.varint(names.length);
  for (const name of names) writer.string(name);
  writer.varint(epochs.length);
  let lastTime = 0;
  for (const { time, samples } of epochs) {
    writer.varint((time - lastTime) / SAMPLE_INTERVAL_S).varint(samples.length);
    lastTime = time;
    for (const sample of samples) {
      const index = indices.get(seriesName(sample)) ?? 0;
      const flags = (sample.lockLost ? LOCK_LOST : 0) + (Number.isNaN(sample.wideLaneCycles) ? NO_WIDE_LANE : 0);
      writer.varint(index * FLAG_STATES + flags);
      for (const [i, value] of [sample.phaseTecu, sample.codeTecu, sample.wideLaneCycles, sample.rangeM].entries()) {
        const count = Number.isNaN(value) ? previous[index][i] : Math.round(value * SCALES[i]);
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
  return { id, codes, phases, counts: [0, 0, 0, 0] };
}

function readSample(reader: ByteReader, series: readonly Series[]): TecSample {
  const key = reader.varint();
  const flags = key % FLAG_STATES;
  const own: Series | undefined = series[(key - flags) / FLAG_STATES];
  if (!own) throw reader.damaged("a sample belongs to no series");
  const { id, codes, phases, counts } = own;
  for (let i = 0; i < counts.length; i++) {
    counts[i] += reader.signedVarint();
    if (Math.abs(counts[i]) > MAX_COUNT) throw reader.damaged("a value is out of range");
  }
  return {
    id,
    codes,
    phases,
    phaseTecu: counts[0] / SCALES[0],
    codeTecu: counts[1] / SCALES[1],
    wideLaneCycles: flags & NO_WIDE_LANE ? Number.NaN : counts[2] / SCALES[2],
    rangeM: counts[3] / SCALES[3],
    lockLost: (flags & LOCK_LOST) !== 0,
  };
}

export function decodeBatch(bytes: Uint8Array): ObservationBatch {
  const body = bytes.subarray(0, -4);
  const reader = new ByteReader(body, SUBJECT);
  if (reader.u32() !== MAGIC) throw reader.damaged("it does not start with SWOB");
  const version = reader.u8();
  if (version !== VERSION) {
    throw new SlantwiseError("unsupported", `${SUBJECT} has version ${version}; this release reads ${VERSION}`);
  }
  if (new ByteReader(bytes.subarray(-4)).u32() !== crc32(body)) throw reader.damaged("it fails its checksum");
  const station = reader.string();
  const positionM = reader.u8() ? { x: reader.f64(), y: reader.f64(), z: reader.f64() } : null;
  if (positionM && !(Math.hypot(positionM.x, positionM.y, positionM.z) < 1e10)) {
    throw reader.damaged("the position is out of range");
  }
  const series = Array.from({ length: reader.count(12) }, () => readSeries(reader));
  let sampleNumber = 0;
  const epochs = Array.from({ length: reader.count(2) }, (): TecEpoch => {
    const step = reader.varint();
    sampleNumber += step;
    if (step === 0 || sampleNumber > LAST_SAMPLE_NUMBER) throw reader.damaged("an epoch is out of order");
    const samples = Array.from({ length: reader.count(5) }, () => readSample(reader, series));
    return { time: gpsTime(sampleNumber * SAMPLE_INTERVAL_S), samples };
  });
  if (reader.remaining > 0) throw reader.damaged("bytes follow its last epoch");
  return { station, positionM, epochs };
}
