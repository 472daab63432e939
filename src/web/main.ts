// The map page: keeps its parts in step with the service, with each other and with the URL.

import type { Blend } from "../corrections/blend.ts";
import type { Place } from "../gnss/frames.ts";
import { type GpsTime, gpsToUtc } from "../gnss/time.ts";
import { type Link, readAddress, writeAddress } from "./address.ts";
import { applySettings, chosenSettings } from "./controls.ts";
import { byId } from "./dom.ts";
import { Grids, type LoadedGrids } from "./grids.ts";
import { problemsOf, showNotice } from "./health.ts";
import { type MapStation, TecMapView } from "./map/map.ts";
import { wrappedDeg } from "./map/projection.ts";
import type { Layer } from "./map/raster.ts";
import { ReceiverPanel } from "./place/receiver-panel.ts";
import { type FoundPlace, PlaceSearch } from "./place/search.ts";
import { oneAtATime, watchStatus } from "./session.ts";
import type { RegionAnswer, StatusAnswer } from "./status-answer.ts";
import { Timeline } from "./timeline.ts";
import { regionName, utcText } from "./words.ts";

/** Close enough to show the country around a place that was searched for. */
const PLACE_ZOOM = 6;

const layerChoice = byId<HTMLSelectElement>("layer");
const grids = new Grids();
const clearLinkNotice = (): void => showNotice("link", "");
const timeline: Timeline = new Timeline(
  oneAtATime(drawTime, () => timeline.pause()),
  clearLinkNotice,
);
const panel = new ReceiverPanel({
  onChange: drawReceiver,
  onPlaceEdit: () => namePlace(null),
  onFinish: () => panel.place && map.reveal(panel.place),
});
const map = new TecMapView({
  onPick(place): void {
    beforePick = found ?? panel.place;
    choosePlace({ latDeg: Number(place.latDeg.toFixed(2)), lonDeg: Number(place.lonDeg.toFixed(2)) });
  },
  onUndoPick: () => beforePick && choosePlace(beforePick),
  onMove: saveAddress,
});
const search = new PlaceSearch((place) => {
  choosePlace(place);
  map.lookAt({ centre: place, zoom: Math.max(PLACE_ZOOM, map.viewpoint.zoom) });
});
let regions: readonly RegionAnswer[] = [];
let drawn: (LoadedGrids & { time: GpsTime }) | undefined;
/** The receiver's place as it was chosen. Null once it has been typed over. */
let found: FoundPlace | null = null;
let beforePick: FoundPlace | null = null;
/** What the URL asks for, until there is a map to show it on. */
let wanted: Link | null = readAddress(location.href);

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
  const { place } = panel;
  if (wanted || !place) return;
  writeAddress({ place, unixMs: timeline.chosenMs, viewpoint: map.viewpoint, settings: chosenSettings() });
}

function namePlace(place: FoundPlace | null): void {
  found = place;
  search.showLabel(place?.label);
  clearLinkNotice();
}

function choosePlace(place: FoundPlace): void {
  panel.moveTo(place);
  namePlace(place);
  drawReceiver();
}

function drawReceiver(): void {
  if (panel.place) map.markReceiver(panel.place);
  if (!drawn) return;
  const { blend, time, missing } = drawn;
  const grid = panel.show({
    blend,
    time,
    name: found?.name ?? null,
    isNow: timeline.chosenMs === null && !regions[0].replay,
    isForecast: timeline.isForecast(time),
    isIncomplete: missing.size > 0,
  });
  timeline.label(time, grid ?? blend.grid);
  saveAddress();
}

async function drawTime(): Promise<void> {
  const { time } = timeline;
  const { blend, missing } = await grids.at(time);
  const failures = [...missing].map(
    ([{ region }, cause]) =>
      `The image of ${regionName(region)} did not load, so answers there are without it: ${cause}.`,
  );
  const gap = blend.grids.length === 0 ? [`No region has an image for ${utcText(gpsToUtc(time))}.`] : [];
  showNotice("grids", [...failures, ...gap].join(" "));
  if (blend.grids.length === 0) return;
  drawn = { blend, missing, time };
  map.show({ blend, time, layer: layerChoice.value as Layer }, stationsIn(blend));
  drawReceiver();
}

/** Returns what could not be done as the link asks. */
function follow({ place, unixMs, viewpoint, settings, problems }: Link): string[] {
  const chosen = place ?? startingPlace(regions[0]);
  panel.moveTo(chosen);
  namePlace(null);
  timeline.chosenMs = unixMs;
  if (viewpoint) map.lookAt(viewpoint);
  else map.fit(place ? [place] : [chosen, ...regions.flatMap(stationsOf)]);
  return [...problems, ...applySettings(settings)];
}

async function showStatus(status: StatusAnswer): Promise<void> {
  const imaged = status.regions.filter(({ grid }) => grid);
  const problems = status.regions.flatMap(problemsOf);
  showNotice("service", [...(imaged.length === 0 ? ["There is no map yet."] : []), ...problems].join(" "));
  byId("main").hidden = imaged.length === 0;
  if (imaged.length === 0) return;
  const newest = await grids.refresh(imaged);
  regions = imaged;
  const unmet = [
    ...(wanted ? follow(wanted) : []),
    timeline.setSpan(imaged, newest, Date.parse(status.time)) ?? [],
  ].flat();
  wanted = null;
  if (unmet.length > 0) showNotice("link", unmet.join(" "));
  await timeline.redraw();
}

layerChoice.addEventListener("change", timeline.redraw);
const refresh = watchStatus({ show: showStatus });
// By now a delayed write may have replaced the address, so the event's is read.
addEventListener("hashchange", ({ newURL }) => {
  wanted = readAddress(newURL);
  refresh();
});
