import { MAX_SIMULATED_STATIONS, type SimStation, simulatedStationId } from "../../simulator/network.ts";
import { DEFAULT_STATION_COUNT, Simulation, type SimulationOptions } from "../../simulator/simulation.ts";
import type { Region } from "../../workers/shared/regions.ts";

/** For each of several regions: few enough that all of them start quickly. */
const STATIONS_OF_EACH = 12;

/** One simulated sky over one region or several. A count of stations is shared out among them. */
export function simulationOver(
  regions: readonly Region[],
  options: Omit<SimulationOptions, "centre"> = {},
): Simulation {
  const [{ centre }] = regions;
  const { stations = regions.length > 1 ? STATIONS_OF_EACH * regions.length : DEFAULT_STATION_COUNT } = options;
  if (regions.length === 1 || typeof stations !== "number" || stations > MAX_SIMULATED_STATIONS) {
    return new Simulation({ broadcastErrors: true, ...options, centre, stations });
  }
  const spread = regions.flatMap((region, index): readonly SimStation[] => {
    const share = Math.ceil((stations - index) / regions.length);
    return share > 0 ? new Simulation({ seed: options.seed, centre: region.centre, stations: share }).stations : [];
  });
  return new Simulation({
    broadcastErrors: true,
    ...options,
    centre,
    stations: spread.map((station, index) => ({ ...station, id: simulatedStationId(index) })),
  });
}
