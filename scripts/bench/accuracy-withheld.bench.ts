// Every station of the world's second day, withheld in three groups. To keep it to minutes, the filter takes
// ten-minute steps from 18:00 on the first day, and rays are scored every twenty minutes.
import { Blend, type RegionGrid, regionGrid } from "../../src/corrections/blend.ts";
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { type Ecef, Site } from "../../src/gnss/frames.ts";
import type { IonosphereModel } from "../../src/gnss/model/ionosphere.ts";
import type { Products } from "../../src/gnss/products.ts";
import { addSeconds, type GpsTime } from "../../src/gnss/time.ts";
import { TecMaps } from "../../src/ionosphere/tec-maps.ts";
import { RotatedFrame } from "../../src/ionosphere/voxels/rotated-grid.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import type { ObservationBatch } from "../../src/observations/batch.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import type { Kernels } from "../../src/tomography/kernels.ts";
import { type Scores, score } from "../../src/tomography/validation/scores.ts";
import { trueRays } from "../../src/tomography/validation/truth.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, WORLD_DAY } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";

interface World {
  readonly products: Products;
  /** Midnight before the first day. */
  readonly first: GpsTime;
}

const GROUPS = 3;
const [HOUR_S, STEP_S, SCORED_S] = [3600, 600, 1200];
const siteOf = ({ positionM }: ObservationBatch): Site => Site.fromEcef(positionM as Ecef);

function gridsOf(
  { products, first }: World,
  withheld: readonly ObservationBatch[],
  others: readonly ObservationBatch[],
  kernels: Kernels,
): Map<GpsTime, RegionGrid[]> {
  const grids = new Map<GpsTime, RegionGrid[]>();
  for (const { name, centre } of WORLD_REGIONS) {
    const isInside = (batch: ObservationBatch): boolean => new RotatedFrame(centre).marginDeg(siteOf(batch).up) > 0;
    const [filter, batches] = [new Tomography(centre, kernels), others.filter(isInside)];
    for (let atS = 18 * HOUR_S; withheld.some(isInside) && atS < 48 * HOUR_S; atS += STEP_S) {
      const epoch = addSeconds(first, atS);
      const { disturbed } = filter.step(epoch, batches, products);
      if (atS < 26 * HOUR_S || atS % SCORED_S) continue;
      const parts = { region: name, epoch, now: epoch, simulated: false, disturbed, stations: [], products };
      const grid = regionGrid(assembleGrid({ ...parts, voxels: filter.voxels() }), centre);
      grids.set(epoch, [...(grids.get(epoch) ?? []), grid]);
    }
  }
  return grids;
}

function stationFigures(
  { products, first }: World,
  batch: ObservationBatch,
  grids: Map<GpsTime, RegionGrid[]>,
): Figure[] {
  const [site, map] = [siteOf(batch), new TecMaps(products.tecMaps)];
  const rays = trueRays(batch, site, products).filter(
    ({ time }) => time >= first + 27 * HOUR_S && time % SCORED_S === 0,
  );
  const scoreOf = (modelAt: (time: GpsTime) => IonosphereModel): Scores =>
    score(
      rays.flatMap((ray) => {
        const answer = modelAt(ray.time).slant(site, ray.direction, ray.time);
        return answer ? [{ ray, errorTecu: answer.tecu - ray.tecu, sigmaTecu: answer.sigmaTecu }] : [];
      }),
    );
  const [fresh, hourOld] = [0, HOUR_S].map((ageS) =>
    scoreOf((time) => new Blend(grids.get(addSeconds(time, -ageS)) ?? [])),
  );
  const ratio = hourOld.dstecTecu / scoreOf(() => map).dstecTecu;
  return [
    { name: `${batch.station} dSTEC`, value: fresh.dstecTecu, unit: "TECU" },
    { name: "  an hour old, over the predicted map's", value: ratio, unit: "×", atMost: 1.05 },
    { name: "  within 2 sigma", value: fresh.within2Sigma, unit: "", atLeast: 0.9 },
    { name: "  the same, an hour old", value: hourOld.within2Sigma, unit: "", atLeast: 0.9 },
  ];
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const paths = listFiles(["input", "rover"].map((folder) => sharedPath("data", WORLD_DAY, folder)));
  const { archive, products } = await readNetwork(paths, {});
  const [first, last] = archive.span;
  const all = archive.stations.flatMap((station) => archive.read(station, addSeconds(first, 17 * HOUR_S), last) ?? []);
  const kernels = await loadKernels();
  return Array.from({ length: GROUPS }, (_, group) => {
    const withheld = all.filter((_, index) => index % GROUPS === group);
    const others = all.filter((batch) => !withheld.includes(batch));
    const grids = gridsOf({ products, first }, withheld, others, kernels);
    return withheld.flatMap((batch) => stationFigures({ products, first }, batch, grids));
  }).flat();
}
