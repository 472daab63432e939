// What lengthens each satellite's L1, E1 or B1I code beyond what its broadcast ephemeris accounts for.
import { L1_HZ, NS_PER_METER } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { Site } from "../../gnss/frames.ts";
import { rangingState } from "../../gnss/model/broadcast-ranging.ts";
import { ObservationModel } from "../../gnss/model/observation-model.ts";
import { LOWEST_ELEVATION_DEG, sbasMapping, TROPOSPHERE_ERROR_SHARE } from "../../gnss/model/troposphere.ts";
import { keplerState } from "../../gnss/orbits/kepler.ts";
import { carrierHz, type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { RangeSource } from "../../ranges/corrections.ts";
import type { Corrections, RangeCorrection, Source } from "../answer.ts";
import type { Grid } from "../grid/grid.ts";
import type { CorrectionsQuery } from "../query.ts";
import { Issues } from "./issues.ts";

/** An `Evaluator`. Its grid gives the ephemerides and biases. */
export interface DelaySource {
  readonly grid: Grid | null;
  corrections(query: CorrectionsQuery): Corrections;
  range?(id: SatelliteId, site: Site, time: GpsTime, options: { readonly issue: number }): RangeCorrection | null;
}

/** The delay for a receiver that holds one ephemeris, and applies its group delay. */
export interface IssueDelay {
  readonly ephemeris: KeplerEphemeris;
  readonly delayM: number;
  /** Of a range that has been corrected. */
  readonly sigmaM: number;
}

/** One satellite, for the ephemeris that most receivers hold. */
export interface RangeDelay extends IssueDelay {
  readonly id: SatelliteId;
  /** Of the ionosphere's part. */
  readonly source: Source;
  /** Null where the errors of the broadcast orbit and clock stay. */
  readonly rangeSource: RangeSource | null;
  readonly elevationRad: number;
  readonly rateMS: number;
  /** While the ephemeris changes, for those that other receivers may hold. */
  readonly others: readonly IssueDelay[];
}

/** The delays of the usable satellites at one place and time, highest first. */
export interface EpochCorrections {
  readonly site: Site;
  readonly time: GpsTime;
  readonly simulated: boolean;
  readonly delays: readonly RangeDelay[];
  /** Range corrections were wanted, and the grid has some, but not for all that is sent. */
  readonly lacksRanges: boolean;
}

export interface DelayOptions {
  /** Of G, E and C. These are sent even if they have no range corrections. Default: GPS and Galileo, where they have. */
  readonly systems?: string;
  /** Default true. */
  readonly ranges?: boolean;
}

/** A fix and one satellite to spare. With fewer corrected, all are sent without range corrections. */
const MIN_CORRECTED = 5;
const issuesByGrid = new WeakMap<Grid, Issues>();

/** BeiDou's receivers take B1I, and the others L1 or E1. */
export const carrierOf = (id: SatelliteId): number => (systemOf(id) === "C" ? (carrierHz("C", 2) ?? L1_HZ) : L1_HZ);

function issuesOf(grid: Grid): Issues {
  const { ephemerides, otherEphemerides = [], beidouEphemerides = [] } = grid;
  const issues = issuesByGrid.get(grid) ?? new Issues([...ephemerides, ...otherEphemerides, ...beidouEphemerides]);
  issuesByGrid.set(grid, issues);
  return issues;
}

/** One satellite without its range correction, and with it. */
interface Candidate {
  readonly plain: RangeDelay;
  readonly corrected: RangeDelay | null;
}

/** A satellite with no range correction is not mixed in among those of its system that have one. */
function choose(candidates: readonly Candidate[], keepsEverySystem: boolean): RangeDelay[] {
  const corrected = candidates.flatMap((each) => each.corrected ?? []);
  const systems = new Set(corrected.map(({ id }) => systemOf(id)));
  const plain = candidates.map((each) => each.plain);
  const otherSystems = plain.filter(({ id }) => !systems.has(systemOf(id)));
  if (corrected.length < Math.min(MIN_CORRECTED, Math.max(1, plain.length - otherSystems.length))) return plain;
  return keepsEverySystem || corrected.length < MIN_CORRECTED ? [...corrected, ...otherSystems] : corrected;
}

/** A satellite is left out if it is unhealthy or contradicted, or has no valid broadcast ephemeris. */
export function epochCorrectionsAt(
  evaluator: DelaySource,
  site: Site,
  time: GpsTime,
  { systems, ranges = true }: DelayOptions = {},
): EpochCorrections {
  const { grid } = evaluator;
  if (!grid) return { site, time, simulated: false, delays: [], lacksRanges: false };
  const answer = evaluator.corrections({ site, time, systems: systems ?? "GE", maskDeg: LOWEST_ELEVATION_DEG });
  const model = new ObservationModel(site, time, { precise: ranges });
  const { zenithM } = model.troposphere;
  const candidates: Candidate[] = [];
  for (const { id, status, delayMeters, rateMetersPerSecond, sigmaMeters, source } of answer.satellites) {
    if (id === null || status !== "ok" || delayMeters === null || source === null) continue;
    const issues = issuesOf(grid).at(id, time);
    const state = issues && rangingState(issues.current, time);
    if (!issues?.healthy || !state) continue;
    const { elevationRad, tideM, gravitationalM } = model.terms(state);
    const soon = site.directionTo(keplerState(issues.current, addSeconds(time, 1)).positionM);
    const dispersion = (L1_HZ / carrierOf(id)) ** 2;
    const troposphereM = zenithM * sbasMapping(elevationRad);
    const atmosphereM = dispersion * delayMeters + troposphereM;
    const atmosphereSigmaM = Math.hypot(dispersion * (sigmaMeters ?? 0), TROPOSPHERE_ERROR_SHARE * troposphereM);
    const rateMS = dispersion * (rateMetersPerSecond ?? 0) + zenithM * sbasMapping(soon.elevationRad) - troposphereM;
    const common = { id, source, elevationRad, rateMS };

    const biasM = (grid.caBiases.find((bias) => bias.id === id)?.biasNs ?? 0) / NS_PER_METER;
    const plainFor = (ephemeris: KeplerEphemeris): IssueDelay => ({
      ephemeris,
      delayM: atmosphereM + biasM,
      sigmaM: Math.hypot(atmosphereSigmaM, state.sigmaM),
    });
    // A range correction holds the code's bias. It assumes a model of the tides, which a differential receiver lacks.
    const correctedFor = (ephemeris: KeplerEphemeris): (IssueDelay & Pick<RangeDelay, "rangeSource">)[] => {
      const range = ranges ? evaluator.range?.(id, site, time, { issue: ephemeris.issue }) : null;
      if (!range) return [];
      const delayM = atmosphereM + range.correctionMeters + tideM + gravitationalM;
      return [
        { ephemeris, delayM, sigmaM: Math.hypot(atmosphereSigmaM, range.sigmaMeters), rangeSource: range.source },
      ];
    };
    const corrected = correctedFor(issues.current).at(0);
    candidates.push({
      plain: { ...common, ...plainFor(issues.current), rangeSource: null, others: issues.others.map(plainFor) },
      corrected: corrected
        ? { ...common, ...corrected, others: [...issues.nearest, ...issues.others].flatMap(correctedFor) }
        : null,
    });
  }
  const delays = choose(candidates, systems !== undefined).sort((a, b) => b.elevationRad - a.elevationRad);
  const hasRanges = ranges && (Boolean(grid.ranges?.satellites.length) || candidates.some((each) => each.corrected));
  const lacksRanges = hasRanges && delays.some(({ rangeSource }) => rangeSource === null);
  return { site, time, simulated: answer.grid?.simulated ?? grid.simulated, delays, lacksRanges };
}
