import { CodeBiases } from "../../gnss/code-biases.ts";
import { NS_PER_METER, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Direction, Site } from "../../gnss/frames.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import type { Products } from "../../gnss/products.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { ObservationBatch } from "../../observations/batch.ts";
import { carriersOf } from "../../observations/combinations.ts";
import { STEP_S } from "../fields/field-model.ts";
import { extendTrack, startTrack, type Track } from "../network/track.ts";

/** Slant TEC measured at a withheld station. It still holds that receiver's code bias. */
export interface TrueRay {
  readonly time: GpsTime;
  readonly arc: number;
  readonly direction: Direction;
  readonly tecu: number;
  /** From levelling, and from the satellite's bias. */
  readonly sigmaTecu: number;
}

interface Point {
  readonly time: GpsTime;
  readonly phaseTecu: number;
  readonly codeMinusPhaseTecu: number;
}

interface CleanArc {
  readonly id: SatelliteId;
  readonly codes: string;
  readonly points: Point[];
}

export const MASK_RAD = 10 * RAD_PER_DEG;
/** An hour of samples above the mask. Shorter arcs level too poorly to serve as truth. */
export const LEAST_POINTS = 120;
export const LEVELLING_SIGMA_TECU = 0.5;
/** The spread of GPS satellites' biases, 6 ns. */
const UNKNOWN_BIAS_TECU = 17;

/** What to add to a satellite's levelled TEC, and the sigma of the result. Null where the satellite is not to be scored. */
export type SatelliteLevel = (
  id: SatelliteId,
  codes: string,
  time: GpsTime,
) => { biasTecu: number; sigmaTecu: number } | null;

/** Products with no GPS bias at all give zeros with a wide sigma, since dSTEC needs none. */
export function satelliteLevels(products: Products): SatelliteLevel {
  const biases = new CodeBiases(products);
  const isAnyKnown = [products.codeBiases, products.ephemerides].some((list) =>
    list.some(({ id }) => systemOf(id) === "G"),
  );
  return (id, codes, time) => {
    const bias = biases.differenceNs(id, `C${codes.slice(0, 2)}`, `C${codes.slice(2)}`, time);
    if (!bias) return isAnyKnown ? null : { biasTecu: 0, sigmaTecu: UNKNOWN_BIAS_TECU };
    const tecuPerNs = carriersOf("G", codes).tecuPerM / NS_PER_METER;
    return { biasTecu: bias.biasNs * tecuPerNs, sigmaTecu: Math.hypot(LEVELLING_SIGMA_TECU, bias.sigmaNs * tecuPerNs) };
  };
}

/** GPS arcs, cut wherever the phase may have slipped, so that the truth does not rest on a repair. */
function cleanArcs({ epochs }: ObservationBatch): CleanArc[] {
  const arcs: CleanArc[] = [];
  const open = new Map<SatelliteId, { track: Track; arc: CleanArc }>();
  for (const { time, samples } of epochs) {
    for (const sample of samples.filter(({ id }) => systemOf(id) === "G")) {
      let current = open.get(sample.id);
      if (current?.arc.codes !== sample.codes || extendTrack(current.track, time, sample) !== "smooth") {
        current = { track: startTrack(time, sample), arc: { id: sample.id, codes: sample.codes, points: [] } };
        open.set(sample.id, current);
        arcs.push(current.arc);
      }
      const { phaseTecu, codeMinusPhaseTecu } = current.track;
      current.arc.points.push({ time, phaseTecu, codeMinusPhaseTecu });
    }
  }
  return arcs.filter(({ points }) => points.length >= LEAST_POINTS);
}

/** A station's rays every five minutes, from phase levelled to code over each whole arc, less the satellite's bias. */
export function trueRays(batch: ObservationBatch, site: Site, products: Products): TrueRay[] {
  const orbits = orbitsOf(products);
  const levelOf = satelliteLevels(products);
  return cleanArcs(batch).flatMap(({ id, codes, points }, arc) => {
    const seen = points.flatMap((point) => {
      const positionM = orbits.stateAt(id, point.time)?.positionM;
      const direction = positionM && site.directionTo(positionM);
      return direction && direction.elevationRad >= MASK_RAD ? [{ ...point, direction }] : [];
    });
    const bias = levelOf(id, codes, points[0].time);
    if (seen.length < LEAST_POINTS || !bias) return [];
    let [sum, weights] = [0, 0];
    for (const { direction, codeMinusPhaseTecu } of seen) {
      weights += Math.sin(direction.elevationRad) ** 2;
      sum += Math.sin(direction.elevationRad) ** 2 * codeMinusPhaseTecu;
    }
    const levelTecu = sum / weights + bias.biasTecu;
    const { sigmaTecu } = bias;
    return seen
      .filter(({ time }) => time % STEP_S === 0)
      .map(({ time, direction, phaseTecu }) => ({ time, arc, direction, tecu: phaseTecu + levelTecu, sigmaTecu }));
  });
}
