// What the page keeps in its URL. It goes after the #, which a browser sends to no server.
import { type ParsedAngle, parseLatitude, parseLongitude, parsePlace } from "../gnss/coordinates.ts";
import type { Place } from "../gnss/frames.ts";
import { parseTime } from "../gnss/parse.ts";
import { gpsToUtc } from "../gnss/time.ts";
import type { Viewpoint } from "./map/projection.ts";

/** The ids of the page's controls, which are also their names in the URL. */
export const SETTINGS = ["layer", "mask", "mode", "systems"] as const;
export type Settings = Readonly<Partial<Record<(typeof SETTINGS)[number], string>>>;

export interface PageAddress {
  readonly place: Place | null;
  /** Null follows the present. */
  readonly unixMs: number | null;
  readonly viewpoint: Viewpoint | null;
  /** Those that are absent have their defaults. */
  readonly settings: Settings;
}

export interface Link extends PageAddress {
  /** A sentence for each part that cannot be read, and is therefore null. */
  readonly problems: readonly string[];
}

function placeIn(lat: ParsedAngle, lon: ParsedAngle): Place | string {
  if ("problem" in lat) return lat.problem;
  return "problem" in lon ? lon.problem : { latDeg: lat.deg, lonDeg: lon.deg };
}

function viewpointIn(text: string): Viewpoint | null {
  const [lat, lon, zoom] = text.split(",");
  const centre = parsePlace(`${lat};${lon}`);
  return centre && !("problem" in centre) && Number(zoom) > 0 ? { centre, zoom: Number(zoom) } : null;
}

/** A link that was typed with ? in place of # works too. */
export function readAddress(url: string): Link {
  const { hash, search } = new URL(url);
  const fields = new URLSearchParams(hash.slice(1) || search);
  const [lat, lon, time, view] = ["lat", "lon", "time", "view"].map((name) => fields.get(name) ?? "");
  const place = lat || lon ? placeIn(parseLatitude(lat), parseLongitude(lon)) : null;
  const [instant, viewpoint] = [parseTime(time), viewpointIn(view)];
  const problems = [
    typeof place === "string" && `The link's place is not shown: ${place}. The receiver is at a station instead.`,
    time && instant === null && `The link's time, “${time}”, is not a time. The page shows the newest instead.`,
    view && !viewpoint && `The link's view, “${view}”, is not a latitude, a longitude and a zoom.`,
  ];
  return {
    place: typeof place === "string" ? null : place,
    unixMs: instant === null ? null : 1000 * Math.round(gpsToUtc(instant) / 1000),
    viewpoint: typeof place === "string" ? null : viewpoint,
    settings: Object.fromEntries(SETTINGS.flatMap((name) => (fields.get(name) ? [[name, fields.get(name)]] : []))),
    problems: problems.flatMap((problem) => problem || []),
  };
}

/** Safari throws at a page that rewrites its address over 100 times in 10 s, as a dragged slider would. */
const WRITE_EVERY_MS = 250;
let unwritten: string | null = null;

export function writeAddress({ place, unixMs, viewpoint, settings }: PageAddress): void {
  const view = viewpoint && [viewpoint.centre.latDeg, viewpoint.centre.lonDeg, viewpoint.zoom];
  const fields = [
    place && `lat=${place.latDeg}&lon=${place.lonDeg}`,
    unixMs !== null && `time=${new Date(unixMs).toISOString().replace(/(:00)?\.\d+Z/, "Z")}`,
    String(new URLSearchParams(settings)),
    view && `view=${view.map((value) => Number(value.toFixed(2)))}`,
  ];
  if (unwritten === null) {
    setTimeout(() => {
      history.replaceState(null, "", unwritten);
      unwritten = null;
    }, WRITE_EVERY_MS);
  }
  unwritten = `${location.pathname}#${fields.filter(Boolean).join("&")}`;
}
