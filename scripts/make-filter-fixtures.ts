// `npx tsx scripts/make-filter-fixtures.ts` writes the fixtures of the present checkpoint and batch versions, from
// simulated data. It leaves those that exist, since a released version's fixture never changes.
import { existsSync, writeFileSync } from "node:fs";
import { concatBytes } from "../src/formats/io/bytes.ts";
import { addSeconds, gpsFromWeek } from "../src/gnss/time.ts";
import { VoxelIonosphere } from "../src/ionosphere/voxels/voxel-ionosphere.ts";
import { encodeBatch } from "../src/observations/batch-codec.ts";
import { EUROPE_CENTRE, siteOf } from "../src/simulator/network.ts";
import { Simulation } from "../src/simulator/simulation.ts";
import { Tomography } from "../src/tomography/filter.ts";
import { plainKernels } from "../src/tomography/kernels.ts";
import { DEFAULT_TUNING } from "../src/tomography/tuning/tuning.ts";
import { simulatedBatches, stepEpochs } from "./simulated-network.ts";

const FOLDER = `${import.meta.dirname}/../test/fixtures`;
const writeNew = (path: string, contents: Uint8Array | string): void => {
  if (!existsSync(path)) writeFileSync(path, contents);
};
const station = { id: "S001", latDeg: 50, lonDeg: 10 };
const simulation = new Simulation({ stations: [station] });
const start = gpsFromWeek(2306, 302_400);
const layout = { southDeg: -90, westDeg: -180, latStepDeg: 30, lonStepDeg: 90, rows: 7, columns: 4 };
const map = { ...layout, time: start, shellHeightM: 450e3, tecu: new Float32Array(28).fill(15), rmsTecu: null };
const products = { ...simulation.products(start, addSeconds(start, 3600)), tecMaps: [map] };
// Few anchors keep the file small.
const fields = DEFAULT_TUNING.fields.map((prior) => ({ ...prior, maxAnchors: Math.min(prior.maxAnchors, 5) }));
const filter = new Tomography(EUROPE_CENTRE, plainKernels(), { ...DEFAULT_TUNING, fields });
const epochs = stepEpochs(start, 6);
for (const epoch of epochs) filter.step(epoch, simulatedBatches(simulation, epoch), products);

const checkpoint = concatBytes([...filter.checkpoint().chunks]);
const voxels = filter.voxels();
const { latRad, lonRad } = siteOf(station);
const verticalTecu = voxels && new VoxelIonosphere(voxels).verticalTec(latRad, lonRad, voxels.epoch)?.tecu;
const describe = (facts: object): string => `${JSON.stringify({ simulated: true, ...facts }, null, 2)}\n`;
writeNew(`${FOLDER}/checkpoint-v${checkpoint[4]}.bin`, checkpoint);
writeNew(`${FOLDER}/checkpoint-v${checkpoint[4]}.json`, describe({ station, epoch: filter.epoch, verticalTecu }));

const [batch] = simulatedBatches(simulation, epochs[0]);
const bytes = encodeBatch(batch);
const { time, samples } = batch.epochs[batch.epochs.length - 1];
writeNew(`${FOLDER}/batch-v${bytes[4]}.bin`, bytes);
writeNew(`${FOLDER}/batch-v${bytes[4]}.json`, describe({ positionM: batch.positionM, time, sample: samples[0] }));
