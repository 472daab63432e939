// What lengthens each satellite's L1 code beyond what its broadcast orbit and clock account for.

import { NS_PER_METER } from "../../gnss/constants.ts";
import type { Site } from "../../gnss/frames.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import {
  LOWEST_ELEVATION_DEG,
  sbasMapping,
  TROPOSPHERE_ERROR_SHARE,
  Troposphere,
} from "../../gnss/model/troposphere.ts";
import { keplerState } from "../../gnss/orbits/kepler.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { Corrections, Source } from "../answer.ts";
import type { Grid } from "../grid/grid.ts";
import type { CorrectionsQuery } from "../query.ts";
import { type BroadcastIssues, Issues } from "./issues.ts";

/** An `Evaluator`. Its grid gives the ephemerides and biases. */
export interface DelaySource {
  readonly grid: Grid | null;
  corrections(query: CorrectionsQuery): Corrections;
}

export interface RangeDelay extends Pick<BroadcastIssues, "current" | "others"> {
  readonly id: SatelliteId;
  /** Of the ionosphere's part. */
  readonly source: Source;
  readonly elevationRad: number;
  /** The ionosphere, the troposphere and the C/A code's bias. Not the broadcast group delay, which receivers apply. */
  readonly delayM: number;
  readonly rateMS: number;
  /** Of a range that has been corrected. It includes the broadcast orbit and clock, whose errors stay. */
  readonly sigmaM: number;
}

/** The delays of the usable satellites at one place and time, highest first. */
export interface EpochCorrections {
  readonly site: Site;
  readonly time: GpsTime;
  readonly simulated: boolean;
  readonly delays: readonly RangeDelay[];
}

const issuesByGrid = new WeakMap<Grid, Issues>();

function issuesOf(grid: Grid): Issues {
  const issues = issuesByGrid.get(grid) ?? new Issues([...grid.ephemerides, ...(grid.otherEphemerides ?? [])]);
  issuesByGrid.set(grid, issues);
  return issues;
}

/** `systems` holds G, E or both. A satellite is left out if it is unhealthy, or has no valid broadcast ephemeris. */
export function epochCorrectionsAt(
  evaluator: DelaySource,
  site: Site,
  time: GpsTime,
  systems: string,
): EpochCorrections {
  const { grid } = evaluator;
  if (!grid) return { site, time, simulated: false, delays: [] };
  const answer = evaluator.corrections({ site, time, systems, maskDeg: LOWEST_ELEVATION_DEG });
  const { zenithM } = new Troposphere(site, time);
  const delays: RangeDelay[] = [];
  for (const { id, status, delayMeters, rateMetersPerSecond, sigmaMeters, source } of answer.satellites) {
    if (id === null || status !== "ok" || delayMeters === null || source === null) continue;
    const issues = issuesOf(grid).at(id, time);
    const state = issues && rangingState(issues.current, time);
    if (!issues?.healthy || !state) continue;
    const { elevationRad } = site.directionTo(state.positionM);
    const soon = site.directionTo(keplerState(issues.current, addSeconds(time, 1)).positionM);
    const troposphereM = zenithM * sbasMapping(elevationRad);
    const biasM = (grid.caBiases.find((bias) => bias.id === id)?.biasNs ?? 0) / NS_PER_METER;
    delays.push({
      id,
      source,
      current: issues.current,
      others: issues.others,
      elevationRad,
      delayM: delayMeters + troposphereM + biasM,
      rateMS: (rateMetersPerSecond ?? 0) + zenithM * sbasMapping(soon.elevationRad) - troposphereM,
      sigmaM: Math.hypot(sigmaMeters ?? 0, TROPOSPHERE_ERROR_SHARE * troposphereM, state.sigmaM),
    });
  }
  delays.sort((a, b) => b.elevationRad - a.elevationRad);
  return { site, time, simulated: answer.grid?.simulated ?? grid.simulated, delays };
}

/** A delay, extrapolated at its rate to a time a few seconds away. */
export const delayAtM = ({ delayM, rateMS }: RangeDelay, corrections: EpochCorrections, time: GpsTime): number =>
  delayM + rateMS * (time - corrections.time);
