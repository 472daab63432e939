// The real Workers in workerd, for end-to-end tests. Close each service in `afterAll`.

import { addSeconds } from "../../src/gnss/time.ts";
import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";

/** An edge that looks in the store for every query, so that a test sees each new grid at once. */
export const UNCACHED = { GRID_CACHE_S: "0" };

async function fed(options, feed) {
  const service = await startService({ mode: "replay", ...options, edgeVars: { ...UNCACHED, ...options.edgeVars } });
  try {
    await feed(service);
    return service;
  } catch (error) {
    await service.close();
    throw error;
  }
}

/** A service that has replayed a folder, as `serve --data` does. `options` are those of `startService`. */
export function replayFolder(folder, options = {}) {
  return fed(options, (service) => replay(service, listFiles([folder]), { quiet: true, onProblem: () => {} }));
}

/** A service that has replayed a Simulation's epochs in (after, until]. */
export function replaySimulation(simulation, after, until, options = {}) {
  return fed({ simulated: true, ...options }, async ({ operator, rebuild }) => {
    for (const file of simulation.productFiles(after, addSeconds(until, 3600))) await operator.upload(file);
    for (const station of simulation.stations) await operator.upload(simulation.observationFile(station, after, until));
    await rebuild();
  });
}
