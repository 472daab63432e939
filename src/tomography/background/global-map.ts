import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { TecMap } from "../../gnss/products.ts";
import { countUpTo, mix } from "../../gnss/series.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { fade } from "../../grid/fade.ts";
import { ZENITH } from "../../grid/voxel-ionosphere.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";
import { tabulate } from "../algebra/matrix.ts";
import { type Background, referenceTecu } from "./background.ts";

/** A series of maps at a region's nodes, at one time. */
export interface MapSample {
  /** NaN where the map has no value. */
  readonly tecu: Float64Array;
  /** The activity at which NTCM-G has as many electrons round the globe. */
  readonly activity: number;
  /** 1 within the series, falling to 0 over the hours for which the nearest map is held. */
  readonly weight: number;
}

/** A real-time map says nothing of the future, so the last one must carry a whole forecast. */
const HOLD_S = 6 * 3600;
const MAX_INTERVAL_S = 4 * 3600;
/** Every third row and column is plenty for a global mean. */
const STRIDE = 3;

const activities = new WeakMap<TecMap, number>();

function activityOf(map: TecMap): number {
  let activity = activities.get(map);
  if (activity !== undefined) return activity;
  let [mapped, modelled] = [0, 0];
  for (let row = 1; row < map.rows; row += STRIDE) {
    const latRad = (map.southDeg + row * map.latStepDeg) * RAD_PER_DEG;
    for (let column = 0; column < map.columns; column += STRIDE) {
      const tecu = map.tecu[row * map.columns + column];
      if (!(tecu >= 0)) continue;
      const lonRad = (map.westDeg + column * map.lonStepDeg) * RAD_PER_DEG;
      mapped += Math.cos(latRad) * tecu;
      modelled += Math.cos(latRad) * referenceTecu(latRad, lonRad, map.time);
    }
  }
  activity = mapped / modelled;
  activities.set(map, activity);
  return activity;
}

/** A regional map would put its edge into the image, and an empty one says nothing. */
const isUsable = (map: TecMap): boolean => map.columns * map.lonStepDeg > 359.99 && activityOf(map) > 0;

/** The global maps among the products, predicted or real-time, read at their own resolution at a region's nodes. */
export class GlobalMap {
  private readonly series: TecMaps;
  private readonly places: Background["places"];

  constructor(maps: readonly TecMap[], { places }: Background) {
    this.series = new TecMaps(maps.filter(isUsable));
    this.places = places;
  }

  get isEmpty(): boolean {
    return this.series.maps.length === 0;
  }

  /** Null where no map is near the time. */
  at(time: GpsTime): MapSample | null {
    const { maps } = this.series;
    const next = countUpTo(maps, time, (map) => map.time);
    const [early, late] = [maps[Math.max(next - 1, 0)], maps[Math.min(next, maps.length - 1)]];
    if (!early) return null;
    if (early !== late && late.time - early.time <= MAX_INTERVAL_S) {
      const activity = mix(activityOf(early), activityOf(late), (time - early.time) / (late.time - early.time));
      return { tecu: this.sample(time, 0), activity, weight: 1 };
    }
    const held = time - early.time < late.time - time ? early : late;
    const weight = fade(Math.abs(time - held.time), 0, HOLD_S);
    return weight > 0 ? { tecu: this.sample(held.time, time - held.time), activity: activityOf(held), weight } : null;
  }

  /** The series at `time`, having followed the Sun for `sunShiftS` since. */
  private sample(time: GpsTime, sunShiftS: number): Float64Array {
    const { series, places } = this;
    return tabulate(places.length, (node) => {
      const { latRad, lonRad } = places[node];
      const site = new Site({ latRad, lonRad: lonRad + (2 * Math.PI * sunShiftS) / DAY_S, heightM: 0 });
      return series.slant(site, ZENITH, time)?.tecu ?? Number.NaN;
    });
  }
}
