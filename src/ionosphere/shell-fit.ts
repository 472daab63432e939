import { RAD_PER_DEG } from "../gnss/constants.ts";
import { type Direction, Site } from "../gnss/frames.ts";
import type { TecMap } from "../gnss/products.ts";
import type { GpsTime } from "../gnss/time.ts";
import type { IonosphereModel } from "./model.ts";
import { piercePoint, shellMapping } from "./shell.ts";

/** Where a map's nodes are. */
export type MapLayout = Omit<TecMap, "time" | "tecu" | "rmsTecu">;

/** Each stands for a third of the sky above 10°. */
const ELEVATIONS_DEG = [18, 36, 60];
const AZIMUTHS = 3;

/** A ray through a node on the prime meridian. The row's other nodes have the same rays, turned about the pole. */
interface NodeRay {
  readonly receiverLatRad: number;
  readonly receiverLonRad: number;
  readonly direction: Direction;
  readonly mapping: number;
}

function raysThrough(latRad: number, shellHeightM: number): NodeRay[] {
  const node = new Site({ latRad, lonRad: 0, heightM: 0 });
  return ELEVATIONS_DEG.flatMap((elevationDeg, ring) =>
    Array.from({ length: AZIMUTHS }, (_, index) => {
      const elevationRad = elevationDeg * RAD_PER_DEG;
      const bearingRad = (2 * Math.PI * (index + ring / 2 + 0.25)) / AZIMUTHS;
      // The receiver is as far from the node as the node's own ray would pierce the shell.
      const receiver = piercePoint(node, { azimuthRad: bearingRad, elevationRad }, shellHeightM);
      const { azimuthRad } = new Site({ ...receiver, heightM: 0 }).directionTo(node.positionM);
      return {
        receiverLatRad: receiver.latRad,
        receiverLonRad: receiver.lonRad,
        direction: { azimuthRad, elevationRad },
        mapping: shellMapping(elevationRad, shellHeightM),
      };
    }),
  );
}

/** The value v that minimises Σ (slant − mapping · v)². Its RMS joins the model's sigma with what the shell misses. */
function fitNode(model: IonosphereModel, rays: readonly NodeRay[], lonRad: number, time: GpsTime): [number, number] {
  let mappings = 0;
  let products = 0;
  let slants = 0;
  let variances = 0;
  for (const { receiverLatRad, receiverLonRad, direction, mapping } of rays) {
    const receiver = new Site({ latRad: receiverLatRad, lonRad: lonRad + receiverLonRad, heightM: 0 });
    const slant = model.slant(receiver, direction, time);
    if (!slant) return [Number.NaN, Number.NaN];
    mappings += mapping * mapping;
    products += mapping * slant.tecu;
    slants += slant.tecu * slant.tecu;
    variances += slant.sigmaTecu * slant.sigmaTecu;
  }
  const tecu = products / mappings;
  return [tecu, Math.sqrt((variances + Math.max(0, slants - tecu * products)) / mappings)];
}

/**
 * The thin-shell map that best reproduces a model's slant TEC, for a program that applies the 1/cos z mapping.
 * It is not the vertical TEC: electrons far above the shell count for less on a slant ray than that mapping assumes.
 */
export function fitShell(model: IonosphereModel, layout: MapLayout, time: GpsTime): TecMap {
  const { rows, columns } = layout;
  const tecu = new Float32Array(rows * columns);
  const rmsTecu = new Float32Array(rows * columns);
  for (let row = 0; row < rows; row++) {
    const rays = raysThrough((layout.southDeg + row * layout.latStepDeg) * RAD_PER_DEG, layout.shellHeightM);
    for (let column = 0; column < columns; column++) {
      const lonRad = (layout.westDeg + column * layout.lonStepDeg) * RAD_PER_DEG;
      [tecu[row * columns + column], rmsTecu[row * columns + column]] = fitNode(model, rays, lonRad, time);
    }
  }
  return { ...layout, time, tecu, rmsTecu };
}
