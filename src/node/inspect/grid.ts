import { decodeGrid } from "../../corrections/grid/blob.ts";
import { SlantwiseError } from "../../errors.ts";
import { ChunkReader } from "../../formats/io/chunk-reader.ts";
import type { OpenedFile } from "../../formats/open.ts";
import { formatUtc } from "../../gnss/time.ts";
import { fingerprintOf, type Summary, satelliteCounts } from "./summary.ts";

/** The most that a KV value holds. A longer file is cut here, and then fails its checksum. */
const MAX_GRID_BYTES = 25 * 2 ** 20;

export async function summariseGrid(opened: OpenedFile): Promise<Summary> {
  const bytes = await new ChunkReader(opened.chunks).take(MAX_GRID_BYTES);
  try {
    const grid = decodeGrid(bytes);
    const { region, simulated, disturbed, voxels } = grid;
    return {
      bytes: bytes.length,
      region,
      simulated,
      disturbed,
      epoch: formatUtc(grid.epoch),
      issued: formatUtc(grid.issued),
      centre: voxels?.centre ?? null,
      forecastS: voxels?.horizonS ?? null,
      stations: grid.stations.length,
      satellites: satelliteCounts([...grid.ephemerides, ...grid.coarseOrbits].map(({ id }) => id)),
      fingerprint: fingerprintOf(grid),
    };
  } catch (error) {
    throw error instanceof SlantwiseError ? new SlantwiseError(error.code, error.reason, { file: opened.name }) : error;
  }
}
