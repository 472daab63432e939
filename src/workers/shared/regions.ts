import { SlantwiseError } from "../../errors.ts";
import type { Place } from "../../gnss/frames.ts";

/** An area with a grid of its own. */
export interface Region {
  /** Lower-case letters, digits and hyphens, so it is safe in keys, URLs and metric labels. */
  readonly name: string;
  readonly centre: Place;
}

export const DEFAULT_REGION = "europe";

/** The name that stands for all of `WORLD_REGIONS`. */
export const WORLD = "world";

/** Together they reach every inhabited continent. Europe is first, so it answers requests that name no region. */
export const WORLD_REGIONS: readonly Region[] = [
  { name: "europe", centre: { latDeg: 50, lonDeg: 15 } },
  { name: "north-america", centre: { latDeg: 42, lonDeg: -100 } },
  { name: "south-america", centre: { latDeg: -17, lonDeg: -60 } },
  { name: "africa", centre: { latDeg: 0, lonDeg: 20 } },
  { name: "central-asia", centre: { latDeg: 38, lonDeg: 72 } },
  { name: "east-asia", centre: { latDeg: 25, lonDeg: 122 } },
  { name: "oceania", centre: { latDeg: -27, lonDeg: 145 } },
];

const PRESET_CENTRES: ReadonlyMap<string, Place> = new Map([
  ...WORLD_REGIONS.map(({ name, centre }): [string, Place] => [name, centre]),
  ["united-states", { latDeg: 39, lonDeg: -97 }],
  ["australia", { latDeg: -26, lonDeg: 134 }],
]);
const NAME = /^[a-z][a-z0-9-]{0,31}$/;
const NUMBER = String.raw`\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*`;
const CENTRE = new RegExp(`^${NUMBER},${NUMBER}$`);

/** Reads `LAT,LON` in degrees. */
export function parseCentre(text: string): Place {
  const [latDeg, lonDeg] = [1, 2].map((group) => Number(CENTRE.exec(text)?.[group]));
  if (!(Math.abs(latDeg) <= 90 && lonDeg >= -180 && lonDeg <= 360)) {
    throw new SlantwiseError("bad-input", `"${text}" is not a region's centre: give LAT,LON in degrees, as in 50,15`);
  }
  return { latDeg, lonDeg: lonDeg > 180 ? lonDeg - 360 : lonDeg };
}

/** Reads a preset's name (`europe`), a named centre (`alps=46.5,10`), or a bare centre, which is named `custom`. */
export function parseRegion(text: string): Region {
  const equals = text.indexOf("=");
  if (equals < 0 && text.includes(",")) return { name: "custom", centre: parseCentre(text) };
  const name = (equals < 0 ? text : text.slice(0, equals)).trim().toLowerCase();
  const centre = equals < 0 ? PRESET_CENTRES.get(name) : parseCentre(text.slice(equals + 1));
  if (!centre) {
    const presets = [WORLD, ...PRESET_CENTRES.keys()].join(", ");
    throw new SlantwiseError("bad-input", `no region "${name}": give one of ${presets}, or a centre as LAT,LON`);
  }
  if (!NAME.test(name)) {
    throw new SlantwiseError("bad-input", `region name "${name}" must be up to 32 letters, digits and hyphens`);
  }
  return { name, centre };
}

/** As `parseRegion`, but `world` gives all its regions. */
export function expandRegion(text: string): readonly Region[] {
  return text.trim().toLowerCase() === WORLD ? WORLD_REGIONS : [parseRegion(text)];
}

/** Reads the `REGIONS` variable of both Workers, such as `world` or `europe; alps=46.5,10`. Unset, it means Europe. */
export function parseRegions(text: string | undefined): Region[] {
  const entries = (text ?? "").split(";").filter((entry) => entry.trim() !== "");
  const regions = (entries.length > 0 ? entries : [DEFAULT_REGION]).flatMap(expandRegion);
  const repeated = regions.find(({ name }, index) => regions.findIndex((other) => other.name === name) < index);
  if (repeated) throw new SlantwiseError("bad-input", `region "${repeated.name}" is listed twice`);
  return regions;
}

/** The inverse of `parseRegions`. */
export function formatRegions(regions: readonly Region[]): string {
  return regions.map(({ name, centre }) => `${name}=${centre.latDeg},${centre.lonDeg}`).join(";");
}
