// How much the error at withheld places grows when a tenth of the bases go wrong, in each of several ways.
import { existsSync, readFileSync } from "node:fs";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import type { OrbitSource } from "../../src/gnss/ephemeris.ts";
import { distanceM, type Ecef, type Site } from "../../src/gnss/frames.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import type { Products } from "../../src/gnss/products.ts";
import { addSeconds, type GpsTime, gpsFromWeek } from "../../src/gnss/time.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import type { VoxelModel } from "../../src/ionosphere/voxels/voxel-model.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import type { ObservationBatch } from "../../src/observations/batch.ts";
import { EUROPE_CENTRE, siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import type { Kernels } from "../../src/tomography/kernels.ts";
import { averageScores, score, type Trial } from "../../src/tomography/validation/scores.ts";
import { FAULTS } from "../../test/tomography/station-faults.ts";
import { sharedPath } from "../shared-data.ts";
import { simulatedBatches, stepEpochs, trialsAt } from "../simulated-network.ts";
import type { Figure } from "./figure.ts";

interface Rover {
  readonly site: Site;
  trials(voxels: VoxelModel): Trial[];
}

interface Network {
  readonly name: string;
  readonly start: GpsTime;
  /** Five-minute steps before the faults begin. */
  readonly soundSteps: number;
  readonly batches: readonly ObservationBatch[];
  readonly products: Products;
  readonly rovers: readonly Rover[];
  /** The real day's truth has no level. */
  readonly error: "dstecTecu" | "slantTecu";
}

const FAULTY_STEPS = 30;
const DENSE_DAY = "europe-2018-308";

function simulatedNetwork(): Network {
  const [start, soundSteps] = [gpsFromWeek(2306, 288_000), 24];
  const spanS = 300 * (soundSteps + FAULTY_STEPS);
  const simulation = new Simulation({ stations: 40, activity: "maximum" });
  const products = simulation.products(start, addSeconds(start, spanS));
  const places = [50.8, 45, 52.3, 47].map((latDeg, i) => ({ id: "ROVER", latDeg, lonDeg: [4.4, 7.6, 17.1, 22][i] }));
  const rovers = places.map(
    (place): Rover => ({ site: siteOf(place), trials: (voxels) => trialsAt(simulation, products, voxels, place) }),
  );
  const batches = simulatedBatches(simulation, addSeconds(start, spanS), spanS);
  return { name: "simulated, slant", start, soundSteps, batches, products, rovers, error: "slantTecu" };
}

function roverOf(path: string, orbits: OrbitSource): Rover {
  const [title, , ...lines] = readFileSync(path, "utf8").trim().split("\n");
  const [latDeg, lonDeg] = [/lat=(\S+)/, /lon=(\S+)/].map((field) => Number(field.exec(title)?.[1]));
  const site = siteOf({ latDeg, lonDeg });
  const rays = lines.map((line): Trial["ray"] => {
    const [arc, azimuthDeg, elevationDeg, tecu] = line.split(",").slice(2).map(Number);
    const direction = { azimuthRad: azimuthDeg * RAD_PER_DEG, elevationRad: elevationDeg * RAD_PER_DEG };
    return { time: parseTime(line.split(",")[0]) as GpsTime, arc, direction, tecu, sigmaTecu: 0 };
  });
  const trials = (voxels: VoxelModel): Trial[] => {
    const image = new VoxelIonosphere(voxels, orbits);
    return rays.flatMap((ray) => {
      const answer = ray.time === voxels.epoch && image.slant(site, ray.direction, ray.time);
      return answer ? [{ ray, errorTecu: answer.tecu - ray.tecu, sigmaTecu: answer.sigmaTecu }] : [];
    });
  };
  return { site, trials };
}

async function realNetwork(): Promise<Network> {
  const { archive, products } = await readNetwork(listFiles([sharedPath("data", DENSE_DAY, "input")]), {});
  const [start, soundSteps] = [parseTime("2018-11-04T02:59:42Z") as GpsTime, 96];
  const end = addSeconds(start, 300 * (soundSteps + FAULTY_STEPS));
  const batches = archive.stations.flatMap((station) => archive.read(station, start, end) ?? []);
  const rovers = ["BRUX", "GRAZ"].map((name) =>
    roverOf(sharedPath("data", DENSE_DAY, "reference", `${name}.csv`), orbitsOf(products)),
  );
  return { name: "real, dSTEC", start, soundSteps, batches, products, rovers, error: "dstecTecu" };
}

async function figuresOf(network: Network, kernels: Kernels): Promise<Figure[]> {
  const { name, start, soundSteps, batches, products, rovers, error } = network;
  const sound = new Tomography(EUROPE_CENTRE, kernels);
  for (const epoch of stepEpochs(start, soundSteps)) sound.step(epoch, batches, products);
  const [onset, checkpoint] = [sound.epoch as GpsTime, Array.from(sound.checkpoint().chunks, (chunk) => chunk.slice())];
  const errorWith = async (fed: readonly ObservationBatch[]): Promise<number> => {
    const filter = await Tomography.restore(checkpoint, kernels);
    const trials = rovers.map((): Trial[] => []);
    for (const [step, epoch] of stepEpochs(onset, FAULTY_STEPS).entries()) {
      filter.step(epoch, fed, products);
      const voxels = step % 2 === 0 && filter.voxels();
      if (voxels) for (const [index, rover] of rovers.entries()) trials[index].push(...rover.trials(voxels));
    }
    return averageScores(trials.map((own) => score(own)))[error];
  };

  const nearestTo = (pointsM: readonly Ecef[]): ObservationBatch[] => {
    const rangeM = ({ positionM }: ObservationBatch): number =>
      Math.min(...pointsM.map((pointM) => distanceM(pointM, positionM as Ecef)));
    return batches.toSorted((a, b) => rangeM(a) - rangeM(b));
  };
  // Every tenth in order of distance from the rovers, starting with the very nearest.
  const bad = nearestTo(rovers.map(({ site }) => site.positionM)).filter((_, rank) => rank % 10 === 0);
  const good = batches.filter((batch) => !bad.includes(batch));
  const soundTecu = await errorWith(batches);
  const rise = async (fed: readonly ObservationBatch[]): Promise<number> =>
    100 * ((await errorWith(fed)) / soundTecu - 1);
  const figures: Figure[] = [
    { name: `${name} error with ${batches.length} sound bases`, value: soundTecu, unit: "TECU" },
    { name: `  its rise with ${bad.length} of them switched off`, value: await rise(good), unit: "%" },
  ];
  const orbits = orbitsOf(products);
  for (const [fault, spoil] of Object.entries(FAULTS)) {
    const spoilt = bad.map((batch) => spoil({ batch, other: nearestTo([batch.positionM as Ecef])[2], orbits, onset }));
    figures.push({ name: `  ${fault}`, value: await rise([...good, ...spoilt]), unit: "%", atMost: 10 });
  }
  return figures;
}

export async function run(): Promise<Figure[]> {
  const kernels = await loadKernels();
  const figures = await figuresOf(simulatedNetwork(), kernels);
  if (existsSync(sharedPath("data", DENSE_DAY)))
    return [...figures, ...(await figuresOf(await realNetwork(), kernels))];
  console.log(`  no real day: ${sharedPath("data", DENSE_DAY)} is absent`);
  return figures;
}
