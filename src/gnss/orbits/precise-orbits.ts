import { SPEED_OF_LIGHT_M_S } from "../constants.ts";
import type { OrbitSource, SatelliteState } from "../ephemeris.ts";
import type { Ecef } from "../frames.ts";
import type { OrbitSample } from "../products.ts";
import type { SatelliteId } from "../satellites.ts";
import { seriesByKey } from "../series.ts";
import type { GpsTime } from "../time.ts";
import { OrbitArc, WINDOW_SAMPLES } from "./orbit-arc.ts";
import { integrateOrbit } from "./orbit-integration.ts";

export interface PreciseState extends SatelliteState {
  readonly velocityMS: Ecef;
  /** −2 r·v / c²: already in `clockS`, and to be added to a clock taken from a clock file. */
  readonly relativityS: number;
  /** Past the last sample, where the position is good to metres only and there is no clock. */
  readonly extrapolated: boolean;
}

const MAX_STEP_S = 1800;
/** These catch a sample that is about 10 m out, and one that is 10 km out. */
const MAX_ROUGHNESS_M = 1e3;
const MAX_ROUGHNESS_FOR_DIRECTIONS_M = 1e6;
const SAME_TIME_S = 1e-3;
/** Lets the first epoch of an arc through, whose signal left a little before it. */
const MARGIN_S = 1;

const secondsOutside = (arc: OrbitArc, time: GpsTime): number => Math.max(0, arc.start - time, time - arc.end);

/** Cuts wherever the step changes. A hole is then a run of two samples, too short to be an arc. */
function splitIntoArcs(series: readonly OrbitSample[]): OrbitArc[] {
  const samples = series.filter(({ time }, i) => i + 1 === series.length || series[i + 1].time - time > SAME_TIME_S);
  const stepAfter = (i: number): number => samples[i + 1].time - samples[i].time;
  const arcs: OrbitArc[] = [];
  let first = 0;
  for (let last = 1; last < samples.length; last++) {
    if (last + 1 < samples.length && Math.abs(stepAfter(last) - stepAfter(first)) < SAME_TIME_S) continue;
    if (last - first + 1 >= WINDOW_SAMPLES && stepAfter(first) <= MAX_STEP_S) {
      arcs.push(new OrbitArc(samples.slice(first, last + 1)));
    }
    first = last;
  }
  return arcs;
}

/**
 * Centres of mass and clocks from SP3 samples. It never interpolates across a missing or garbled sample. It goes one
 * step past a satellite's last sample, so that a daily file reaches midnight.
 */
export class PreciseOrbits implements OrbitSource {
  readonly satellites: readonly SatelliteId[];
  private readonly arcs = new Map<SatelliteId, OrbitArc[]>();

  constructor(samples: readonly OrbitSample[]) {
    const bySatellite = seriesByKey(
      samples,
      ({ id }) => id,
      ({ time }) => time,
    );
    for (const [id, series] of bySatellite) {
      const arcs = splitIntoArcs(series);
      if (arcs.length > 0) this.arcs.set(id, arcs);
    }
    this.satellites = [...this.arcs.keys()].sort();
  }

  stateAt(id: SatelliteId, time: GpsTime): PreciseState | null {
    const arc = this.nearestArc(id, time);
    if (!arc || arc.roughnessAtM(time) > MAX_ROUGHNESS_M) return null;
    const extrapolated = secondsOutside(arc, time) > MARGIN_S;
    const isInLastStep = time > arc.end && time <= arc.end + arc.stepS;
    if (extrapolated && !(isInLastStep && arc === this.arcs.get(id)?.at(-1))) return null;
    const { positionM: r, velocityMS: v } = arc.motionAt(time);
    const relativityS = (-2 * (r.x * v.x + r.y * v.y + r.z * v.z)) / (SPEED_OF_LIGHT_M_S * SPEED_OF_LIGHT_M_S);
    const sampledS = extrapolated ? null : arc.clockAt(time);
    const clockS = sampledS === null ? null : sampledS + relativityS;
    return { positionM: r, velocityMS: v, clockS, relativityS, extrapolated, healthy: true };
  }

  /** Propagates the orbit from its nearest sample, if that is within `reachS`. Good to kilometres: for directions. */
  coastTo(id: SatelliteId, time: GpsTime, reachS: number): Ecef | null {
    const arc = this.nearestArc(id, time);
    if (!arc || secondsOutside(arc, time) > reachS) return null;
    const from = time < arc.start ? arc.start : time > arc.end ? arc.end : time;
    const limitM = from === time ? MAX_ROUGHNESS_FOR_DIRECTIONS_M : MAX_ROUGHNESS_M;
    return arc.roughnessAtM(from) > limitM ? null : integrateOrbit(arc.motionAt(from), time - from);
  }

  private nearestArc(id: SatelliteId, time: GpsTime): OrbitArc | undefined {
    let nearest: OrbitArc | undefined;
    for (const arc of this.arcs.get(id) ?? []) {
      if (!nearest || secondsOutside(arc, time) <= secondsOutside(nearest, time)) nearest = arc;
    }
    return nearest;
  }
}
