// The residual section of the grid blob. docs/reference/blob.md gives the layout.
import type { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import type { Residuals, SatelliteResidual } from "../../../ionosphere/voxels/voxel-model.ts";
import { readId, writeId } from "./orbit-codec.ts";
import { within } from "./within.ts";

const QUANTUM_TECU = 0.01;
/** Far above anything real. They bound a reader's memory, and keep the answers finite. */
const MAX_STATIONS = 1024;
const MAX_SATELLITES = 512;
const MAX_WEIGHT_STEPS = 1e6;

function writeWeights(writer: ByteWriter, { id, weightsTecu }: SatelliteResidual): void {
  const steps = weightsTecu.map((tecu) =>
    Math.max(-MAX_WEIGHT_STEPS, Math.min(MAX_WEIGHT_STEPS, Math.round(tecu / QUANTUM_TECU))),
  );
  writeId(writer, id);
  for (let first = 0; first < steps.length; first += 8) {
    const eight = steps.subarray(first, first + 8);
    writer.u8(eight.reduce((mask, step, bit) => (step === 0 ? mask : mask | (1 << bit)), 0));
    for (const step of eight) if (step !== 0) writer.signedVarint(step);
  }
}

function readWeights(reader: ByteReader, stations: number): SatelliteResidual {
  const id = readId(reader);
  const weightsTecu = new Float64Array(stations);
  for (let index = 0, mask = 0; index < stations; index++, mask >>= 1) {
    if (index % 8 === 0) mask = reader.u8();
    const steps = mask & 1 ? reader.signedVarint() : 0;
    weightsTecu[index] = QUANTUM_TECU * within(reader, steps, -MAX_WEIGHT_STEPS, MAX_WEIGHT_STEPS, "a residual");
  }
  return { id, weightsTecu };
}

export function writeResiduals(writer: ByteWriter, { lengthM, lifetimeS, stations, satellites }: Residuals): void {
  writer.f32(lengthM).f32(lifetimeS).varint(stations.length);
  for (const { latDeg, lonDeg } of stations) writer.i16(Math.round(latDeg * 100)).i16(Math.round(lonDeg * 100));
  writer.varint(satellites.length);
  for (const satellite of satellites) writeWeights(writer, satellite);
}

export function readResiduals(reader: ByteReader): Residuals {
  const lengthM = within(reader, reader.f32(), 1, 1e8, "the residuals' length");
  const lifetimeS = within(reader, reader.f32(), 1, 1e6, "the residuals' lifetime");
  const list = <Item>(most: number, read: () => Item): Item[] =>
    Array.from({ length: within(reader, reader.varint(), 0, most, "a count") }, read);
  const stations = list(MAX_STATIONS, () => ({ latDeg: reader.i16() / 100, lonDeg: reader.i16() / 100 }));
  const satellites = list(MAX_SATELLITES, () => readWeights(reader, stations.length));
  return { lengthM, lifetimeS, stations, satellites };
}
