// Examples that work on the service that shows them: at a place and a time that it has data for.
import type * as z from "zod/mini";
import { rounded, type SatelliteCorrection } from "../../../corrections/answer.ts";
import { siteAt } from "../../../corrections/ionex/map-area.ts";
import { prnOf } from "../../../gnss/satellites.ts";
import { formatUtc, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { isCovered } from "../advice.ts";
import type { Call } from "../context.ts";
import type { Fields } from "../request.ts";
import type { Route } from "../route.ts";
import type { LoadedGrid } from "../stored/region-cache.ts";

/** Where and when a service has data. */
export interface Scene {
  readonly lat: number;
  readonly lon: number;
  /** Undefined where the data cover now. */
  readonly time?: string;
  /** The region, where it is not the first. */
  readonly region?: string;
  /** The GPS satellites in view, the highest first. */
  readonly satellites: readonly SatelliteCorrection[];
}

/** A route as the OpenAPI document shows it. */
export interface ShownRoute extends Route {
  readonly shownText?: string;
  readonly whyUnavailable?: string;
}

const USUAL_PLACE = { latDeg: 50.8, lonDeg: 4.36 };

/** From the first region that has an image, or else a grid. Null while there is none. */
export async function sceneOf({ grids, meter }: Call): Promise<Scene | null> {
  let found: LoadedGrid | null = null;
  for (const cache of grids.regions) {
    const loaded = await cache.current(meter);
    if (loaded?.grid.voxels || !found) found = loaded;
    if (found?.grid.voxels) break;
  }
  if (!found) return null;
  const { grid, evaluator, centre } = found;
  const isLive = isCovered(found, gpsNow());
  const time: GpsTime = isLive ? gpsNow() : grid.epoch;
  const isImaged = evaluator.ionosphere.weightAt(siteAt(USUAL_PLACE.latDeg, USUAL_PLACE.lonDeg), time) > 0.5;
  const { latDeg, lonDeg } = isImaged ? USUAL_PLACE : (grid.stations[0] ?? centre ?? USUAL_PLACE);
  const { satellites } = evaluator.corrections({ site: siteAt(latDeg, lonDeg), time, systems: "G", maskDeg: 10 });
  return {
    lat: rounded(latDeg, 100),
    lon: rounded(lonDeg, 100),
    time: isLive ? undefined : formatUtc(time),
    region: grid.region === grids.regions[0].region.name ? undefined : grid.region,
    satellites: satellites.toSorted((a, b) => Number(b.elevation) - Number(a.elevation)),
  };
}

/** Degrees and minutes, with the hemisphere's letter. */
function nmeaAngle(deg: number, digits: number, letters: string): string {
  const size = Math.abs(deg);
  const packed = Math.floor(size) * 100 + (size % 1) * 60;
  return `${packed.toFixed(3).padStart(digits + 6, "0")},${letters[Number(deg < 0)]}`;
}

/** What a receiver there would send, without checksums so that a reader can change it. */
export function nmeaAt(scene: Scene | null): string {
  const {
    lat = USUAL_PLACE.latDeg,
    lon = USUAL_PLACE.lonDeg,
    time = formatUtc(gpsNow()),
    satellites = [],
  } = scene ?? {};
  const [year, month, day, ...clock] = time.slice(2, 19).split(/\D/);
  const place = `${nmeaAngle(lat, 2, "NS")},${nmeaAngle(lon, 3, "EW")}`;
  const sky = satellites
    .slice(0, 4)
    .map(({ id, elevation, azimuth }) => `,${prnOf(id ?? "")},${elevation?.toFixed(0)},${azimuth?.toFixed(0)},45`);
  const sentences = [
    `GPRMC,${clock.join("")}.00,A,${place},0.0,,${day}${month}${year},,,A`,
    `GPGGA,${clock.join("")}.00,${place},1,08,1.0,110.0,M,47.0,M,,`,
    `GPGSV,1,1,0${sky.length}${sky.join("")}`,
  ];
  return sentences.map((text) => `$${text}\n`).join("");
}

function exampleIn({ input, example = {} }: Route, { lat, lon, time, region }: Scene): Fields {
  const takes = (name: string): boolean => name in (input as z.ZodMiniObject).shape;
  const timeField = ["time", "from"].find(takes);
  // Without a place or a time, IONEX covers the newest grid by itself.
  const needsTime = time && timeField && (timeField === "time" || "lat" in example);
  return {
    ...example,
    ...("lat" in example ? { lat, lon } : region && takes("region") && { region }),
    ...(needsTime && { [timeField]: time }),
  };
}

/** The routes, with examples for this service's data. */
export async function withExamples(routes: readonly Route[], call: Call): Promise<ShownRoute[]> {
  const scene = await sceneOf(call);
  const shown: ShownRoute[] = [];
  for (const route of routes) {
    shown.push({
      ...route,
      example: { ...(scene ? exampleIn(route, scene) : route.example), ...(await route.liveExample?.(call)) },
      shownText: await route.textExample?.(call),
      whyUnavailable: await route.unavailable?.(call),
    });
  }
  return shown;
}
