// The coloured field under the map: sampled coarsely, then interpolated to pixels and cut into bands.

import type { Blend } from "../../corrections/blend.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import { quantile } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { byId, html } from "../dom.ts";
import { colourAt, roundTop, shortNumber } from "../scales.ts";
import type { Projection } from "./projection.ts";

export type Layer = "tecu" | "sigmaTecu" | "disturbance";

/** What the map is to show. */
export interface Field {
  readonly blend: Blend;
  readonly time: GpsTime;
  readonly layer: Layer;
}

const SAMPLES = 6000;
const BANDS = 40;
/** Tomography's weight, below which the API names a fallback as the source. */
const COVERED = 0.5;
/** The rest of the map saturates, so that an equatorial crest in a corner does not flatten all else. */
const SCALED_SHARE = 0.95;
const HATCH_PX = 7;
/** The scale of disturbance reaches at least this, in TECU a minute, so that a quiet day looks quiet. */
const DISTURBED_TOP = 0.4;
const NO_VALUE_GREY = [52, 60, 76];
/** The bands, and then the colour for no value. */
const PALETTE = Uint8Array.from(
  [...Array.from({ length: BANDS }, (_, band) => colourAt((band + 0.5) / BANDS)), NO_VALUE_GREY].flat(),
);

interface Samples {
  readonly stepPx: number;
  readonly columns: number;
  readonly values: Float32Array;
  readonly weights: Float32Array;
}

/** The layer's value, and its weight of coverage. */
function valueAt({ blend, time, layer }: Field, latRad: number, lonRad: number): [number, number] {
  if (layer !== "disturbance") {
    const vertical = blend.verticalTec(latRad, lonRad, time);
    return [vertical[layer], vertical.tomographyWeight];
  }
  const site = new Site({ latRad, lonRad, heightM: 0 });
  const level = blend.at(site, time).disturbance(site, time);
  return [level ?? Number.NaN, level === null ? 0 : 1];
}

function sample(view: Projection, field: Field): Samples {
  const stepPx = Math.ceil(Math.sqrt((view.width * view.height) / SAMPLES));
  const [columns, rows] = [view.width, view.height].map((size) => Math.ceil(size / stepPx) + 1);
  const [values, weights] = [new Float32Array(rows * columns), new Float32Array(rows * columns)];
  for (let index = 0; index < values.length; index++) {
    const { latDeg, lonDeg } = view.toPlace((index % columns) * stepPx, Math.floor(index / columns) * stepPx);
    [values[index], weights[index]] = valueAt(field, latDeg * RAD_PER_DEG, lonDeg * RAD_PER_DEG);
  }
  return { stepPx, columns, values, weights };
}

function paint({ stepPx, columns, values, weights }: Samples, top: number, { width, height, data }: ImageData): void {
  const blend = (field: Float32Array, at: number, right: number, down: number): number =>
    (1 - down) * (field[at] + right * (field[at + 1] - field[at])) +
    down * (field[at + columns] + right * (field[at + columns + 1] - field[at + columns]));
  for (let y = 0, pixel = 0; y < height; y++) {
    for (let x = 0; x < width; x++, pixel += 4) {
      const at = Math.floor(y / stepPx) * columns + Math.floor(x / stepPx);
      const right = (x % stepPx) / stepPx;
      const down = (y % stepPx) / stepPx;
      const value = blend(values, at, right, down);
      const band = 3 * (Number.isNaN(value) ? BANDS : Math.min(BANDS - 1, Math.floor((BANDS * value) / top)));
      const light =
        !Number.isNaN(value) && blend(weights, at, right, down) >= COVERED ? 1 : (x + y) % HATCH_PX < 2 ? 0.66 : 0.84;
      data[pixel] = PALETTE[band] * light;
      data[pixel + 1] = PALETTE[band + 1] * light;
      data[pixel + 2] = PALETTE[band + 2] * light;
      data[pixel + 3] = 255;
    }
  }
}

function draw(canvas: HTMLCanvasElement, fill: (image: ImageData) => void): void {
  const image = new ImageData(canvas.width, canvas.height);
  fill(image);
  canvas.getContext("2d")?.putImageData(image, 0, 0);
}

/** The field and its colour bar. */
export class Raster {
  private readonly canvas = byId<HTMLCanvasElement>("raster");
  private painted: Projection | undefined;
  private top = 0;
  private layer: Layer | undefined;

  constructor() {
    draw(byId("colour-bar"), ({ width, data }) => {
      for (let x = 0; x < width; x++)
        data.set([...colourAt((Math.floor((x / width) * BANDS) + 0.5) / BANDS), 255], 4 * x);
    });
  }

  /** Lays the picture that it has under a view that has moved. */
  follow(view: Projection): void {
    if (!this.painted) return;
    const [x, y] = view.toScreen(this.painted.centre);
    const [scale, { width, height }] = [view.pxPerDeg / this.painted.pxPerDeg, this.painted];
    this.canvas.style.transform = `translate(${x - width / 2}px, ${y - height / 2}px) scale(${scale})`;
  }

  show(view: Projection, field: Field): void {
    const [samples, { layer }] = [sample(view, field), field];
    const covered = samples.values.filter((_, index) => samples.weights[index] >= COVERED);
    const most =
      layer === "disturbance"
        ? Math.max(DISTURBED_TOP, ...covered)
        : quantile(covered.length > samples.values.length / 2 ? covered : samples.values, SCALED_SHARE);
    // The scale holds while it serves, so that colours keep their meaning as time plays.
    if (layer !== this.layer || most > this.top || most < 0.4 * this.top) this.top = roundTop(most);
    this.layer = layer;
    Object.assign(this.canvas, { width: view.width, height: view.height });
    draw(this.canvas, (image) => paint(samples, this.top, image));
    const [northY, southY] = [90, -90].map((latDeg) => view.toScreen({ latDeg, lonDeg: 0 })[1]);
    const beyondPoles = this.canvas.getContext("2d");
    beyondPoles?.clearRect(0, 0, view.width, Math.max(0, northY));
    beyondPoles?.clearRect(0, southY, view.width, view.height);
    this.painted = view;
    this.follow(view);
    const ticks = [0, 0.25, 0.5, 0.75, 1].map((share) =>
      html("span", {}, shortNumber(share * this.top), share === 1 ? "+" : ""),
    );
    byId("colour-ticks").replaceChildren(...ticks);
    byId("hatch-key").textContent = layer === "disturbance" ? "Not measured" : "Global model";
  }
}
