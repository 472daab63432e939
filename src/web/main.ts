// The map page: keeps its parts in step with the service, with each other and with the URL.

import type { Blend } from "../corrections/blend.ts";
import type { Place } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type PageAddress, readAddress, writeAddress } from "./address.ts";
import { byId } from "./dom.ts";
import { Grids } from "./grids.ts";
import { problemsOf, showBadges, showNotice } from "./health.ts";
import { type MapStation, TecMapView } from "./map/map.ts";
import { wrappedDeg } from "./map/projection.ts";
import type { Layer } from "./map/raster.ts";
import { ReceiverPanel } from "./place/receiver-panel.ts";
import { PlaceSearch } from "./place/search.ts";
import { oneAtATime, watchStatus } from "./session.ts";
import type { RegionAnswer, StatusAnswer } from "./status-answer.ts";
import { Timeline } from "./timeline.ts";

/** Close enough to show the country around a place that was searched for. */
const PLACE_ZOOM = 6;

const layerChoice = byId<HTMLSelectElement>("layer");
const grids = new Grids();
const timeline: Timeline = new Timeline(oneAtATime(drawTime, () => timeline.pause()));
const panel = new ReceiverPanel(drawReceiver, () => panel.place && map.reveal(panel.place));
const map = new TecMapView({ onPick: (place) => choosePlace(place, null), onMove: saveAddress });
let regions: readonly RegionAnswer[] = [];
let drawn: { blend: Blend; time: GpsTime } | undefined;
/** What the URL asks for, until there is a map to show it on. */
let wanted: PageAddress | null = readAddress();

function stationsOf({ stations }: RegionAnswer): MapStation[] {
  return stations.flatMap(({ id, state, lat, lon }) =>
    lat === null || lon === null || state === "outside"
      ? []
      : { id, latDeg: lat, lonDeg: lon, isUsed: state === "used" },
  );
}

/** The station nearest the region's centre, where there is surely something to see. */
function startingPlace(region: RegionAnswer): Place {
  const centre = { latDeg: region.centre.lat, lonDeg: region.centre.lon };
  const apartDeg = ({ latDeg, lonDeg }: Place): number =>
    Math.hypot(latDeg - centre.latDeg, wrappedDeg(lonDeg - centre.lonDeg));
  const used = stationsOf(region).filter(({ isUsed }) => isUsed);
  return used.sort((a, b) => apartDeg(a) - apartDeg(b))[0] ?? centre;
}

/** Those behind the grids that are drawn, and under them the other stations that are known now. Each once. */
function stationsIn(blend: Blend): MapStation[] {
  const unused = regions.flatMap(stationsOf).map((station) => ({ ...station, isUsed: false }));
  const used = blend.grids.flatMap(({ stations }) => stations.map((station) => ({ ...station, isUsed: true })));
  return [...new Map([...unused, ...used].map((station) => [station.id, station])).values()];
}

function saveAddress(): void {
  if (!wanted && panel.place) writeAddress({ place: panel.place, unixMs: timeline.chosenMs, viewpoint: map.viewpoint });
}

function choosePlace(place: Place, name: string | null): void {
  panel.moveTo(place, name);
  drawReceiver();
}

function drawReceiver(): void {
  if (panel.place) map.markReceiver(panel.place);
  if (!drawn) return;
  const grid = panel.show(drawn.blend, drawn.time, timeline.chosenMs === null && !regions[0].replay);
  timeline.label(drawn.time, grid ?? drawn.blend.grid);
  saveAddress();
}

async function drawTime(): Promise<void> {
  const { time } = timeline;
  const blend = await grids.at(time);
  if (blend.grids.length === 0) return;
  drawn = { blend, time };
  map.show({ ionosphere: blend, time, layer: layerChoice.value as Layer }, stationsIn(blend));
  drawReceiver();
  showNotice(regions.flatMap(problemsOf).join(" "));
}

function goTo({ place, unixMs, viewpoint }: PageAddress): void {
  const chosen = place ?? startingPlace(regions[0]);
  panel.moveTo(chosen, null);
  timeline.chosenMs = unixMs;
  if (viewpoint) map.lookAt(viewpoint);
  else map.fit(place ? [place] : [chosen, ...regions.flatMap(stationsOf)]);
}

async function showStatus(status: StatusAnswer): Promise<void> {
  const imaged = status.regions.filter(({ grid }) => grid);
  showBadges(status);
  byId("main").hidden = imaged.length === 0;
  if (imaged.length === 0) {
    const [{ region, reasons }] = status.regions;
    return showNotice(`There is no map of ${region} yet: ${reasons.join("; ")}.`);
  }
  const newest = await grids.refresh(imaged);
  regions = imaged;
  if (wanted) goTo(wanted);
  wanted = null;
  timeline.setSpan(imaged, newest, Date.parse(status.time));
  await timeline.redraw();
}

new PlaceSearch((place, name) => {
  choosePlace(place, name);
  map.lookAt({ centre: place, zoom: Math.max(PLACE_ZOOM, map.viewpoint.zoom) });
});
layerChoice.addEventListener("change", timeline.redraw);
const refresh = watchStatus(showStatus);
addEventListener("hashchange", () => {
  wanted = readAddress();
  refresh();
});
