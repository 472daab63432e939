// Chooses between the network and SSR for one system, and holds the level of its clocks.
import { EARTH_RADIUS_M } from "../gnss/constants.ts";
import type { Ecef } from "../gnss/frames.ts";
import type { TimingSystem } from "../gnss/model/codes.ts";
import { keplerState } from "../gnss/orbits/kepler.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { median } from "../gnss/statistics.ts";
import type { GpsTime } from "../gnss/time.ts";
import { scaled, unit } from "../gnss/vectors.ts";
import { levelBiases, trimmedMeanM } from "./biases.ts";
import type { SatelliteCorrection } from "./corrections.ts";
import { correctedState, rangeErrorM, rangeSigmaM } from "./evaluate.ts";
import type { RangeSystemReport } from "./report.ts";

/** What was last served for a system. Stored as JSON. */
export interface Served {
  readonly epoch: GpsTime;
  readonly satellites: readonly SatelliteCorrection[];
  readonly report: RangeSystemReport;
}

export interface Candidates {
  readonly system: TimingSystem;
  readonly epoch: GpsTime;
  readonly network: readonly SatelliteCorrection[];
  /** Those of `network` that its stations track. */
  readonly observed: readonly SatelliteId[];
  readonly ssr: readonly SatelliteCorrection[];
}

/** The level approaches its target with this time constant. */
const LEVEL_TIME_S = 2 * 3600;
/** A larger change that all satellites share is a step in the source's clock reference. */
const STEP_M = 0.1;
/** The other source must be this much better to take over. */
const HYSTERESIS = 1.5;
const CONFLICT_SIGMAS = 5;
/** With more of its satellites missing or in conflict with the network, SSR is not used. */
const MOST_LACKING = 0.25;
/** The blob cannot hold much more, and no working satellite is this far off. */
const MAX_CLOCK_M = 1e5;

const idOf = ({ ephemeris }: SatelliteCorrection): SatelliteId => ephemeris.id;

function groundBelowM({ ephemeris }: SatelliteCorrection, time: GpsTime): Ecef {
  return scaled(unit(keplerState(ephemeris, time).positionM), EARTH_RADIUS_M);
}

const sigmaM = (each: SatelliteCorrection, time: GpsTime): number => rangeSigmaM(each, groundBelowM(each, time), time);

/** The correction on L1 straight below, for the issue of `reference`. NaN if there is none. */
function correctionM(each: SatelliteCorrection | undefined, reference: SatelliteCorrection, time: GpsTime): number {
  return (each && rangeErrorM(each, reference.ephemeris, groundBelowM(reference, time), time, "C1C")) ?? Number.NaN;
}

/** For each of `from`, its correction minus that of the same satellite in `to`. NaN where that has none. */
function differencesM(
  from: readonly SatelliteCorrection[],
  to: readonly SatelliteCorrection[],
  time: GpsTime,
): number[] {
  const byId = new Map(to.map((each) => [idOf(each), each]));
  return from.map((each) => correctionM(each, each, time) - correctionM(byId.get(idOf(each)), each, time));
}

/** SSR without the satellites on which the stations contradict it, if it is the better source. Else the network. */
function choose({ epoch, network, observed, ssr }: Candidates, last: Served | null): readonly SatelliteCorrection[] {
  if (network.length === 0 || ssr.length === 0) return network.length > 0 ? network : ssr;
  const tracked = network.filter((each) => observed.includes(idOf(each)));
  const gapsM = differencesM(tracked, ssr, epoch);
  const commonM = median(gapsM.filter(Number.isFinite));
  const ssrSigmaM = median(ssr.map((each) => sigmaM(each, epoch)));
  const sigmasM = tracked.map((each) => sigmaM(each, epoch));
  const lacking = tracked
    .filter((_, i) => !(Math.abs(gapsM[i] - commonM) <= CONFLICT_SIGMAS * Math.hypot(sigmasM[i], ssrSigmaM)))
    .map(idOf);
  const limitM = median(sigmasM) * (last?.report.source === "ssr" ? HYSTERESIS ** 2 : HYSTERESIS);
  const isBetter = lacking.length <= MOST_LACKING * tracked.length && ssrSigmaM <= limitM;
  return isBetter ? ssr.filter((each) => !lacking.includes(idOf(each))) : network;
}

/**
 * One system's corrections, all from one source. With neither, the last ones go on ageing until they expire.
 * The network's clocks are tied to the broadcast ones by its filter, and SSR's by their mean.
 */
export function serve(candidates: Candidates, last: Served | null): Served | null {
  const { system, epoch, observed } = candidates;
  const [network, ssr] = [candidates.network, candidates.ssr].map((satellites) =>
    levelBiases(
      satellites.filter(({ clockM }) => Math.abs(clockM[0]) < MAX_CLOCK_M),
      system,
    ),
  );
  const chosen = choose({ ...candidates, network, ssr }, last);
  if (chosen.length === 0) {
    const satellites = last?.satellites.filter((each) => correctedState(each, epoch)) ?? [];
    return last && satellites.length > 0 ? { ...last, satellites, report: { ...last.report, satellites: 0 } } : null;
  }
  const { source } = chosen[0];
  const tracked = chosen.filter((each) => observed.includes(idOf(each)));
  const compared = tracked.length > 0 ? tracked : chosen;
  // A correction falls by what is added to its clock.
  const targetM = source === "ssr" ? trimmedMeanM(chosen.map((each) => correctionM(each, each, epoch))) : 0;
  const seamlessM = median(differencesM(compared, last?.satellites ?? [], epoch).filter(Number.isFinite));
  let levelM = targetM;
  if (last && Number.isFinite(seamlessM)) {
    const hasStepped = source !== last.report.source || Math.abs(seamlessM - last.report.levelM) > STEP_M;
    const fromM = hasStepped ? seamlessM : last.report.levelM;
    levelM += (fromM - targetM) * Math.exp(-(epoch - last.epoch) / LEVEL_TIME_S);
  }
  const own = source === "ssr" ? chosen : tracked;
  return {
    epoch,
    satellites: chosen.map((each) => ({ ...each, clockM: each.clockM.with(0, each.clockM[0] + levelM) })),
    report: {
      system,
      source,
      satellites: own.length,
      medianSigmaM: median(own.map((each) => sigmaM(each, epoch))),
      levelM,
    },
  };
}
