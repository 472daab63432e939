import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { TecMap } from "../../gnss/products.ts";
import { countUpTo, mix } from "../../gnss/series.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import { ZENITH } from "../../ionosphere/voxels/voxel-ionosphere.ts";
import { tabulate } from "../algebra/matrix.ts";
import { type Background, referenceTecu } from "./background.ts";

type Point = Background["places"][number];

/** Real-time maps end at the present, so the last one is held for the length of a forecast. */
const HOLD_S = 6 * 3600;
const MAX_INTERVAL_S = 4 * 3600;
/** Every third row and column is plenty for a global mean. */
const STRIDE = 3;

const activities = new WeakMap<TecMap, number>();

/** The activity at which NTCM-G has as many electrons round the globe. */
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

/** A regional map would put its edge into the image, and an empty one has no level. */
const isUsable = (map: TecMap): boolean => map.columns * map.lonStepDeg > 359.99 && activityOf(map) > 0;

/** The global maps among the products, predicted or real-time, read at their own resolution at a region's nodes. */
export class GlobalMap {
  private readonly series: TecMaps;
  private readonly places: readonly Point[];

  constructor(maps: readonly TecMap[], { places }: Background) {
    this.series = new TecMaps(maps.filter(isUsable));
    this.places = places;
  }

  get isEmpty(): boolean {
    return this.series.maps.length === 0;
  }

  /** The map's vertical TEC at the nodes, or NaN where it has none. Null if no map is that recent. */
  tecuAt(time: GpsTime): Float64Array | null {
    const tecu = tabulate(this.places.length, (node) => this.read(this.places[node], time));
    return tecu.some((value) => value >= 0) ? tecu : null;
  }

  /** What the map has more than NTCM-G at the same global level. It fades away beyond the series, and is 0 in holes. */
  anomalyTecu(time: GpsTime): Float64Array {
    const { series, places } = this;
    const { maps } = series;
    const next = countUpTo(maps, time, (map) => map.time);
    const [early, late] = [maps[Math.max(next - 1, 0)], maps[Math.min(next, maps.length - 1)]];
    if (!early) return new Float64Array(places.length);
    if (early !== late && late.time - early.time <= MAX_INTERVAL_S) {
      const activity = mix(activityOf(early), activityOf(late), (time - early.time) / (late.time - early.time));
      return tabulate(places.length, (node) => this.anomalyAt(places[node], time, activity));
    }
    const held = time - early.time < late.time - time ? early : late;
    const weight = fade(Math.abs(time - held.time), 0, HOLD_S);
    if (weight === 0) return new Float64Array(places.length);
    const turnRad = (2 * Math.PI * (time - held.time)) / DAY_S;
    const heldAt = (point: Point): number => this.anomalyAt(point, held.time, activityOf(held));
    // Some of it follows the Sun, as dawn does, and some stays with the Earth, as the crests' latitude does.
    return tabulate(places.length, (node) => {
      const { latRad, lonRad } = places[node];
      return (weight * (heldAt(places[node]) + heldAt({ latRad, lonRad: lonRad + turnRad }))) / 2;
    });
  }

  private anomalyAt(point: Point, time: GpsTime, activity: number): number {
    return this.read(point, time) - activity * referenceTecu(point.latRad, point.lonRad, time) || 0;
  }

  private read({ latRad, lonRad }: Point, time: GpsTime): number {
    return this.series.slant(new Site({ latRad, lonRad, heightM: 0 }), ZENITH, time)?.tecu ?? Number.NaN;
  }
}
