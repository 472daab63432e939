import type { Direction, Site } from "../gnss/frames.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { Klobuchar, TYPICAL_KLOBUCHAR } from "../ionosphere/klobuchar.ts";
import type { IonosphereModel, SlantTec } from "../ionosphere/model.ts";
import { effectiveIonisation, NtcmG } from "../ionosphere/ntcm.ts";
import { TecMaps } from "../ionosphere/tec-maps.ts";
import { fade } from "./fade.ts";
import type { Grid } from "./grid.ts";

/** A model, with how far it is trusted at a time: its weight against those after it, and a factor on its sigma. */
interface Fallback {
  readonly model: IonosphereModel;
  weight(time: GpsTime): number;
  sigmaFactor(time: GpsTime): number;
}

const HOUR_S = 3600;
/** The Sun's rotation, over which its activity changes. Broadcast coefficients age on this scale. */
const SOLAR_ROTATION_S = 27 * DAY_S;
/** Beyond this age a grid has nothing to add. */
export const GRID_LIFETIME_S = 2 * SOLAR_ROTATION_S;
/** The global map is a coarse prediction, and the sigma of `TecMaps` is that of a final product. */
const PREDICTED_MAP_SIGMA_FACTOR = 1.7;
/** Over a solar cycle, the truth is from a third to three times the typical value. */
const TYPICAL_SIGMA_FACTOR = 3;
function fallbacksOf({ issued, voxels, galileo, klobuchar, globalMaps }: Grid): Fallback[] {
  const fallbacks: Fallback[] = [];
  if (globalMaps.length > 0) {
    const maps = new TecMaps(globalMaps);
    const [first, last] = [maps.maps[0].time, maps.maps[globalMaps.length - 1].time];
    fallbacks.push({
      model: maps,
      weight: (time) => fade(Math.max(first - time, time - last), 0, HOUR_S),
      sigmaFactor: () => PREDICTED_MAP_SIGMA_FACTOR,
    });
  }
  const ageing = (model: IonosphereModel, since: GpsTime, lifetimeS: number): Fallback => ({
    model,
    weight: (time) => fade(Math.abs(time - since), lifetimeS / 2, lifetimeS),
    sigmaFactor: (time) => 1 + Math.abs(time - since) / SOLAR_ROTATION_S,
  });
  if (galileo) fallbacks.push(ageing(new NtcmG(effectiveIonisation(galileo)), issued, SOLAR_ROTATION_S / 2));
  else if (voxels) fallbacks.push(ageing(new NtcmG(voxels.backgroundAz), voxels.epoch, SOLAR_ROTATION_S / 2));
  if (klobuchar) fallbacks.push(ageing(new Klobuchar(klobuchar), issued, GRID_LIFETIME_S));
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

  constructor(grid: Grid | null) {
    this.chain = [...(grid ? fallbacksOf(grid) : []), LAST_RESORT];
  }

  slant(site: Site, direction: Direction, time: GpsTime): SlantTec {
    let tecu = 0;
    let sigmaTecu = 0;
    let source = "";
    let sourceWeight = 0;
    for (let index = 0, left = 1; left > 0; index++) {
      const fallback = this.chain[index];
      const weight = left * fallback.weight(time);
      const answer = weight > 0 ? fallback.model.slant(site, direction, time) : null;
      if (!answer) continue;
      tecu += weight * Math.max(0, answer.tecu);
      sigmaTecu += weight * Math.abs(answer.sigmaTecu) * fallback.sigmaFactor(time);
      if (weight > sourceWeight) source = answer.source;
      sourceWeight = Math.max(sourceWeight, weight);
      left -= weight;
    }
    return { tecu, sigmaTecu, source };
  }
}
