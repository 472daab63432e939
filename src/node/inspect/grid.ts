import { rounded } from "../../corrections/answer.ts";
import { decodeGrid } from "../../corrections/grid/blob.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import { ChunkReader } from "../../formats/io/chunk-reader.ts";
import type { OpenedFile } from "../../formats/open.ts";
import { median } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { fingerprintOf, type Summary, satelliteCounts } from "./summary.ts";

/** The most that a KV value holds. A longer file is cut here, and then fails its checksum. */
const MAX_GRID_BYTES = 25 * 2 ** 20;

function describeRanges({ ranges }: Grid): Summary | null {
  if (!ranges?.satellites.length) return null;
  const { epoch, satellites } = ranges;
  return {
    epoch: formatUtc(epoch),
    satellites: satelliteCounts(satellites.map(({ ephemeris }) => ephemeris.id)),
    sources: Object.fromEntries(satellites.map(({ ephemeris, source }) => [ephemeris.id[0], source])),
    biasCodes: [...new Set(satellites.flatMap(({ biasesM }) => Object.keys(biasesM)))].sort(),
    medianClockSigmaM: rounded(median(satellites.map(({ covarianceM2 }) => Math.sqrt(covarianceM2[0]))), 1e3),
  };
}

function describeRoti({ stations }: Grid): Summary | null {
  const levels = stations.flatMap(({ rotiTecuPerMin }) => rotiTecuPerMin ?? []);
  if (levels.length === 0) return null;
  return { stations: levels.length, median: rounded(median(levels), 1e3), most: rounded(Math.max(...levels), 1e3) };
}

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
      ephemerides: [grid.ephemerides, grid.otherEphemerides, grid.rangeEphemerides, grid.beidouEphemerides].flatMap(
        (list) => list ?? [],
      ).length,
      ranges: describeRanges(grid),
      sigmaScale: grid.integrity?.sigmaScale ?? null,
      contradicted: grid.integrity?.contradicted ?? [],
      rotiTecuPerMin: describeRoti(grid),
      fingerprint: fingerprintOf(grid),
    };
  } catch (error) {
    throw error instanceof SlantwiseError ? new SlantwiseError(error.code, error.reason, { file: opened.name }) : error;
  }
}
