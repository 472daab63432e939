import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Direction, Site } from "../../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../../gnss/model/ionosphere.ts";
import { mix } from "../../gnss/series.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { Klobuchar, TYPICAL_KLOBUCHAR } from "../../ionosphere/klobuchar.ts";
import { effectiveIonisation, NtcmG } from "../../ionosphere/ntcm.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import type { Grid } from "./grid.ts";

/** A model, with its weight against those after it, and a factor on its sigma. */
interface Fallback {
  readonly model: IonosphereModel;
  weight(time: GpsTime, site: Site): number;
  sigmaFactor(time: GpsTime): number;
}

const HOUR_S = 3600;
/** The Sun's rotation, over which its activity changes. Broadcast coefficients age on this scale. */
const SOLAR_ROTATION_S = 27 * DAY_S;
/** Beyond this age no model of a grid is valid. */
export const GRID_LIFETIME_S = 2 * SOLAR_ROTATION_S;
/** The global map is a prediction, and the sigma of `TecMaps` is that of a final product. */
const PREDICTED_MAP_SIGMA_FACTOR = 1.7;
/** Over a solar cycle, the truth is from a third to three times the typical value. */
const TYPICAL_SIGMA_FACTOR = 3;
/** A region's activity level is as much as twice that which suits another continent. */
const DISTANT_SIGMA_FACTOR = 1.5;
/** The last row of a global map. */
const POLAR_CAP_RAD = 87.5 * RAD_PER_DEG;
const MERIDIANS = 8;

/** From 1 within a series of maps to 0 an hour beyond it, for which time its end serves alone. */
function reach({ maps }: TecMaps, time: GpsTime): number {
  return maps.length > 0 ? fade(Math.max(maps[0].time - time, time - maps[maps.length - 1].time), 0, HOUR_S) : 0;
}

/** The fine maps, then the coarse ones. Their weights sum to at most `mapTrust`, which is fitted to the stations. */
function mapFallbacks({ fineMaps = [], globalMaps, voxels }: Grid): Fallback[] {
  const [fine, coarse] = [new TecMaps(fineMaps, true), new TecMaps(globalMaps)];
  const mapWeight = voxels?.mapTrust ?? 1;
  const fineWeight = (time: GpsTime): number => mapWeight * reach(fine, time);
  const coarseWeight = (time: GpsTime): number =>
    ((mapWeight - fineWeight(time)) * reach(coarse, time)) / (1 - fineWeight(time));
  const sigmaFactor = (): number => PREDICTED_MAP_SIGMA_FACTOR;
  return [
    { model: fine, weight: fineWeight, sigmaFactor },
    { model: coarse, weight: coarseWeight, sigmaFactor },
  ];
}

function ageing(model: IonosphereModel, since: GpsTime, lifetimeS: number, sigmaFactor = 1): Fallback {
  return {
    model,
    weight: (time) => fade(Math.abs(time - since), lifetimeS / 2, lifetimeS),
    sigmaFactor: (time) => sigmaFactor * (1 + Math.abs(time - since) / SOLAR_ROTATION_S),
  };
}

function fallbacksOf(grid: Grid, coverageAt: (site: Site) => number): Fallback[] {
  const { issued, voxels, galileo, klobuchar } = grid;
  const fallbacks = mapFallbacks(grid);
  if (galileo) fallbacks.push(ageing(new NtcmG(effectiveIonisation(galileo)), issued, SOLAR_ROTATION_S / 2));
  const fitted = voxels && new NtcmG(voxels.backgroundAz);
  if (fitted) {
    // The level fitted to the stations beats Klobuchar among them, and is worse on other continents.
    const local = ageing(fitted, voxels.epoch, SOLAR_ROTATION_S / 2);
    fallbacks.push({ ...local, weight: (time, site) => local.weight(time, site) * fade(coverageAt(site), 1, 0.5) });
  }
  if (klobuchar) fallbacks.push(ageing(new Klobuchar(klobuchar), issued, GRID_LIFETIME_S));
  // Even there it beats typical coefficients, which ignore the solar cycle.
  if (fitted) fallbacks.push(ageing(fitted, voxels.epoch, SOLAR_ROTATION_S / 2, DISTANT_SIGMA_FACTOR));
  return fallbacks;
}

const LAST_RESORT: Fallback = {
  model: new Klobuchar(TYPICAL_KLOBUCHAR),
  weight: () => 1,
  sigmaFactor: () => TYPICAL_SIGMA_FACTOR,
};

/** Each model takes its weight of what those before it have left, and `source` names the one with the most. */
export class Fallbacks {
  private readonly chain: readonly Fallback[];

  /** `coverageAt` is that of the grid's voxels. */
  constructor(grid: Grid | null, coverageAt: (site: Site) => number) {
    this.chain = [...(grid ? fallbacksOf(grid, coverageAt) : []), LAST_RESORT];
  }

  /** The models depend on longitude even at a pole, so towards one they fade into their mean over the meridians. */
  slant(site: Site, direction: Direction, time: GpsTime): SlantTec {
    const slant = this.weighted(site, direction, time);
    const polar = fade(Math.abs(site.latRad), Math.PI / 2, POLAR_CAP_RAD);
    if (polar === 0) return slant;
    let [tecu, sigmaTecu] = [0, 0];
    for (let meridian = 0; meridian < MERIDIANS; meridian++) {
      const lonRad = Math.PI * ((2 * meridian) / MERIDIANS - 1);
      // The same ray has another azimuth on each meridian. A vertical one has none, though Klobuchar uses it.
      const turnRad = Math.sign(site.latRad) * (lonRad - site.lonRad);
      const azimuthRad = direction.elevationRad < Math.PI / 2 ? direction.azimuthRad + turnRad : 0;
      const other = this.weighted(new Site({ ...site, lonRad }), { ...direction, azimuthRad }, time);
      tecu += other.tecu / MERIDIANS;
      sigmaTecu += other.sigmaTecu / MERIDIANS;
    }
    return { ...slant, tecu: mix(slant.tecu, tecu, polar), sigmaTecu: mix(slant.sigmaTecu, sigmaTecu, polar) };
  }

  private weighted(site: Site, direction: Direction, time: GpsTime): SlantTec {
    let tecu = 0;
    let sigmaTecu = 0;
    let source = "";
    let sourceWeight = 0;
    let runSource = "";
    let runWeight = 0;
    for (let index = 0, left = 1; left > 0; index++) {
      const fallback = this.chain[index];
      const weight = left * fallback.weight(time, site);
      const answer = weight > 0 ? fallback.model.slant(site, direction, time) : null;
      if (!answer) continue;
      tecu += weight * Math.max(0, answer.tecu);
      sigmaTecu += weight * Math.abs(answer.sigmaTecu) * fallback.sigmaFactor(time);
      // Neighbours in the chain that share a name count together.
      runWeight = weight + (answer.source === runSource ? runWeight : 0);
      runSource = answer.source;
      if (runWeight > sourceWeight) source = runSource;
      sourceWeight = Math.max(sourceWeight, runWeight);
      left -= weight;
    }
    return { tecu, sigmaTecu, source };
  }
}
