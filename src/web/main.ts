// The map page: keeps its parts in step with the service and with each other.

import type { Evaluator } from "../corrections/evaluator.ts";
import { SlantwiseError } from "../errors.ts";
import type { Place } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import { byId, html } from "./dom.ts";
import { showHealth, showNotice } from "./health.ts";
import { TecMapView } from "./map.ts";
import type { Layer } from "./raster.ts";
import { ReceiverPanel } from "./receiver-panel.ts";
import { type RegionAnswer, Service } from "./service.ts";
import { Timeline } from "./timeline.ts";

const REFRESH_MS = 20_000;

const regionChoice = byId<HTMLSelectElement>("region");
const layerChoice = byId<HTMLSelectElement>("layer");
const service = new Service();
const timeline = new Timeline(oneAtATime(drawTime));
const panel = new ReceiverPanel(drawReceiver);
const map = new TecMapView((place) => {
  panel.moveTo(place);
  drawReceiver();
});
const refresh = oneAtATime(loadStatus);
let region: RegionAnswer | undefined;
let drawn: { evaluator: Evaluator; time: GpsTime } | undefined;

/** Calls made while the task runs become one more run, so a dragged slider cannot pile up requests. */
function oneAtATime(task: () => Promise<void>): () => Promise<void> {
  let running = Promise.resolve();
  let isQueued = false;
  return () => {
    if (isQueued) return running;
    isQueued = true;
    running = running.then(() => {
      isQueued = false;
      return task().catch(showFailure);
    });
    return running;
  };
}

function showFailure(error: unknown): void {
  timeline.pause();
  if (!(error instanceof SlantwiseError)) reportError(error);
  const needsKey = error instanceof SlantwiseError && error.place.field === "key";
  byId("key-form").hidden = !needsKey;
  const cause = error instanceof Error ? error.message : String(error);
  showNotice(needsKey && !service.apiKey ? "This service needs an API key." : `The page is not up to date: ${cause}.`);
}

/** The station nearest the region's centre, where there is surely something to see. */
function startingPlace({ centre, stations }: RegionAnswer): Place {
  const places = stations.flatMap(({ lat, lon, state }) =>
    state === "used" && lat !== null && lon !== null ? { lat, lon } : [],
  );
  const apartDeg = ({ lat, lon }: typeof centre): number =>
    Math.hypot(lat - centre.lat, ((lon - centre.lon + 540) % 360) - 180);
  const [nearest = centre] = places.sort((a, b) => apartDeg(a) - apartDeg(b));
  return { latDeg: nearest.lat, lonDeg: nearest.lon };
}

function drawReceiver(): void {
  if (panel.place) map.markReceiver(panel.place);
  if (drawn) panel.show(drawn.evaluator, drawn.time, service.apiKey !== undefined);
}

async function drawTime(): Promise<void> {
  const [shown, { time }] = [region, timeline];
  if (!shown) return;
  const evaluator = await service.evaluatorAt(shown.region, time);
  const { grid, ionosphere } = evaluator;
  if (!grid || shown.region !== region?.region) return;
  drawn = { evaluator, time };
  map.show({ region: shown, grid, ionosphere, time, layer: layerChoice.value as Layer });
  timeline.label(time, grid);
  drawReceiver();
  showNotice(shown.reasons.map((reason) => `${shown.region}: ${reason}.`).join(" "));
}

async function loadStatus(): Promise<void> {
  const { time, regions } = await service.status();
  if (regionChoice.length === 0) regionChoice.append(...regions.map(({ region: name }) => html("option", {}, name)));
  regionChoice.hidden = regions.length < 2;
  byId("key-form").hidden = true;
  const chosen = regions.find(({ region: name }) => name === regionChoice.value) ?? regions[0];
  showHealth(chosen);
  byId("main").hidden = !chosen.grid;
  if (!chosen.grid) return showNotice(`There is no map of ${chosen.region} yet: ${chosen.reasons.join("; ")}.`);
  const newest = await service.refresh(chosen.region);
  if (chosen.region !== region?.region) panel.moveTo(startingPlace(chosen));
  region = chosen;
  timeline.setSpan(chosen, newest, Date.parse(time));
  await timeline.redraw();
}

regionChoice.addEventListener("change", refresh);
layerChoice.addEventListener("change", timeline.redraw);
byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  service.useKey(byId<HTMLInputElement>("key").value.trim());
  refresh();
});
const refreshIfWatched = (): unknown => document.hidden || !byId("key-form").hidden || refresh();
document.addEventListener("visibilitychange", refreshIfWatched);
setInterval(refreshIfWatched, REFRESH_MS);
refresh();
