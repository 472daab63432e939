// Runs the filter on a simulated network in this process, for tests, benchmarks and fixtures.
import { RAD_PER_DEG } from "../src/gnss/constants.ts";
import { orbitsOf } from "../src/gnss/orbits/orbits.ts";
import type { Products } from "../src/gnss/products.ts";
import { addSeconds, type GpsTime } from "../src/gnss/time.ts";
import { VoxelIonosphere } from "../src/ionosphere/voxels/voxel-ionosphere.ts";
import type { VoxelModel } from "../src/ionosphere/voxels/voxel-model.ts";
import type { ObservationBatch } from "../src/observations/batch.ts";
import { Reducer } from "../src/observations/reduce.ts";
import { siteOf } from "../src/simulator/network.ts";
import type { SimStation, Simulation } from "../src/simulator/simulation.ts";
import { STEP_S } from "../src/tomography/fields/field-model.ts";
import type { Trial } from "../src/tomography/validation/scores.ts";

/** Every station's reduced observations in the step that ends at `epoch`. */
export function simulatedBatches(simulation: Simulation, epoch: GpsTime, stepS = STEP_S): ObservationBatch[] {
  return simulation.stations.map((station) => {
    const reducer = new Reducer(station.id);
    for (const observation of simulation.epochs(station, addSeconds(epoch, -stepS), epoch)) reducer.push(observation);
    return reducer.take();
  });
}

/** The ends of `count` five-minute steps after `start`. */
export function stepEpochs(start: GpsTime, count: number): GpsTime[] {
  return Array.from({ length: count }, (_, step) => addSeconds(start, (step + 1) * STEP_S));
}

/** An image's errors against the simulation's truth, on the rays above 10° at a place that need not be a station. */
export function trialsAt(
  simulation: Simulation,
  products: Products,
  voxels: VoxelModel,
  rover: SimStation,
  time: GpsTime = voxels.epoch,
): Trial[] {
  const [site, orbits, image] = [siteOf(rover), orbitsOf(products), new VoxelIonosphere(voxels)];
  return orbits.satellites.flatMap((id, arc) => {
    const positionM = orbits.stateAt(id, time)?.positionM;
    const direction = positionM && site.directionTo(positionM);
    if (!direction || direction.elevationRad < 10 * RAD_PER_DEG) return [];
    const [answer, truth] = [image.slant(site, direction, time), simulation.truth.slant(site, direction, time)];
    if (!answer) return [];
    const ray = { time, arc, direction, tecu: truth.tecu, sigmaTecu: 0 };
    return [{ ray, errorTecu: answer.tecu - truth.tecu, sigmaTecu: answer.sigmaTecu }];
  });
}
