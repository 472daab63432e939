// Which of the products' maps a grid carries, and in what form.
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { TecMap } from "../../gnss/products.ts";
import { countUpTo } from "../../gnss/series.ts";
import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { TecMaps } from "../../ionosphere/tec-maps.ts";
import { ZENITH } from "../../ionosphere/voxels/voxel-ionosphere.ts";
import { GLOBAL_MAP, MAX_FINE_MAP_NODES } from "./grid.ts";
import { fineMapBytes } from "./sections/map-codec.ts";

type Layout = Pick<TecMap, keyof typeof GLOBAL_MAP>;

const HOUR_S = 3600;
const COARSE_STEP_S = 3 * HOUR_S;
const COARSE_COUNT = 4;
/** Fine maps reach this far past the issue, if they fit in this many bytes. The coarse ones serve after them. */
const FINE_REACH_S = 2 * HOUR_S;
const FINE_BYTES = 12 * 1024;
/** Maps further than this from the span are left out. */
const NEIGHBOUR_S = 4 * HOUR_S;
/** That of the IGS's maps. A finer map is sampled on it. */
const USUAL_LAYOUT: Layout = { southDeg: -87.5, westDeg: -180, latStepDeg: 2.5, lonStepDeg: 5, rows: 71, columns: 72 };

/** Null unless the maps cover the whole Earth at that time. */
function sampled(maps: TecMaps, layout: Layout, time: GpsTime): TecMap | null {
  const { southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns } = layout;
  const tecu = new Float32Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    const latDeg = southDeg + row * latStepDeg;
    for (let column = 0; column < columns; column++) {
      const lonRad = Math.abs(latDeg) === 90 ? 0 : (westDeg + column * lonStepDeg) * RAD_PER_DEG;
      const vertical = maps.slant(new Site({ latRad: latDeg * RAD_PER_DEG, lonRad, heightM: 0 }), ZENITH, time);
      if (!vertical) return null;
      tecu[row * columns + column] = vertical.tecu;
    }
  }
  return { ...layout, time, shellHeightM: maps.maps[0].shellHeightM, tecu, rmsTecu: null };
}

/** Answers would be discontinuous at the edge of a regional map, or at a hole. */
function isWhole({ southDeg, latStepDeg, lonStepDeg, rows, columns, tecu }: TecMap): boolean {
  const reachesPoles = southDeg <= -85 && southDeg + (rows - 1) * latStepDeg >= 85;
  return reachesPoles && columns * lonStepDeg > 359.99 && tecu.every(Number.isFinite);
}

/** Null for a map that a grid cannot carry. Sets of products that differ by one map share the work on the rest. */
const fineForms = new WeakMap<TecMap, TecMap | null>();

function fineForm(map: TecMap): TecMap | null {
  if (!fineForms.has(map)) {
    const fits = map.tecu.length <= MAX_FINE_MAP_NODES;
    fineForms.set(map, !isWhole(map) ? null : fits ? map : sampled(new TecMaps([map]), USUAL_LAYOUT, map.time));
  }
  return fineForms.get(map) ?? null;
}

export class MapChoice {
  private readonly maps: TecMaps;
  /** The first map of each hour, and the newest from a stream. */
  private readonly hourly: readonly TecMap[];
  private readonly coarseMaps = new Map<GpsTime, TecMap | null>();

  constructor(maps: readonly TecMap[]) {
    this.maps = new TecMaps(maps);
    this.hourly = this.maps.maps.filter(
      ({ time, realTime }, i, all) =>
        i === 0 || floorTime(time, HOUR_S) > all[i - 1].time || (realTime && !all[i + 1]?.realTime),
    );
  }

  /** The first unbroken run of coarse maps from `from` on. They fall on fixed times, so successive grids agree. */
  coarse(from: GpsTime): TecMap[] {
    const run: TecMap[] = [];
    for (let index = 0; index < COARSE_COUNT; index++) {
      const time = addSeconds(floorTime(from, COARSE_STEP_S), index * COARSE_STEP_S);
      if (!this.coarseMaps.has(time)) this.coarseMaps.set(time, sampled(this.maps, GLOBAL_MAP, time));
      const map = this.coarseMaps.get(time);
      if (map) run.push(map);
      else if (run.length > 0) break;
    }
    return run;
  }

  /** The maps themselves, from the last before `from`. If they are too large, those furthest from the issue go, and last of all the newest from a stream. */
  fine(from: GpsTime, issued: GpsTime): TecMap[] {
    const until = issued + FINE_REACH_S;
    const [start, end] = [from, until - 1].map((time) => countUpTo(this.hourly, time, (map) => map.time));
    const run = this.hourly
      .slice(Math.max(0, start - 1), end + 1)
      .flatMap((map) => (map.time > from - NEIGHBOUR_S && map.time < until + NEIGHBOUR_S && fineForm(map)) || []);
    const newest = run.findLast(({ realTime }) => realTime);
    while (run.reduce((bytes, map) => bytes + fineMapBytes(map).length, 0) > FINE_BYTES) {
      const [first, last] = [run[0], run[run.length - 1]];
      if (first !== newest && (last === newest || issued - first.time > last.time - issued)) run.shift();
      else run.pop();
    }
    return run;
  }
}
