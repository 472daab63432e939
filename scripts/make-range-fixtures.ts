// `npx tsx scripts/make-range-fixtures.ts` writes the fixtures of the range filter's checkpoint and of a blob with
// ranges, from simulated data. It leaves those that exist, since a released version's fixture never changes.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { assembleGrid } from "../src/corrections/grid/assemble.ts";
import { decodeGrid, encodeGrid } from "../src/corrections/grid/blob.ts";
import { GridRanges } from "../src/corrections/grid/grid-ranges.ts";
import { parseTime } from "../src/gnss/parse.ts";
import type { Products } from "../src/gnss/products.ts";
import { addSeconds, type GpsTime } from "../src/gnss/time.ts";
import { RangeFilter } from "../src/ranges/filter.ts";
import { siteOf } from "../src/simulator/network.ts";
import { Simulation } from "../src/simulator/simulation.ts";
import { simulatedBatches, stepEpochs } from "./simulated-network.ts";

const FOLDER = `${import.meta.dirname}/../test/fixtures`;
const place = { latDeg: 48, lonDeg: -4 };
const simulation = new Simulation({ stations: [{ id: "WEST", ...place }], broadcastErrors: true });
const productsFrom = (start: GpsTime): Products => simulation.products(start, addSeconds(start, 4 * 3600));

function write(name: string, contents: Uint8Array | string): void {
  if (!existsSync(`${FOLDER}/${name}`)) writeFileSync(`${FOLDER}/${name}`, contents);
}

// Only the satellites in view, which keeps the file small.
const start = parseTime("2024-03-20T11:00:00 GPS") as GpsTime;
const seen = simulatedBatches(simulation, start)[0].epochs[0].samples.map(({ id }) => id);
const all = productsFrom(start);
const few = { ...all, ephemerides: all.ephemerides.filter(({ id }) => id[0] === "G" && seen.includes(id)) };
const small = new RangeFilter();
for (const epoch of stepEpochs(start, 3)) small.step(epoch, simulatedBatches(simulation, epoch), few);
const checkpoint = small.checkpoint();
write(`range-checkpoint-v${checkpoint[4]}.bin`, checkpoint);

const image = decodeGrid(readFileSync(`${FOLDER}/grid-v1-residuals.bin`));
const { epoch } = image;
const products = productsFrom(addSeconds(epoch, -3600));
const { corrections } = new RangeFilter().step(epoch, simulatedBatches(simulation, epoch), products);
const blob = encodeGrid({
  ...image,
  ...assembleGrid({ ...image, now: epoch, products, ranges: corrections ?? undefined }),
  globalMaps: image.globalMaps,
  fineMaps: image.fineMaps,
  stations: image.stations.map((station) => ({ ...station, rotiTecuPerMin: 0.1 })),
  issueOffsets: [
    { id: "E01", issue: 1000, time: epoch, spanS: 4200, clockM: [0.02, 1e-5], orbitM: [[0.01, -0.03, 0]] },
  ],
  integrity: { sigmaScale: 1, contradicted: [] },
});
const ranges = new GridRanges(decodeGrid(blob));
const answers = (corrections?.satellites ?? [])
  .filter((_, i) => i % 4 === 0)
  .map(({ ephemeris: { id } }) => ({ id, ...ranges.correction(id, siteOf(place), epoch) }));
write("grid-v1-ranges.bin", blob);
write("grid-v1-ranges.json", `${JSON.stringify({ simulated: true, time: epoch, place, answers }, null, 2)}\n`);
