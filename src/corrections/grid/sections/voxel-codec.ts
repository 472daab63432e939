// The voxel section of the grid blob, which holds its version and checksum. docs/reference/blob.md gives the layout.
import { ByteReader, ByteWriter } from "../../../formats/io/bytes.ts";
import { gpsTime } from "../../../gnss/time.ts";
import { Lattice } from "../../../ionosphere/voxels/rotated-grid.ts";
import {
  DETAIL_STEP_DEG,
  GRID_FIELDS,
  GRID_STEP_DEG,
  type VerticalBasis,
  type VoxelFrame,
  type VoxelModel,
} from "../../../ionosphere/voxels/voxel-model.ts";
import { readPlane, writePlane } from "./plane-codec.ts";
import { within } from "./within.ts";

/** By field. An EOF changes slant TEC by a fifth of its coefficient at most, so it needs fewer digits. */
const FIELD_QUANTA_TECU = [0.03, 0.2, 0.2, 0.03];
const DETAIL_QUANTUM_TECU = 0.03;
/** Sigma is stored as its logarithm, so to 2%. */
const LOG_SIGMA_QUANTUM = 0.04;
const COVERAGE_QUANTUM = 1 / 64;
const MAX_LAYERS = 64;
const MAX_FRAMES = 64;

const NODES = new Lattice(GRID_STEP_DEG).nodes;
const DETAIL_NODES = new Lattice(DETAIL_STEP_DEG).nodes;
const fieldOf = (fields: Float64Array, field: number): Float64Array =>
  fields.subarray(field * NODES, (field + 1) * NODES);

export function encodeVoxels(model: VoxelModel): Uint8Array {
  const writer = new ByteWriter().f64(model.epoch).f64(model.centre.latDeg).f64(model.centre.lonDeg);
  writer.f32(model.backgroundAz).f32(model.commonErrorShare).f32(model.detailDecayS);
  writer.varint(model.basis.edgesM.length - 1);
  for (const edgeM of model.basis.edgesM) writer.varint(Math.round(edgeM));
  for (const share of model.basis.profiles.flat()) writer.f32(share);
  writer.varint(model.frames.length);
  for (const { leadS, fieldsTecu, sigmaTecu } of model.frames) {
    writer.varint(leadS);
    for (const [field, quantum] of FIELD_QUANTA_TECU.entries()) writePlane(writer, fieldOf(fieldsTecu, field), quantum);
    writePlane(writer, sigmaTecu.map(Math.log), LOG_SIGMA_QUANTUM);
  }
  writePlane(writer, model.detailTecu, DETAIL_QUANTUM_TECU);
  writePlane(writer, model.coverage, COVERAGE_QUANTUM);
  return writer.finish();
}

function readBasis(reader: ByteReader): VerticalBasis {
  const layers = within(reader, reader.varint(), 1, MAX_LAYERS, "the number of layers");
  let belowM = 0;
  const edgesM = Array.from({ length: layers + 1 }, () => {
    belowM = within(reader, reader.varint(), belowM + 1, 1e8, "a layer's edge");
    return belowM;
  });
  const readProfile = (): number[] =>
    Array.from({ length: layers }, () => within(reader, reader.f32(), -9, 9, "a profile"));
  return { edgesM, profiles: Array.from({ length: GRID_FIELDS + 1 }, readProfile) };
}

function readFrames(reader: ByteReader): VoxelFrame[] {
  let leadS = -1;
  return Array.from({ length: within(reader, reader.varint(), 2, MAX_FRAMES, "the number of frames") }, (_, i) => {
    leadS = within(reader, reader.varint(), leadS + 1, i === 0 ? 0 : 1e6, "a frame's lead");
    const fieldsTecu = new Float64Array(GRID_FIELDS * NODES);
    for (const [field, quantum] of FIELD_QUANTA_TECU.entries()) readPlane(reader, fieldOf(fieldsTecu, field), quantum);
    const sigmaTecu = readPlane(reader, new Float64Array(NODES), LOG_SIGMA_QUANTUM);
    for (let node = 0; node < NODES; node++) {
      sigmaTecu[node] = Math.exp(within(reader, sigmaTecu[node], -20, 20, "a sigma"));
    }
    return { leadS, fieldsTecu, sigmaTecu };
  });
}

export function decodeVoxels(bytes: Uint8Array): VoxelModel {
  const reader = new ByteReader(bytes, "the voxel grid");
  const epoch = gpsTime(within(reader, reader.f64(), 0, 1e10, "the epoch"));
  const latDeg = within(reader, reader.f64(), -90, 90, "the centre");
  const lonDeg = within(reader, reader.f64(), -360, 360, "the centre");
  const backgroundAz = within(reader, reader.f32(), 0, 1e6, "the activity");
  const commonErrorShare = within(reader, reader.f32(), 0, 1, "the common error");
  const detailDecayS = within(reader, reader.f32(), 1, 1e6, "the fine field's decay");
  const basis = readBasis(reader);
  const frames = readFrames(reader);
  const detailTecu = readPlane(reader, new Float64Array(DETAIL_NODES), DETAIL_QUANTUM_TECU);
  const coverage = readPlane(reader, new Float64Array(NODES), COVERAGE_QUANTUM);
  for (const value of coverage) within(reader, value, 0, 1, "the coverage");
  const horizonS = frames[frames.length - 1].leadS;
  const centre = { latDeg, lonDeg };
  return { epoch, centre, horizonS, backgroundAz, basis, frames, detailTecu, detailDecayS, coverage, commonErrorShare };
}
