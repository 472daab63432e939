// The grid that the query benchmarks answer from. Simulated data.
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import type { Grid } from "../../../src/corrections/grid/grid.ts";
import { addSeconds, type GpsTime } from "../../../src/gnss/time.ts";
import { RangeFilter } from "../../../src/ranges/filter.ts";
import type { Simulation } from "../../../src/simulator/simulation.ts";
import { STEP_S } from "../../../src/tomography/fields/field-model.ts";
import { simulatedBatches, stepEpochs } from "../../simulated-network.ts";

const RANGE_STEPS = 3;

/** Adds what the builder adds to an image: the range filter's corrections, and each station's ROTI. */
export function withRanges(grid: Grid, simulation: Simulation): Grid {
  const from: GpsTime = addSeconds(grid.epoch, -RANGE_STEPS * STEP_S);
  const products = simulation.products(from, grid.epoch);
  const filter = new RangeFilter();
  const reports = stepEpochs(from, RANGE_STEPS).map((epoch) =>
    filter.step(epoch, simulatedBatches(simulation, epoch), products),
  );
  const { ranges, rangeEphemerides, issueOffsets } = assembleGrid({
    ...grid,
    ranges: reports[RANGE_STEPS - 1].corrections ?? undefined,
    now: grid.epoch,
    products,
  });
  const stations = grid.stations.map((station, index) => ({ ...station, rotiTecuPerMin: 0.05 + 0.01 * (index % 7) }));
  return { ...grid, stations, ranges, rangeEphemerides, issueOffsets };
}
