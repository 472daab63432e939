import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Dop, dilution, type TimingMode } from "../../gnss/dop.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import type { Direction, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { addSeconds, formatUtc, type GpsTime } from "../../gnss/time.ts";

export interface DopQuery {
  readonly site: Site;
  readonly from: GpsTime;
  readonly to: GpsTime;
  readonly stepS: number;
  readonly maskDeg: number;
  /** System letters, such as `GE`. They count as sharing one clock. */
  readonly systems: string;
  readonly mode: TimingMode;
}

export interface DopPoint {
  readonly time: GpsTime;
  /** The healthy ones above the mask. */
  readonly satellites: readonly SatelliteId[];
  /** Null where they fix no solution. */
  readonly dop: Dop | null;
}

/** The geometry at each step of a span. Throws `missing-data` where the orbits do not reach. */
export function forecastDop(orbits: OrbitSource, query: DopQuery, maxPoints: number): DopPoint[] {
  const { site, from, to, stepS, maskDeg, systems, mode } = query;
  const count = Math.floor((to - from) / stepS) + 1;
  if (count < 1) throw new SlantwiseError("bad-input", "the span ends before it starts", { field: "to" });
  if (count > maxPoints) {
    const reason = `the span has ${count} steps, over the limit of ${maxPoints}: shorten it, or lengthen the step`;
    throw new SlantwiseError("bad-input", reason, { field: "step" });
  }
  const members = orbits.satellites.filter((id) => systems.includes(id[0]));
  if (members.length === 0 && orbits.satellites.length > 0) {
    throw new SlantwiseError("missing-data", `the orbits hold no satellite of ${systems}`, { field: "systems" });
  }
  return Array.from({ length: count }, (_, step) => {
    const time = addSeconds(from, step * stepS);
    const inView = new Map<SatelliteId, Direction>();
    let known = 0;
    for (const id of members) {
      const state = orbits.stateAt(id, time);
      if (state) known++;
      const direction = state?.healthy ? site.directionTo(state.positionM) : null;
      if (direction && direction.elevationRad >= maskDeg * RAD_PER_DEG) inView.set(id, direction);
    }
    // Orbits run out one by one, which would look like a worsening sky.
    if (known <= 0.8 * members.length) {
      const reason = `the orbits do not reach ${formatUtc(time)}: they serve for a day beyond their own span`;
      throw new SlantwiseError("missing-data", reason, { field: step === 0 ? "from" : "to" });
    }
    return { time, satellites: [...inView.keys()], dop: dilution([...inView.values()], mode) };
  });
}
