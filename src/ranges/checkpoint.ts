// The range filter's whole state as bytes. docs/reference/blob.md gives the layout.
import { SlantwiseError } from "../errors.ts";
import { ByteReader, ByteWriter } from "../formats/io/bytes.ts";
import { crc32 } from "../formats/io/crc32.ts";
import type { GpsTime } from "../gnss/time.ts";
import { SparseKalman } from "./network/kalman.ts";
import type { NetworkState } from "./network/network-filter.ts";
import type { Served } from "./sources.ts";

/** Stored as JSON: a change to it, or to any type in it, needs a new version. */
export interface RangeState {
  readonly epoch: GpsTime | null;
  readonly network: NetworkState;
  readonly served: readonly Served[];
}

/** "SWRK", read as a little-endian number. */
const MAGIC = 0x4b525753;
const VERSION = 1;
const SUBJECT = "the range filter's checkpoint";

export function encodeCheckpoint(state: RangeState, { names, means, triangle }: SparseKalman): Uint8Array<ArrayBuffer> {
  const writer = new ByteWriter()
    .u32(MAGIC)
    .u8(VERSION)
    .string(JSON.stringify({ ...state, names, means }));
  for (const value of triangle) writer.f64(value);
  return writer.checksum().close();
}

export function decodeCheckpoint(bytes: Uint8Array): [RangeState, SparseKalman] {
  const body = bytes.subarray(0, -4);
  const reader = new ByteReader(body, SUBJECT);
  if (reader.u32() !== MAGIC) throw reader.damaged("it does not start with SWRK");
  const version = reader.u8();
  if (version !== VERSION) {
    throw new SlantwiseError("unsupported", `${SUBJECT} has version ${version}; this release reads ${VERSION}`);
  }
  if (new ByteReader(bytes.subarray(-4)).u32() !== crc32(body)) throw reader.damaged("it fails its checksum");
  const text = reader.string();
  let contents: RangeState & Pick<SparseKalman, "names" | "means">;
  try {
    contents = JSON.parse(text);
  } catch {
    throw reader.damaged("its description is not JSON");
  }
  const { names, means, ...state } = Object(contents) as typeof contents;
  const size = names?.length;
  const { members, surveys } = state.network ?? {};
  const areLists = [names, means, state.served, members, surveys].every(Array.isArray);
  const isWhole = areLists && [...members, ...surveys].every(Array.isArray) && means.length === size;
  if (!isWhole || reader.remaining !== 4 * size * (size + 1)) throw reader.damaged("its parts do not match");
  const triangle = new Float64Array(reader.remaining / 8);
  for (let i = 0; i < triangle.length; i++) triangle[i] = reader.f64();
  return [state, new SparseKalman(names, means, triangle)];
}
