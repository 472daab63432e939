import type { Place } from "../../gnss/frames.ts";
import { byId, svg } from "../dom.ts";
import { watchGestures } from "./gestures.ts";
import { outlines } from "./outlines.ts";
import { northingDeg, Projection, type Viewpoint, WHOLE_WORLD, wrappedDeg } from "./projection.ts";
import { type Field, Raster } from "./raster.ts";

export interface MapStation extends Place {
  readonly id: string;
  readonly isUsed: boolean;
}

export interface MapListeners {
  onPick(place: Place): void;
  onUndoPick(): void;
  /** Called when the view has come to rest. */
  onMove(): void;
}

/** While the view moves, the old picture is only shifted and stretched. It is painted anew after this much rest. */
const SETTLE_MS = 120;
/** Room around the stations for the sky that they see. */
const MARGIN_DEG = 8;
const CLOSEST_FIT_ZOOM = 8;
const KEY_PAN_PX = 80;
const ARROWS: Readonly<Record<string, readonly [north: number, east: number]>> = {
  ArrowUp: [1, 0],
  ArrowDown: [-1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
};
const PAN_KEYS: Readonly<Record<string, readonly [north: number, east: number]>> = {
  w: [1, 0],
  s: [-1, 0],
  a: [0, -1],
  d: [0, 1],
};
const ZOOM_KEYS: Readonly<Record<string, number>> = { "+": 2, "=": 2, "-": 0.5, _: 0.5 };

/** The field, coasts, stations and the receiver's mark, on a world that can be moved. */
export class TecMapView {
  private readonly element = byId("map");
  private readonly raster = new Raster();
  private readonly lines = outlines();
  private readonly dots = svg("g");
  private readonly mark = svg("path", { class: "receiver" });
  private view = new Projection(WHOLE_WORLD, 1, 1);
  private field: Field | undefined;
  private stations: readonly MapStation[] = [];
  private receiver: Place | undefined;
  private settling: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly listeners: MapListeners) {
    byId("overlay").append(this.lines, this.dots, this.mark);
    new ResizeObserver(() => this.lookAt(this.view)).observe(this.element);
    watchGestures(this.element, {
      pan: (rightPx, downPx) => this.lookAt(this.view.panned(rightPx, downPx)),
      zoom: (factor, x, y) => this.lookAt(this.view.zoomed(factor, x, y)),
      pick: (x, y) => listeners.onPick.bind(listeners, this.view.toPlace(x, y)),
      undoPick: () => listeners.onUndoPick(),
    });
    this.element.addEventListener("keydown", (event) => {
      if (!(event.altKey || event.metaKey || event.ctrlKey) && this.takeKey(event)) event.preventDefault();
    });
    byId("zoom-in").addEventListener("click", () => this.lookAt(this.view.zoomed(2)));
    byId("zoom-out").addEventListener("click", () => this.lookAt(this.view.zoomed(0.5)));
    byId("zoom-world").addEventListener("click", () => this.lookAt(WHOLE_WORLD));
  }

  get viewpoint(): Viewpoint {
    return this.view;
  }

  show(field: Field, stations: readonly MapStation[]): void {
    this.field = field;
    this.stations = stations;
    this.dots.replaceChildren(
      ...stations.map(({ id, isUsed }) =>
        svg("circle", { class: isUsed ? "station" : "station unused" }, svg("title", {}, id)),
      ),
    );
    this.placeMarks();
    this.raster.show(this.view, field);
  }

  markReceiver(place: Place): void {
    this.receiver = place;
    this.placeMarks();
  }

  lookAt(viewpoint: Viewpoint): void {
    const { clientWidth, clientHeight } = this.element;
    if (clientWidth === 0 || clientHeight === 0) return;
    this.view = new Projection(viewpoint, clientWidth, clientHeight);
    this.lines.setAttribute("transform", this.view.transform);
    this.placeMarks();
    this.raster.follow(this.view);
    clearTimeout(this.settling);
    this.settling = setTimeout(() => {
      if (this.field) this.raster.show(this.view, this.field);
      this.listeners.onMove();
    }, SETTLE_MS);
  }

  /** Moves only if the place is out of sight. */
  reveal(place: Place): void {
    if (!this.view.shows(place)) this.lookAt({ centre: place, zoom: this.view.zoom });
  }

  /** Shows all of these places, or the whole world if they lie all round it. */
  fit(places: readonly Place[]): void {
    const [first] = places;
    const range = (values: number[]): number[] => [Math.min(...values), Math.max(...values)];
    const [west, east] = range(places.map(({ lonDeg }) => first.lonDeg + wrappedDeg(lonDeg - first.lonDeg)));
    const [south, north] = range(places.map(({ latDeg }) => latDeg));
    const aspect = this.element.clientWidth / this.element.clientHeight;
    const spanDeg = Math.max(
      east - west + 2 * MARGIN_DEG,
      aspect * (northingDeg(north) - northingDeg(south) + 2 * MARGIN_DEG),
    );
    const centre = { latDeg: (south + north) / 2, lonDeg: (west + east) / 2 };
    this.lookAt(spanDeg < 200 ? { centre, zoom: Math.min(CLOSEST_FIT_ZOOM, 360 / spanDeg) } : WHOLE_WORLD);
  }

  /** Returns whether the key is one of the map's. */
  private takeKey({ key, shiftKey }: KeyboardEvent): boolean {
    const { view, receiver } = this;
    if (Object.hasOwn(ARROWS, key) && receiver) {
      const [northDeg, eastDeg] = ARROWS[key].map((sign) => sign * (shiftKey ? 5 : 1));
      const latDeg = Math.max(-90, Math.min(90, receiver.latDeg + northDeg));
      const moved = { latDeg, lonDeg: wrappedDeg(receiver.lonDeg + eastDeg) };
      this.listeners.onPick(moved);
      this.lookAt({ centre: moved, zoom: view.zoom });
    } else if (Object.hasOwn(PAN_KEYS, key.toLowerCase())) {
      const [north, east] = PAN_KEYS[key.toLowerCase()];
      this.lookAt(view.panned(-east * KEY_PAN_PX, north * KEY_PAN_PX));
    } else if (Object.hasOwn(ZOOM_KEYS, key)) this.lookAt(view.zoomed(ZOOM_KEYS[key]));
    else if (key === "0") this.lookAt(WHOLE_WORLD);
    else return false;
    return true;
  }

  private placeMarks(): void {
    const { view, receiver } = this;
    const radius = Math.min(3.2, 1.2 + view.pxPerDeg / 3);
    for (const [index, dot] of Array.from(this.dots.children).entries()) {
      const [cx, cy] = view.toScreen(this.stations[index]);
      for (const [name, value] of Object.entries({ cx, cy, r: radius })) dot.setAttribute(name, value.toFixed(1));
    }
    if (!receiver) return;
    const crosshair = "m-8 0a8 8 0 1 0 16 0a8 8 0 1 0-16 0h-7m23 0h7m-15-8v-7m0 23v7";
    this.mark.setAttribute("d", `M${view.toScreen(receiver).join(" ")}${crosshair}`);
  }
}
