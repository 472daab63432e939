import { DEG_PER_RAD } from "../gnss/constants.ts";
import type { Place } from "../gnss/frames.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { Grid } from "../grid/grid.ts";
import type { GridIonosphere } from "../grid/grid-ionosphere.ts";
import { HALF_SPAN_DEG } from "../grid/rotated-grid.ts";
import { byId, svg } from "./dom.ts";
import { Projection } from "./projection.ts";
import { type Layer, Raster } from "./raster.ts";
import type { RegionAnswer } from "./service.ts";

/** Filled in by the build: see scripts/coastlines.ts. */
declare const COASTS: { readonly stepDeg: number; readonly lines: readonly (readonly number[])[] };

/** Room around the stations for the sky that they see. */
const MARGIN_DEG = 5;
const LEAST_REACH_DEG = 20;
const ARROWS: Readonly<Record<string, readonly [north: number, east: number]>> = {
  ArrowUp: [1, 0],
  ArrowDown: [-1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};

const steps = (fromDeg: number, toDeg: number, stepDeg: number): number[] =>
  Array.from({ length: (toDeg - fromDeg) / stepDeg + 1 }, (_, index) => fromDeg + index * stepDeg);

const GRATICULE: readonly Place[][] = [
  ...steps(-80, 80, 10).map((latDeg) => steps(-180, 180, 2).map((lonDeg) => ({ latDeg, lonDeg }))),
  ...steps(-180, 170, 10).map((lonDeg) => steps(-80, 80, 2).map((latDeg) => ({ latDeg, lonDeg }))),
];

const COASTLINES: readonly Place[][] = COASTS.lines.map((line) => {
  let [lonDeg, latDeg] = [0, 0];
  return Array.from({ length: line.length / 2 }, (_, index) => {
    lonDeg += line[2 * index] * COASTS.stepDeg;
    latDeg += line[2 * index + 1] * COASTS.stepDeg;
    return { latDeg, lonDeg };
  });
});

/** How much of the Earth to show, so that the region's stations fit. */
function reachDeg(centre: Place, stations: readonly Place[]): number {
  // At this size and reach, a screen offset is the tangent of half the angle.
  const unit = new Projection(centre, 90, 2, 2);
  const offsets = stations.flatMap((place) => unit.toScreen(place) ?? []).map((at) => Math.abs(at - 1));
  const furthestDeg = 2 * Math.atan(Math.max(0, ...offsets)) * DEG_PER_RAD;
  return Math.min(HALF_SPAN_DEG, Math.max(LEAST_REACH_DEG, furthestDeg + MARGIN_DEG));
}

export interface MapScene {
  readonly region: RegionAnswer;
  readonly grid: Grid;
  readonly ionosphere: GridIonosphere;
  readonly time: GpsTime;
  readonly layer: Layer;
}

/** The field, coasts, stations and the receiver's mark. */
export class TecMapView {
  private readonly element = byId("map");
  private readonly raster = new Raster();
  private readonly lines = svg("g");
  private readonly stations = svg("g");
  private readonly mark = svg("path", { class: "receiver" });
  private scene: MapScene | undefined;
  private view: Projection | undefined;
  private viewKey = "";
  private receiver: Place = { latDeg: 0, lonDeg: 0 };

  constructor(onPick: (place: Place) => void) {
    const { element } = this;
    byId("overlay").append(this.lines, this.stations, this.mark);
    new ResizeObserver(() => this.scene && this.show(this.scene)).observe(element);
    element.addEventListener("click", ({ clientX, clientY }) => {
      const { left, top } = element.getBoundingClientRect();
      if (this.view) onPick(this.view.toPlace(clientX - left, clientY - top));
    });
    element.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(ARROWS, event.key) || event.altKey || event.metaKey) return;
      event.preventDefault();
      const [northDeg, eastDeg] = ARROWS[event.key].map((sign) => sign * (event.shiftKey ? 5 : 1));
      const latDeg = Math.max(-90, Math.min(90, this.receiver.latDeg + northDeg));
      onPick({ latDeg, lonDeg: ((this.receiver.lonDeg + eastDeg + 540) % 360) - 180 });
    });
  }

  show(scene: MapScene): void {
    this.scene = scene;
    const { region, grid, ionosphere, time, layer } = scene;
    const { clientWidth, clientHeight } = this.element;
    if (clientWidth === 0 || clientHeight === 0) return;
    const known = region.stations.flatMap(({ id, state, lat, lon }) =>
      lat === null || lon === null || state === "outside" ? [] : [{ id, latDeg: lat, lonDeg: lon }],
    );
    const view = this.fit(region, known, clientWidth, clientHeight);
    this.raster.show(view, ionosphere, time, layer);
    const dot = (station: Place & { id: string }, kind: string): SVGElement[] => {
      const [cx, cy] = view.toScreen(station) ?? [];
      return cx && cy ? [svg("circle", { class: kind, cx, cy, r: 3.2 }, svg("title", {}, station.id))] : [];
    };
    const unused = known.filter(({ id }) => !grid.stations.some((station) => station.id === id));
    this.stations.replaceChildren(
      ...unused.flatMap((station) => dot(station, "station unused")),
      ...grid.stations.flatMap((station) => dot(station, "station")),
    );
    this.markReceiver(this.receiver);
  }

  markReceiver(place: Place): void {
    this.receiver = place;
    const at = this.view?.toScreen(place);
    this.mark.setAttribute(
      "d",
      at ? `M${at.join(" ")}m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0h-7m23 0h7m-15-8v-7m0 23v7` : "",
    );
  }

  /** The projection changes only with the region or the size, so the map stays still as stations come and go. */
  private fit({ region, centre }: RegionAnswer, stations: readonly Place[], width: number, height: number): Projection {
    const key = [region, width, height].join();
    if (this.view && key === this.viewKey) return this.view;
    const middle = { latDeg: centre.lat, lonDeg: centre.lon };
    const view = new Projection(middle, reachDeg(middle, stations), width, height);
    const [graticule, coast] = [GRATICULE, COASTLINES].map((lines) => lines.map((line) => view.path(line)).join(""));
    this.lines.replaceChildren(
      svg("path", { class: "graticule", d: graticule }),
      svg("path", { class: "coast shade", d: coast }),
      svg("path", { class: "coast", d: coast }),
    );
    [this.view, this.viewKey] = [view, key];
    return view;
  }
}
