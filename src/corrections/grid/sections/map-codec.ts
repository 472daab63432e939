// The global maps of the grid blob. docs/reference/blob.md gives the layouts.
import { type ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import type { TecMap } from "../../../gnss/products.ts";
import { gpsTime } from "../../../gnss/time.ts";
import { GLOBAL_MAP, MAX_FINE_MAP_NODES } from "../grid.ts";
import { readPlane, writePlane } from "./plane-codec.ts";
import { within } from "./within.ts";

/** A coarse map's byte is 16 √TECU: steps of 0.4 at 10 TECU, and room for 254. */
const COARSE_SCALE = 16;
/** Of √TECU: steps of 0.13 at 10 TECU and 0.4 at 100, far below any map's own error. */
const FINE_QUANTUM = 0.02;
const REAL_TIME = 1;

function writeHead(writer: ByteWriter, { time, shellHeightM }: TecMap): ByteWriter {
  return writer.u32(time).u16(Math.round(shellHeightM / 1000));
}

function readHead(reader: ByteReader): Pick<TecMap, "time" | "shellHeightM" | "rmsTecu"> {
  const time = gpsTime(reader.u32());
  return { time, shellHeightM: 1000 * within(reader, reader.u16(), 1, 1e5, "a map's height"), rmsTecu: null };
}

export function writeCoarseMap(writer: ByteWriter, map: TecMap): void {
  writeHead(writer, map);
  for (const tecu of map.tecu) writer.u8(Math.min(255, Math.round(COARSE_SCALE * Math.sqrt(tecu))));
}

export function readCoarseMap(reader: ByteReader): TecMap {
  const head = readHead(reader);
  const bytes = reader.bytes(GLOBAL_MAP.rows * GLOBAL_MAP.columns);
  return { ...GLOBAL_MAP, ...head, tecu: Float32Array.from(bytes, (byte) => (byte / COARSE_SCALE) ** 2) };
}

/** Every step's grid holds the same few maps, so each is coded once. */
const coded = new WeakMap<TecMap, Uint8Array>();

export function fineMapBytes(map: TecMap): Uint8Array {
  let bytes = coded.get(map);
  if (!bytes) {
    const writer = writeHead(new ByteWriter(), map)
      .u8(map.realTime ? REAL_TIME : 0)
      .varint(map.rows)
      .varint(map.columns);
    writer.f32(map.southDeg).f32(map.westDeg).f32(map.latStepDeg).f32(map.lonStepDeg);
    const roots = new Float64Array(map.tecu).map((tecu) => Math.sqrt(Math.max(0, tecu)));
    writePlane(writer, roots, FINE_QUANTUM, map.columns);
    bytes = writer.finish();
    coded.set(map, bytes);
  }
  return bytes;
}

export function readFineMap(reader: ByteReader): TecMap {
  const head = readHead(reader);
  const origin = reader.u8() & REAL_TIME ? { realTime: true as const } : {};
  const rows = within(reader, reader.varint(), 2, MAX_FINE_MAP_NODES, "a map's size");
  const columns = within(reader, reader.varint(), 2, MAX_FINE_MAP_NODES / rows, "a map's size");
  const [southDeg, westDeg, latStepDeg, lonStepDeg] = [-90, -360, 0.01, 0.01].map((least) =>
    within(reader, reader.f32(), least, 360, "a map's layout"),
  );
  const roots = readPlane(reader, new Float64Array(rows * columns), FINE_QUANTUM, columns);
  const tecu = new Float32Array(roots.length);
  for (let node = 0; node < tecu.length; node++) tecu[node] = roots[node] * roots[node];
  return { ...head, ...origin, southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns, tecu };
}
