import { DEG_PER_RAD } from "../gnss/constants.ts";
import type { Direction, Site } from "../gnss/frames.ts";
import type { IonosphereModel, SlantTec } from "../gnss/model/ionosphere.ts";
import type { TecMap } from "../gnss/products.ts";
import { countUpTo, mix } from "../gnss/series.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { type PiercePoint, piercePoint, shellMapping } from "./shell.ts";

/** Maps further apart than this have a hole between them. */
const MAX_INTERVAL_S = 4 * 3600;
/** How long a map serves alone, at the ends of a series or beside a hole. */
const HOLD_S = 3600;
/** The modified single-layer mapping, with which CODE makes its maps. */
const THICK_HEIGHT_M = 506.7e3;
const THICK_ZENITH_FACTOR = 0.9782;
const DEFAULT_RMS_TECU = 1.5;
const SIGMA_FLOOR_TECU = 0.5;
const SIGMA_SHARE = 0.08;
const HELD_SIGMA_SHARE = 0.15;

type Field = "tecu" | "rmsTecu";
/** The maps before and after a time, or twice the one map that serves alone. */
type MapPair = readonly [TecMap, TecMap];

/** Bilinear interpolation. NaN off the map or beside a missing value. */
function sample(map: TecMap, values: Float32Array | null, latDeg: number, lonDeg: number): number {
  if (!values) return Number.NaN;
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
  const below = row * columns;
  const above = below + columns;
  const south = mix(values[below + west], values[below + east], x - west);
  return mix(south, mix(values[above + west], values[above + east], x - west), y - row);
}

/** One field of the maps before and after `time`, each turned by `turnDegPerS` since its own time, and blended. */
function blend([early, late]: MapPair, field: Field, point: PiercePoint, time: GpsTime, turnDegPerS: number): number {
  const latDeg = point.latRad * DEG_PER_RAD;
  const lonDeg = point.lonRad * DEG_PER_RAD;
  const before = sample(early, early[field], latDeg, lonDeg + (time - early.time) * turnDegPerS);
  if (late === early || time === early.time) return before;
  const after = sample(late, late[field], latDeg, lonDeg + (time - late.time) * turnDegPerS);
  return mix(before, after, (time - early.time) / (late.time - early.time));
}

/** Vertical TEC maps, as IONEX files hold them. In time they are interpolated after turning each with the Sun. */
export class TecMaps implements IonosphereModel {
  readonly name = "ionex";
  readonly maps: readonly TecMap[];
  private readonly isThick: boolean;

  /** `isThick` slants them as a thick layer, not as the file's shell. A map from a stream is always a shell. */
  constructor(maps: readonly TecMap[], isThick = false) {
    this.isThick = isThick;
    this.maps = [...maps].sort((a, b) => a.time - b.time);
  }

  slant(site: Site, direction: Direction, time: GpsTime): SlantTec | null {
    const pair = this.mapsAround(time);
    if (!pair) return null;
    const [early, late] = pair;
    const point = piercePoint(site, direction, early.shellHeightM);
    let turnDegPerS = 360 / DAY_S;
    let verticalTecu = blend(pair, "tecu", point, time, turnDegPerS);
    if (Number.isNaN(verticalTecu)) {
      // Near the edge of a regional map the turned point falls outside.
      turnDegPerS = 0;
      verticalTecu = blend(pair, "tecu", point, time, turnDegPerS);
      if (Number.isNaN(verticalTecu)) return null;
    }
    verticalTecu = Math.max(0, verticalTecu);

    // A map's own RMS leaves out the error of the shell, and structure finer than its cells.
    const share = SIGMA_SHARE + (late === early ? (HELD_SIGMA_SHARE * Math.abs(time - early.time)) / HOLD_S : 0);
    const rmsTecu = blend(pair, "rmsTecu", point, time, turnDegPerS) || DEFAULT_RMS_TECU;
    const sigmaTecu = Math.sqrt(rmsTecu ** 2 + (SIGMA_FLOOR_TECU + share * verticalTecu) ** 2);
    let mapping = this.mappingOf(early, direction);
    if (late.realTime !== early.realTime) {
      mapping = mix(mapping, this.mappingOf(late, direction), (time - early.time) / (late.time - early.time));
    }
    return { tecu: mapping * verticalTecu, sigmaTecu: mapping * sigmaTecu, source: this.name };
  }

  private mappingOf({ shellHeightM, realTime }: TecMap, { elevationRad }: Direction): number {
    return this.isThick && !realTime
      ? shellMapping(elevationRad, THICK_HEIGHT_M, THICK_ZENITH_FACTOR)
      : shellMapping(elevationRad, shellHeightM);
  }

  private mapsAround(time: GpsTime): MapPair | null {
    const next = countUpTo(this.maps, time, (map) => map.time);
    const early: TecMap | undefined = this.maps[next - 1];
    const late: TecMap | undefined = this.maps[next];
    if (early && late && late.time - early.time <= MAX_INTERVAL_S) return [early, late];
    if (early && time - early.time <= HOLD_S) return [early, early];
    return late && late.time - time <= HOLD_S ? [late, late] : null;
  }
}
