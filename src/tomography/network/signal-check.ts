// Whether a station's two signals can have passed through an ionosphere. The tests need no other station, and no
// storm can fail them, since they hold for any amount of TEC.
import { quantile } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../../observations/batch.ts";
import { SIGNALS } from "../tuning/thresholds.ts";
import { quarantine, release } from "./quarantine.ts";
import type { Station, TrackStep } from "./station.ts";

/** Real TEC differs between satellites and changes with time. A copied code or phase gives one that does not. */
function isCopied(epochs: readonly TecEpoch[]): boolean {
  const latest = epochs.at(-1)?.samples ?? [];
  const [first, second] = epochs;
  const changesTecu = latest.flatMap(({ id, phaseTecu }) => {
    const earlier = second && first.samples.find((sample) => sample.id === id);
    return earlier ? [phaseTecu - earlier.phaseTecu] : [];
  });
  const differencesTecu = latest.map(({ codeTecu }) => codeTecu - latest[0].codeTecu);
  const isZero = (values: readonly number[], roundingTecu: number): boolean =>
    values.length >= SIGNALS.leastSatellites && values.every((tecu) => Math.abs(tecu) <= roundingTecu);
  return isZero(changesTecu, SIGNALS.phaseRoundingTecu) || isZero(differencesTecu, SIGNALS.codeRoundingTecu);
}

function faultOf(station: Station, epochs: readonly TecEpoch[]): string | null {
  if (isCopied(epochs)) return "its slant TEC does not change: its second frequency is a copy of the first";
  if (station.swapCusum >= SIGNALS.swapAlarm) return "its slant TEC is negative: its two frequencies are swapped";
  const codesTecu = epochs.at(-1)?.samples.map(({ codeTecu }) => codeTecu) ?? [];
  const spreadTecu = quantile(codesTecu, 0.75) - quantile(codesTecu, 0.25);
  return codesTecu.length >= SIGNALS.leastSatellites && spreadTecu > SIGNALS.maxSpreadTecu
    ? `its slant TEC differs by ${spreadTecu.toFixed(0)} TECU between satellites, which no ionosphere gives`
    : null;
}

export function checkSignals(
  station: Station,
  epochs: readonly TecEpoch[],
  trackSteps: readonly TrackStep[],
  now: GpsTime,
): void {
  // Each arc's share is limited, so that it takes several to raise the alarm.
  const increment = trackSteps.reduce((sum, { swapLogOdds, samples }) => {
    const limit = SIGNALS.swapLimitPerSample * samples;
    return sum + Math.max(-limit, Math.min(limit, swapLogOdds));
  }, 0);
  station.swapCusum = Math.max(0, Math.min(2 * SIGNALS.swapAlarm, station.swapCusum + increment));
  const reason = faultOf(station, epochs);
  if (reason) quarantine(station, "signals", reason, now);
  else release(station, ["signals"], now);
}
