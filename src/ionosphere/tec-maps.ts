import { DEG_PER_RAD } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { TecMap } from "../gnss/products.ts";
import { countUpTo } from "../gnss/series.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import type { IonosphereModel, SlantTec } from "./model.ts";
import { piercePoint, shellMapping } from "./shell.ts";

/** Maps further apart than this have a hole between them. */
const MAX_INTERVAL_S = 4 * 3600;
/** How long a map serves alone, at the ends of a series or beside a hole. */
const HOLD_S = 3600;
const DEFAULT_RMS_TECU = 1.5;
const SIGMA_FLOOR_TECU = 0.5;
const SIGMA_SHARE = 0.08;
const HELD_SIGMA_SHARE = 0.15;

/** Bilinear interpolation. NaN off the map or beside a missing value. */
function sample(map: TecMap, values: Float32Array, latDeg: number, lonDeg: number): number {
  const { rows, columns, latStepDeg, lonStepDeg } = map;
  const isGlobal = columns * lonStepDeg > 359.99;
  // Global maps stop a row or two short of the poles: their last row covers the cap.
  if (isGlobal && Math.abs(latDeg) > 85) {
    const lastDeg = latDeg > 0 ? map.southDeg + (rows - 1) * latStepDeg : map.southDeg;
    if (Math.abs(lastDeg) >= 85 && Math.abs(latDeg) > Math.abs(lastDeg)) latDeg = lastDeg;
  }
  const y = (latDeg - map.southDeg) / latStepDeg;
  const x = ((((lonDeg - map.westDeg) % 360) + 360) % 360) / lonStepDeg;
  if (y < 0 || y > rows - 1 + 1e-9 || (!isGlobal && x > columns - 1)) return Number.NaN;
  const row = Math.min(Math.floor(y), rows - 2);
  const west = Math.floor(x);
  const east = (west + 1) % columns;
  const along = (start: number): number =>
    values[start + west] + (x - west) * (values[start + east] - values[start + west]);
  const south = along(row * columns);
  return south + (y - row) * (along((row + 1) * columns) - south);
}

/** Vertical TEC maps, as IONEX files hold them. In time they are interpolated after turning each with the Sun. */
export class TecMaps implements IonosphereModel {
  readonly name = "ionex";
  readonly maps: readonly TecMap[];

  constructor(maps: readonly TecMap[]) {
    this.maps = [...maps].sort((a, b) => a.time - b.time);
  }

  slant(site: Site, direction: Direction, time: GpsTime): SlantTec | null {
    const pair = this.mapsAround(time);
    if (!pair) return null;
    const [early, late] = pair;
    const point = piercePoint(site, direction, early.shellHeightM);
    const lateWeight = late === early ? 0 : (time - early.time) / (late.time - early.time);
    const interpolate = (field: "tecu" | "rmsTecu", turnDegPerS: number): number => {
      const from = (map: TecMap): number => {
        const values = map[field];
        const lonDeg = point.lonRad * DEG_PER_RAD + (time - map.time) * turnDegPerS;
        return values ? sample(map, values, point.latRad * DEG_PER_RAD, lonDeg) : 0;
      };
      return lateWeight ? (1 - lateWeight) * from(early) + lateWeight * from(late) : from(early);
    };

    let turnDegPerS = 360 / DAY_S;
    let verticalTecu = interpolate("tecu", turnDegPerS);
    if (Number.isNaN(verticalTecu)) {
      // Near the edge of a regional map the turned point falls outside.
      turnDegPerS = 0;
      verticalTecu = interpolate("tecu", turnDegPerS);
      if (Number.isNaN(verticalTecu)) return null;
    }
    verticalTecu = Math.max(0, verticalTecu);

    // A map's own RMS leaves out the error of the shell, and structure finer than its cells.
    const share = SIGMA_SHARE + (late === early ? (HELD_SIGMA_SHARE * Math.abs(time - early.time)) / HOLD_S : 0);
    const sigmaTecu = Math.hypot(
      interpolate("rmsTecu", turnDegPerS) || DEFAULT_RMS_TECU,
      SIGMA_FLOOR_TECU + share * verticalTecu,
    );
    const mapping = shellMapping(direction.elevationRad, early.shellHeightM);
    return { tecu: mapping * verticalTecu, sigmaTecu: mapping * sigmaTecu, source: this.name };
  }

  /** The maps before and after, or twice the one map that serves alone. */
  private mapsAround(time: GpsTime): [TecMap, TecMap] | null {
    const next = countUpTo(this.maps, time, (map) => map.time);
    const early: TecMap | undefined = this.maps[next - 1];
    const late: TecMap | undefined = this.maps[next];
    if (early && late && late.time - early.time <= MAX_INTERVAL_S) return [early, late];
    if (early && time - early.time <= HOLD_S) return [early, early];
    return late && late.time - time <= HOLD_S ? [late, late] : null;
  }
}
