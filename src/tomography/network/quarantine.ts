import { median } from "../../gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { QUARANTINE } from "../tuning/thresholds.ts";
import type { Quarantine, Station } from "./station.ts";
import { excessOf, type TestStatistics } from "./test-statistics.ts";

/** A test that needs no neighbour names its fault more exactly, so its quarantine is not replaced by a lower one. */
const PRIORITY = { position: 2, signals: 1, bias: 0, data: 0 };

export function quarantine(station: Station, cause: Quarantine["cause"], reason: string, now: GpsTime): void {
  if (station.quarantine && PRIORITY[station.quarantine.cause] > PRIORITY[cause]) return;
  station.quarantine = { cause, reason, until: addSeconds(now, QUARANTINE.durationS) };
}

/** Call when the tests of these causes have passed. It ends a quarantine that has run its time. */
export function release(station: Station, causes: readonly Quarantine["cause"][], now: GpsTime): void {
  const { cause, until } = station.quarantine ?? {};
  if (cause && causes.includes(cause) && now >= (until ?? now)) station.quarantine = null;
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
    const { station } = statistics;
    const { increment, reason } = testData(statistics, network);
    station.cusum = Math.max(0, Math.min(QUARANTINE.cusumLimit, station.cusum + increment));
    if (increment > 0 && station.cusum >= QUARANTINE.cusumAlarm) quarantine(station, "data", reason, now);
    else release(station, ["bias", "data"], now);
  }
}
