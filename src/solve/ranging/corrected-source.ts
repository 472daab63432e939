// Satellite sources from range corrections: a grid's, or an SSR stream's.
import type { Grid } from "../../corrections/grid/grid.ts";
import { NS_PER_METER } from "../../gnss/constants.ts";
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { RangeBias } from "../../gnss/model/biases.ts";
import { broadcastRanging } from "../../gnss/model/broadcast-ranging.ts";
import { CLOCK_CODES, type Codes, type TimingSystem } from "../../gnss/model/codes.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { SatelliteCorrection } from "../../ranges/corrections.ts";
import { broadcastDelayM, codeBiasM, correctedState, rangeSigmaM } from "../../ranges/evaluate.ts";
import type { SatelliteSource } from "./satellite-source.ts";

/** The spread over the satellites of the bias between two codes on one band, and the error of a group delay. */
const OTHER_CODE_SIGMA_M = 0.35;
const GROUP_DELAY_SIGMA_M = 0.15;
/** Of a corrected range, until the receiver's place is known. */
const TYPICAL_SIGMA_M = 0.3;

/** `first + secondShare · (first − second)`, for any quantity of a code. */
function combined({ first, second, secondShare }: Codes, read: (code: string) => number): number {
  return read(first) + (second ? secondShare * (read(first) - read(second)) : 0);
}

/** From the group delays, and for GPS from the C/A code's bias against the P code, if that is known. */
function broadcastBias(ephemeris: KeplerEphemeris, codes: Codes, caBiasNs?: number): RangeBias {
  const isCa = ephemeris.id[0] === "G" && codes.first === "C1C";
  const isOtherCode = ephemeris.id[0] === "G" && !"WPY".includes(codes.first[2]) && !(isCa && caBiasNs !== undefined);
  const gain = 1 + codes.secondShare;
  return {
    biasM:
      combined(codes, (code) => broadcastDelayM(ephemeris, Number(code[1]))) +
      (isCa ? (gain * (caBiasNs ?? 0)) / NS_PER_METER : 0),
    sigmaM: Math.hypot(isOtherCode ? gain * OTHER_CODE_SIGMA_M : 0, codes.second ? 0 : GROUP_DELAY_SIGMA_M),
  };
}

/** Null where the correction lacks a bias that the codes need. */
function correctedBias(correction: SatelliteCorrection, codes: Codes): RangeBias | null {
  const [first, second] = CLOCK_CODES[correction.ephemeris.id[0] as TimingSystem];
  if (codes.first === first && codes.second === second) return { biasM: 0, sigmaM: 0 };
  const biasM = combined(codes, (code) => codeBiasM(correction, code) ?? Number.NaN);
  return Number.isNaN(biasM) ? null : { biasM, sigmaM: correction.biasSigmaM };
}

/**
 * Corrected orbits, clocks and biases. `rest` gives the biases that the corrections lack and, through `stateAt`, any
 * satellite that they lack: its clock must be on their level.
 */
export function correctedSource(
  corrections: readonly SatelliteCorrection[],
  rest: Pick<SatelliteSource, "biasOf" | "stateAt">,
): SatelliteSource {
  const byId = new Map(corrections.map((correction) => [correction.ephemeris.id, correction]));
  return {
    kind: "corrected",
    stateAt(id, time) {
      const correction = byId.get(id);
      const state = correction?.ephemeris.healthy ? correctedState(correction, time) : null;
      if (!correction || !state) return rest.stateAt(id, time);
      const { positionM, clockS } = state;
      const { ephemeris, clockWalkMPerRootS } = correction;
      const clockNoiseM = clockWalkMPerRootS * Math.sqrt(Math.abs(time - correction.time));
      return { positionM, clockS, sigmaM: TYPICAL_SIGMA_M, issue: ephemeris.issue, clockNoiseM, isCorrected: true };
    },
    biasOf(id, codes, receiverType, time) {
      const correction = byId.get(id);
      return (correction && correctedBias(correction, codes)) ?? rest.biasOf(id, codes, receiverType, time);
    },
    sigmaFromM(id, receiverM, time) {
      const correction = byId.get(id);
      return correction ? rangeSigmaM(correction, receiverM, time) : null;
    },
  };
}

/**
 * A grid's ephemerides and, unless `ranges` is false, its range corrections. A satellite with no correction is left
 * on its broadcast orbit, and one that the service's stations contradict is left out. Keep one source for each grid.
 */
export function gridSatellites(grid: Grid, { ranges = true } = {}): SatelliteSource {
  const unusable = new Set<SatelliteId>(grid.integrity?.contradicted);
  for (const { id, healthy } of grid.ephemerides) if (!healthy) unusable.add(id);
  const corrections = (grid.ranges?.satellites ?? []).filter(({ ephemeris }) => !unusable.has(ephemeris.id));
  const held = [...grid.ephemerides, ...(grid.otherEphemerides ?? []), ...corrections.map((each) => each.ephemeris)];
  const ephemerides = held.filter(({ id }) => !unusable.has(id));
  const broadcast: SatelliteSource = {
    kind: "broadcast",
    ...broadcastRanging(new BroadcastOrbits(ephemerides)),
    biasOf(id, codes) {
      const ephemeris = ephemerides.find((each) => each.id === id) as KeplerEphemeris;
      return broadcastBias(ephemeris, codes, grid.caBiases.find((each) => each.id === id)?.biasNs);
    },
  };
  return ranges && corrections.length > 0 ? correctedSource(corrections, broadcast) : broadcast;
}
