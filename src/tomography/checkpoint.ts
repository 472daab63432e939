// The filter's state as bytes. docs/reference/blob.md gives the layout.

import { SlantwiseError } from "../errors.ts";
import { ByteReader, ByteWriter, concatBytes, release } from "../formats/io/bytes.ts";
import { ChunkReader } from "../formats/io/chunk-reader.ts";
import { crc32 } from "../formats/io/crc32.ts";
import type { Place } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { KalmanState } from "./algebra/state.ts";
import type { Arc } from "./arcs.ts";
import type { FieldsRecord } from "./fields/field-model.ts";
import type { ForecastRecord } from "./fields/forecast.ts";
import type { SigmaCheck } from "./fields/sigma-scale.ts";
import type { MonitorRecord } from "./monitor.ts";
import type { Station } from "./network/station.ts";
import type { ResidualRecord } from "./residuals/layer.ts";

/** Everything in the filter but the Kalman mean and covariance. It is stored as JSON: a change needs a new version. */
export interface FilterRecord {
  readonly centre: Place;
  readonly epoch: GpsTime | null;
  readonly firstRays: GpsTime | null;
  readonly fields: FieldsRecord;
  readonly forecast: ForecastRecord;
  readonly stations: readonly Station[];
  readonly biases: [string, GpsTime][];
  readonly arcs: [string, Arc][];
  readonly monitor: MonitorRecord;
  /** Absent in version 1. */
  readonly residuals?: ResidualRecord;
  /** Absent before version 3. */
  readonly sigmaChecks?: readonly SigmaCheck[];
}

export interface Checkpoint {
  readonly byteLength: number;
  readonly chunks: Iterable<Uint8Array>;
  /** The same bytes in small pieces, most of them views of the live state: copy each before taking the next. */
  readonly views: Iterable<Uint8Array>;
}

interface Contents {
  readonly record: FilterRecord;
  readonly fieldStates: number;
  readonly offsetNames: readonly string[];
}

/** "SWCK", read as a little-endian number. */
const MAGIC = 0x4b435753;
/** Each version adds to the JSON, and what it adds starts afresh when an older one is read. */
const VERSION = 3;
/** The JSON keys of versions 1 and 2 that version 3 renamed. */
const RENAMED: Readonly<Record<string, string>> = {
  strikes: "cusum",
  doubtTecu2: "slipVarianceTecu2",
  gap: "codeMeans",
  mapGuide: "mapPrior",
  logMissSquared: "logErrorSquared",
  bridgeTecu: "transitionTecu",
  missTecu: "rmsErrorTecu",
  hintTecu: "pastExcessTecu",
  hintFit: "pastFit",
  heldTecu: "deferredTecu",
};
const PREAMBLE_BYTES = 16;
const MAX_JSON_BYTES = 16 * 2 ** 20;
const CHUNK_BYTES = 256 * 1024;

const damaged = (reason: string): SlantwiseError =>
  new SlantwiseError("bad-input", `the checkpoint is damaged: ${reason}`);

/** Live views of the mean and of the covariance's lower triangle, in stored order. */
function* stateBytes(state: KalmanState): Generator<Uint8Array> {
  const bytesOf = (row: Float64Array): Uint8Array => new Uint8Array(row.buffer, row.byteOffset, row.byteLength);
  const cross = state.crossCovariance;
  yield bytesOf(state.fieldMean);
  yield bytesOf(state.offsetMean.subarray(0, cross.rows));
  for (let i = 0; i < cross.columns; i++) yield bytesOf(state.fieldCovariance.lowerRow(i));
  for (let i = 0; i < cross.rows; i++) {
    yield bytesOf(cross.row(i));
    yield bytesOf(state.offsetCovariance.lowerRow(i));
  }
}

export function writeCheckpoint(record: FilterRecord, state: KalmanState): Checkpoint {
  const contents: Contents = { record, fieldStates: state.fieldMean.length, offsetNames: state.offsetNames };
  const json = new TextEncoder().encode(JSON.stringify(contents));
  const preamble = new ByteWriter().u32(MAGIC).u32(VERSION).u32(json.length).u32(crc32(json)).finish();
  const states = contents.fieldStates + contents.offsetNames.length;
  function* views(): Generator<Uint8Array> {
    yield preamble;
    for (let at = 0; at < json.length; at += CHUNK_BYTES) yield json.subarray(at, at + CHUNK_BYTES);
    let crc = 0;
    for (const row of stateBytes(state)) {
      crc = crc32(row, crc);
      yield row;
    }
    yield new ByteWriter().u32(crc).finish();
  }
  function* chunks(): Generator<Uint8Array> {
    let [rows, length]: [Uint8Array[], number] = [[], 0];
    for (const row of views()) {
      rows.push(row);
      length += row.length;
      if (length < CHUNK_BYTES) continue;
      yield concatBytes(rows);
      [rows, length] = [[], 0];
    }
    if (length > 0) yield concatBytes(rows);
  }
  return {
    byteLength: PREAMBLE_BYTES + json.length + 8 * (states + (states * (states + 1)) / 2) + 4,
    chunks: { [Symbol.iterator]: chunks },
    views: { [Symbol.iterator]: views },
  };
}

/** `check` runs after each wait, before `target` is written to. */
async function fill(target: Uint8Array, source: ChunkReader, check?: () => void): Promise<void> {
  for (let filled = 0; filled < target.length; ) {
    const part = await source.next(target.length - filled);
    if (!part) throw damaged("it ends too soon");
    check?.();
    target.set(part, filled);
    filled += part.length;
  }
}

async function readContents(source: ChunkReader): Promise<Contents> {
  const preamble = new ByteReader(await source.take(PREAMBLE_BYTES), "the checkpoint");
  if (preamble.u32() !== MAGIC) throw damaged("it does not start with SWCK");
  const version = preamble.u32();
  if (version < 1 || version > VERSION) {
    throw new SlantwiseError(
      "unsupported",
      `the checkpoint has version ${version}; this release reads 1 to ${VERSION}`,
    );
  }
  const length = preamble.u32();
  if (length > MAX_JSON_BYTES) throw damaged("its description is too long");
  const json = new Uint8Array(length);
  await fill(json, source);
  if (json.length === 0 || crc32(json) !== preamble.u32()) throw damaged("its description fails the checksum");
  const text = new TextDecoder().decode(json);
  release(json);
  return JSON.parse(version < 3 ? text.replace(/"(\w+)":/g, (_, key) => `"${RENAMED[key] ?? key}":`) : text);
}

/** Streams a checkpoint into the state that `create` makes for its record, so that it is never held twice. */
export async function readCheckpoint<Created extends { readonly state: KalmanState }>(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  create: (record: FilterRecord) => Created,
): Promise<Created> {
  const source = new ChunkReader(chunks);
  try {
    const { record, fieldStates, offsetNames } = await readContents(source);
    const created = create(record);
    const { state } = created;
    state.fieldMean = new Float64Array(fieldStates);
    state.fieldCovariance.size = fieldStates;
    for (const name of offsetNames) state.addOffset(name, 0, 0);
    // Another filter may start while this one waits for bytes.
    const requireHeap = (): void => {
      if (!state.workspace.ownsHeap) throw new Error("another filter took the kernels during a restore");
    };
    let crc = 0;
    for (const row of stateBytes(state)) {
      await fill(row, source, requireHeap);
      crc = crc32(row, crc);
    }
    const tail = new ByteReader(await source.take(5), "the checkpoint");
    if (tail.u32() !== crc || tail.remaining > 0) throw damaged("its state fails the checksum");
    return created;
  } finally {
    await source.close();
  }
}
