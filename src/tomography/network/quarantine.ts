import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { median } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../../observations/batch.ts";
import { solvePosition } from "../../observations/station-position.ts";
import { QUARANTINE } from "../tuning/thresholds.ts";
import type { Station } from "./station.ts";
import { excessOf, resetMisfits, type TestStatistics } from "./test-statistics.ts";

const { position: POSITION } = QUARANTINE;

/** Takes the position that the source states, checks it against the ranges now and then, and solves it if there is none. */
export function checkPosition(
  station: Station,
  statedM: Ecef | null,
  epochs: readonly TecEpoch[],
  orbits: OrbitSource,
  now: GpsTime,
): void {
  if (statedM) {
    if (!station.positionM || distanceM(statedM, station.positionM) > POSITION.toleranceM / 3) {
      station.positionCheckedAt = null;
      resetMisfits(station);
      // A new statement needs only one good check.
      if (station.quarantine?.cause === "position") station.quarantine = { ...station.quarantine, until: null };
    }
    [station.positionM, station.solvedSigmaM] = [statedM, null];
  }
  const isQuarantined = station.quarantine?.cause === "position";
  const isDue = station.positionCheckedAt === null || now - station.positionCheckedAt >= POSITION.intervalS;
  if (station.positionM && !(station.isSelected && (isDue || isQuarantined))) return;
  const fix = solvePosition(epochs, orbits, station.positionM);
  if (!fix || fix.sigmaM > POSITION.usableSigmaM) return;
  station.positionCheckedAt = now;
  if (!station.positionM || station.solvedSigmaM !== null) {
    [station.positionM, station.solvedSigmaM] = [fix.positionM, fix.sigmaM];
    return;
  }
  const errorM = distanceM(fix.positionM, station.positionM);
  if (errorM > Math.max(POSITION.toleranceM, POSITION.sigmas * fix.sigmaM)) {
    const reason = `its ranges put it ${Math.round(errorM / 1000)} km from its stated position`;
    station.quarantine = { cause: "position", reason, until: addSeconds(now, QUARANTINE.durationS) };
  } else if (isQuarantined && now >= (station.quarantine?.until ?? now)) station.quarantine = null;
}

export function quarantine(station: Station, cause: "bias" | "data", reason: string, now: GpsTime): void {
  if (station.quarantine?.cause === "position") return;
  station.quarantine = { cause, reason, until: addSeconds(now, QUARANTINE.durationS) };
}

/** What a step adds to a station's CUSUM, from −1 to 1, and the test that came nearest to failing. */
interface TestResult {
  readonly increment: number;
  readonly reason: string;
}

function testData(statistics: TestStatistics, network: readonly TestStatistics[]): TestResult {
  const { station, trackSteps, misfitTecu, driftTecu, divergenceTecu, phaseBiasTecu } = statistics;
  const slipShare = median(trackSteps.map(({ slips, samples }) => slips / Math.max(samples, slips)));
  if (slipShare > QUARANTINE.maxSlipShare) return { increment: 1, reason: "most of its phases keep slipping" };
  const scatterTecu = median(trackSteps.map(({ codeScatterTecu }) => codeScatterTecu));
  if (scatterTecu > QUARANTINE.maxCodeScatterTecu) {
    return { increment: 1, reason: `its code and phase disagree by ${scatterTecu.toFixed(0)} TECU` };
  }
  const excess = excessOf(statistics, network);
  const faults: [excess: number, reason: string][] = [
    [excess("misfitTecu"), `its phases differ from the network's image by ${misfitTecu.toFixed(1)} TECU a step`],
    [
      Math.max(excess("driftTecu"), excess("commonDriftTecu")),
      `its phases drift from the network's image by ${driftTecu.toFixed(2)} TECU a step`,
    ],
    [
      // Divergence within the code's own scatter does not count.
      Math.min(excess("divergenceTecu"), divergenceTecu / scatterTecu),
      `its code and phase have drifted ${divergenceTecu.toFixed(1)} TECU apart`,
    ],
    [
      excess("phaseBiasTecu") * (station.quarantine?.cause === "data" ? QUARANTINE.phaseBiasHysteresis : 1),
      `its phases have moved ${phaseBiasTecu.toFixed(1)} TECU from both its code and the network's image`,
    ],
  ];
  const [worst, reason] = faults.reduce((a, b) => (b[0] > a[0] ? b : a), [0, ""]);
  // A running sum of this (Page's test) finds a slight fault that lasts as surely as a gross one, only later.
  return { increment: Math.max(-1, Math.min(1, Math.log2(worst))), reason };
}

/** Quarantines stations whose data stay bad, and releases those that have been sound for long enough. */
export function checkData(network: readonly TestStatistics[], now: GpsTime): void {
  for (const statistics of network) {
    const { station, trackSteps } = statistics;
    // A base that has been moved, or whose mount point another has taken, loses all its phases at once.
    const broken = trackSteps.filter(({ slips, track, samples }) => slips > 0 || track.samples <= samples);
    if (broken.length > trackSteps.length / 2) station.positionCheckedAt = null;
    const { increment, reason } = testData(statistics, network);
    station.cusum = Math.max(0, Math.min(QUARANTINE.cusumLimit, station.cusum + increment));
    const { cause, until } = station.quarantine ?? {};
    if (increment > 0 && station.cusum >= QUARANTINE.cusumAlarm) quarantine(station, "data", reason, now);
    else if (cause !== "position" && until && now >= until) station.quarantine = null;
  }
}
