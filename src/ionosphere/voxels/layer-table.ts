import { GRID_FIELDS, type VerticalBasis, type VoxelFrame } from "./voxel-model.ts";

/**
 * The voxels between two frames, multiplied out so that a ray need not read four fields of two frames at each node.
 * Layer by layer and node by node, it holds the earlier frame's vertical TEC and then its change until the later one.
 */
export function layerTable({ profiles }: VerticalBasis, earlier: VoxelFrame, later: VoxelFrame): Float32Array {
  const nodes = earlier.sigmaTecu.length;
  const table = new Float32Array(2 * nodes * profiles[0].length);
  for (let field = 0; field < GRID_FIELDS; field++) {
    profiles[field].forEach((share, layer) => {
      if (share === 0) return;
      for (let node = 0; node < nodes; node++) {
        const from = earlier.fieldsTecu[field * nodes + node];
        table[2 * (layer * nodes + node)] += share * from;
        table[2 * (layer * nodes + node) + 1] += share * (later.fieldsTecu[field * nodes + node] - from);
      }
    });
  }
  return table;
}
