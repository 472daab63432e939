// What the page keeps in its URL. It goes after the #, which a browser sends to no server.
import type { Place } from "../gnss/frames.ts";
import type { Viewpoint } from "./map/projection.ts";

export interface PageAddress {
  readonly place: Place | null;
  /** Null follows the present. */
  readonly unixMs: number | null;
  readonly viewpoint: Viewpoint | null;
}

const numberOf = (text: string | null | undefined): number => (text?.trim() ? Number(text) : Number.NaN);

const placeOf = (latDeg: number, lonDeg: number): Place | null =>
  Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360 ? { latDeg, lonDeg } : null;

/** What is missing or senseless is null. A link that was typed with ? in place of # works too. */
export function readAddress(): PageAddress {
  const fields = new URLSearchParams(location.hash.slice(1) || location.search);
  const [latDeg, lonDeg, zoom] = (fields.get("view") ?? "").split(",").map(numberOf);
  const centre = placeOf(latDeg, lonDeg);
  const time = fields.get("time") ?? "";
  const unixMs = Date.parse(/T[\d:.]+$/.test(time) ? `${time}Z` : time);
  return {
    place: placeOf(numberOf(fields.get("lat")), numberOf(fields.get("lon"))),
    unixMs: Number.isNaN(unixMs) ? null : unixMs,
    viewpoint: centre && zoom > 0 ? { centre, zoom } : null,
  };
}

/** Safari throws at a page that rewrites its address over 100 times in 10 s, as a dragged slider would. */
const WRITE_EVERY_MS = 250;
let unwritten: string | null = null;

export function writeAddress({ place, unixMs, viewpoint }: PageAddress): void {
  const view = viewpoint && [viewpoint.centre.latDeg, viewpoint.centre.lonDeg, viewpoint.zoom];
  const fields = [
    place && `lat=${place.latDeg}&lon=${place.lonDeg}`,
    unixMs !== null && `time=${new Date(unixMs).toISOString().slice(0, 16)}Z`,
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
