// A grid with every section filled, from simulated data, for benchmarks, tests and the fixture.

import { assembleGrid } from "../src/corrections/grid/assemble.ts";
import { GLOBAL_MAP, type Grid } from "../src/corrections/grid/grid.ts";
import { RAD_PER_DEG } from "../src/gnss/constants.ts";
import type { Ephemeris, GlonassEphemeris, KeplerEphemeris } from "../src/gnss/ephemeris.ts";
import type { Ecef } from "../src/gnss/frames.ts";
import { keplerState } from "../src/gnss/orbits/kepler.ts";
import type { Products, TecMap } from "../src/gnss/products.ts";
import { prnOf, satelliteId } from "../src/gnss/satellites.ts";
import { addSeconds, floorTime, type GpsTime } from "../src/gnss/time.ts";
import { ntcmVerticalTecu } from "../src/ionosphere/ntcm.ts";
import { loadKernels } from "../src/node/kernels.ts";
import { Simulation, type SimulationOptions } from "../src/simulator/simulation.ts";
import { STEP_S } from "../src/tomography/fields/field-model.ts";
import { Tomography } from "../src/tomography/filter.ts";
import { parseRegion } from "../src/workers/shared/regions.ts";
import { simulatedBatches, stepEpochs } from "./simulated-network.ts";

export interface SimulatedGridOptions extends Omit<SimulationOptions, "centre"> {
  readonly epoch: GpsTime;
  /** Five-minute filter steps up to the epoch. */
  readonly steps: number;
  readonly region?: string;
}

const HOUR_S = 3600;

function shifted(orbit: KeplerEphemeris, id: string, shiftRad: number): KeplerEphemeris {
  return { ...orbit, id, nodeRad: orbit.nodeRad + shiftRad, meanAnomalyRad: orbit.meanAnomalyRad + shiftRad };
}

function asGlonass(orbit: KeplerEphemeris): GlonassEphemeris {
  const { id, healthy, toe } = orbit;
  const [before, positionM, after] = [-0.5, 0, 0.5].map((s) => keplerState(orbit, addSeconds(toe, s)).positionM);
  const velocityMS: Ecef = { x: after.x - before.x, y: after.y - before.y, z: after.z - before.z };
  const channel = (prnOf(id) % 14) - 7;
  const accelerationMS2 = { x: 0, y: 0, z: 0 };
  return {
    kind: "glonass",
    id,
    healthy,
    toe,
    channel,
    clockBiasS: 0,
    clockDriftSPerS: 0,
    positionM,
    velocityMS,
    accelerationMS2,
  };
}

/** The simulator flies GPS and Galileo. Shifted copies stand in for 24 GLONASS and about 50 BeiDou satellites. */
function otherSystems(ephemerides: readonly Ephemeris[]): Ephemeris[] {
  return ephemerides.flatMap((orbit): Ephemeris[] => {
    if (orbit.kind !== "kepler" || prnOf(orbit.id) > 24) return [];
    const prn = prnOf(orbit.id);
    const isGps = orbit.id[0] === "G";
    const beidou = { ...shifted(orbit, satelliteId("C", prn + (isGps ? 5 : 29)), 0.5), message: "D1" as const };
    return isGps ? [beidou, asGlonass(shifted(orbit, satelliteId("R", prn), 1.5))] : [beidou];
  });
}

/** NTCM-G stands in for a predicted global map. */
function globalMap(time: GpsTime, az: number): TecMap {
  const { southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns } = GLOBAL_MAP;
  const tecu = Float32Array.from({ length: rows * columns }, (_, node) => {
    const [latDeg, lonDeg] = [
      southDeg + Math.floor(node / columns) * latStepDeg,
      westDeg + (node % columns) * lonStepDeg,
    ];
    return ntcmVerticalTecu(latDeg * RAD_PER_DEG, lonDeg * RAD_PER_DEG, time, az);
  });
  return { ...GLOBAL_MAP, time, shellHeightM: 450e3, tecu, rmsTecu: null };
}

export async function simulatedGrid(options: SimulatedGridOptions): Promise<{ grid: Grid; simulation: Simulation }> {
  const { epoch, steps } = options;
  const region = parseRegion(options.region ?? "europe");
  const simulation = new Simulation({ ...options, centre: region.centre });
  const observed = simulation.products(addSeconds(epoch, -steps * STEP_S), epoch);
  const filter = new Tomography(region.centre, await loadKernels());
  for (const until of stepEpochs(addSeconds(epoch, -steps * STEP_S), steps)) {
    filter.step(until, simulatedBatches(simulation, until), observed);
  }
  const voxels = filter.voxels();
  const mapTimes = Array.from({ length: 16 }, (_, hour) => addSeconds(floorTime(epoch, HOUR_S), (hour - 3) * HOUR_S));
  const products: Products = {
    ...observed,
    ephemerides: [...observed.ephemerides, ...otherSystems(observed.ephemerides)],
    tecMaps: mapTimes.map((time) => globalMap(time, voxels?.backgroundAz ?? 100)),
  };
  const stations = simulation.stations.map(({ id, latDeg, lonDeg }) => ({ id, latDeg, lonDeg }));
  const parts = {
    region: region.name,
    epoch,
    now: epoch,
    simulated: true,
    disturbed: false,
    voxels,
    stations,
    products,
  };
  return { grid: assembleGrid(parts), simulation };
}
