// Runs the filter on part of a real day in this process, which is several times cheaper than a replay.
import { regionGrid } from "../../../src/corrections/blend.ts";
import { assembleGrid } from "../../../src/corrections/grid/assemble.ts";
import { type Ecef, Site } from "../../../src/gnss/frames.ts";
import type { Products } from "../../../src/gnss/products.ts";
import { groupBy } from "../../../src/gnss/statistics.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../../src/gnss/time.ts";
import { listFiles } from "../../../src/node/files.ts";
import { readNetwork } from "../../../src/node/network-files.ts";
import type { ObservationBatch } from "../../../src/observations/batch.ts";
import type { Tomography } from "../../../src/tomography/filter.ts";
import type { Trial } from "../../../src/tomography/validation/scores.ts";
import { type TrueRay, trueRays } from "../../../src/tomography/validation/truth.ts";
import { sharedPath } from "../../shared-data.ts";

export interface RealDay {
  /** The start of its last day. */
  readonly midnight: GpsTime;
  /** Without the rover's. */
  readonly batches: readonly ObservationBatch[];
  readonly products: Products;
  readonly site: Site;
  readonly raysAt: ReadonlyMap<GpsTime, readonly TrueRay[]>;
}

/** `stations`, if given, are the only ones that are read besides the rover. */
export async function readDay(day: string, rover: string, stations?: readonly string[]): Promise<RealDay> {
  const isWanted = (path: string): boolean => {
    const station = /\/(\w{4})[^/]*(\.crx|\.\d\d[do])[^/]*$/i.exec(path)?.[1].toUpperCase();
    return !station || station === rover || (path.includes("/input/") && (stations?.includes(station) ?? true));
  };
  const paths = listFiles(["input", "rover"].map((folder) => sharedPath("data", day, folder)));
  const { archive, products } = await readNetwork(paths.filter(isWanted), {});
  const [first, last] = archive.span;
  const whole = (station: string): ObservationBatch =>
    archive.read(station, addSeconds(first, -1), last) as ObservationBatch;
  const withheld = whole(rover);
  const site = Site.fromEcef(withheld.positionM as Ecef);
  return {
    midnight: floorTime(addSeconds(last, -3600), DAY_S),
    batches: archive.stations.filter((station) => station !== rover).map(whole),
    products,
    site,
    raysAt: groupBy(trueRays(withheld, site, products), ({ time }) => time),
  };
}

/** The service's answers at the rover from the filter as it stands, for each age of its data. */
export function trialsOf(filter: Tomography, { products, site, raysAt }: RealDay, agesS: readonly number[]): Trial[][] {
  const epoch = filter.epoch as GpsTime;
  const parts = { region: "bench", epoch, now: epoch, simulated: false, disturbed: false, stations: [], products };
  const { ionosphere } = regionGrid(assembleGrid({ ...parts, voxels: filter.voxels() })).evaluator;
  return agesS.map((ageS) =>
    (raysAt.get(addSeconds(epoch, ageS)) ?? []).map((ray) => {
      const { tecu, sigmaTecu } = ionosphere.slant(site, ray.direction, ray.time);
      return { ray, errorTecu: tecu - ray.tecu, sigmaTecu };
    }),
  );
}
