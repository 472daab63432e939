// Where an IONEX map has its nodes, and whom it is fitted for.
import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { distanceM, type Place, Site } from "../../gnss/frames.ts";
import type { MapLayout, Viewpoint } from "./shell-fit.ts";

/** In degrees. `east` less than `west` crosses the date line. */
export interface Area {
  readonly south: number;
  readonly north: number;
  readonly west: number;
  readonly east: number;
}

export type Lattice = Omit<MapLayout, "shellHeightM">;

export const GLOBE: Area = { south: -90, north: 90, west: -180, east: 180 };
/** Those of the IGS's global maps, 2.5° by 5°. */
export const GLOBAL_NODES = 73 * 73;
/** About what a region's grid images, which leaves room for low rays from its stations. */
export const REGION_REACH_DEG = 38;
/** A ray 5° above the horizon crosses the highest shell within this of its receiver. */
export const RECEIVER_REACH_DEG = 23;
const MOST_NODES = 2400;
const MOST_VIEWPOINTS = 600;
/** A viewpoint this far from the nearest station counts a quarter. */
const NEAR_M = 600e3;
const LEAST_WEIGHT = 0.01;
/** Latitude and longitude steps, finest first. Each is exact in binary, since RTKLIB compares sums of them. */
const STEPS_DEG = [
  [0.5, 1],
  [1, 1],
  [1, 2],
  [2, 2],
  [2, 3],
  [2.5, 5],
  [5, 5],
  [5, 10],
] as const;

export const siteAt = (latDeg: number, lonDeg: number): Site =>
  new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });

/** The box around a circle of `reachDeg`. */
export function areaAround({ latDeg, lonDeg }: Place, reachDeg: number): Area {
  const sine = Math.sin(reachDeg * RAD_PER_DEG) / Math.cos(latDeg * RAD_PER_DEG);
  const halfWidthDeg = sine < 1 ? Math.asin(sine) / RAD_PER_DEG : 180;
  return {
    south: Math.max(-90, latDeg - reachDeg),
    north: Math.min(90, latDeg + reachDeg),
    west: lonDeg - halfWidthDeg,
    east: lonDeg + halfWidthDeg,
  };
}

/** The finest lattice that covers the area within the budget of nodes. */
export function latticeOver({ south, north, west, east }: Area, mostNodes = MOST_NODES): Lattice {
  if (!(north > south)) {
    throw new SlantwiseError("bad-input", `north (${north}) must be more than south (${south})`, { field: "north" });
  }
  const widthDeg = east > west ? Math.min(360, east - west) : 360 - ((west - east) % 360);
  const fromDeg = widthDeg > 359.9 ? -180 : ((west + 540) % 360) - 180;
  const lattices = STEPS_DEG.map(([latStepDeg, lonStepDeg]) => {
    const southDeg = Math.floor(south / latStepDeg) * latStepDeg;
    const westDeg = Math.floor(fromDeg / lonStepDeg) * lonStepDeg;
    const rows = Math.ceil((north - southDeg) / latStepDeg) + 1;
    const columns = Math.ceil(Math.min(360, fromDeg + widthDeg - westDeg) / lonStepDeg) + 1;
    return { southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns };
  });
  return lattices.find(({ rows, columns }) => rows * columns <= mostNodes) ?? lattices[lattices.length - 1];
}

/** Places all over the lattice. Those among the stations count most, since that is where the maps are worth using. */
export function viewpointsOver(lattice: Lattice, stations: readonly Place[]): Viewpoint[] {
  const { rows, columns, southDeg, westDeg, latStepDeg, lonStepDeg } = lattice;
  const stride = Math.ceil(Math.sqrt((rows * columns) / MOST_VIEWPOINTS));
  const stationsM = stations.map(({ latDeg, lonDeg }) => siteAt(latDeg, lonDeg).positionM);
  const viewpoints: Viewpoint[] = [];
  for (let row = 0.5; row < rows - 1; row += stride) {
    for (let column = 0.5; column < columns - 1; column += stride) {
      const site = siteAt(southDeg + row * latStepDeg, westDeg + column * lonStepDeg);
      const apartM = Math.min(...stationsM.map((stationM) => distanceM(stationM, site.positionM)));
      // The cosine undoes the crowding of meridians toward the poles.
      viewpoints.push({
        site,
        weight: Math.cos(site.latRad) * Math.max(LEAST_WEIGHT, 1 / (1 + (apartM / NEAR_M) ** 2) ** 2),
      });
    }
  }
  return viewpoints;
}

export const viewpointAt = ({ latDeg, lonDeg }: Place): Viewpoint => ({ site: siteAt(latDeg, lonDeg), weight: 1 });
