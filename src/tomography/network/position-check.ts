// Whether a station's ranges fit its place and its time tags. The test needs no other station.
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { TecEpoch } from "../../observations/batch.ts";
import { type RangeResidual, rangeResiduals, solvePosition } from "../../observations/station-position.ts";
import { POSITION } from "../tuning/thresholds.ts";
import { quarantine, release } from "./quarantine.ts";
import type { Station } from "./station.ts";
import { resetMisfits } from "./test-statistics.ts";

const fits = ({ residualM, spanS }: RangeResidual): boolean =>
  Math.abs(residualM) <= (spanS > 0 ? POSITION.rangeRateMS * spanS : POSITION.rangeM);

/** Takes the position that the source states. Without one, it is solved from the ranges. */
export function locate(station: Station, statedM: Ecef | null, epochs: readonly TecEpoch[], orbits: OrbitSource): void {
  if (!statedM) {
    const fix = station.positionM ? null : solvePosition(epochs, orbits, null);
    if (fix && fix.sigmaM <= POSITION.usableSigmaM)
      [station.positionM, station.solvedSigmaM] = [fix.positionM, fix.sigmaM];
    return;
  }
  if (!station.positionM || distanceM(statedM, station.positionM) > POSITION.toleranceM / 3) {
    resetMisfits(station);
    // A corrected position ends its quarantine at the first test that passes.
    if (station.quarantine?.cause === "position") station.quarantine = { ...station.quarantine, until: null };
  }
  [station.positionM, station.solvedSigmaM] = [statedM, null];
}

/** Why ranges that do not fit the station's position are a fault; null if they put it within tolerance. */
function explainMisfit(
  station: Station,
  positionM: Ecef,
  epochs: readonly TecEpoch[],
  orbits: OrbitSource,
  residuals: readonly RangeResidual[],
): string | null {
  const fix = solvePosition(epochs, orbits, positionM);
  if (!fix || fix.sigmaM > POSITION.usableSigmaM) {
    const residualKm = median(residuals.map(({ residualM }) => Math.abs(residualM))) / 1000;
    return `its ranges fit no position, and are ${residualKm.toFixed(1)} km off: its time tags are wrong, or its data are old`;
  }
  if (station.solvedSigmaM !== null) {
    [station.positionM, station.solvedSigmaM] = [fix.positionM, fix.sigmaM];
    return null;
  }
  const errorM = distanceM(fix.positionM, positionM);
  return errorM > POSITION.toleranceM
    ? `its ranges put it ${Math.round(errorM / 1000)} km from its stated position`
    : null;
}

/** Most satellites must misfit, so one wrong orbit fails no station. With too few, the station stays as it was. */
export function checkPosition(station: Station, epochs: readonly TecEpoch[], orbits: OrbitSource, now: GpsTime): void {
  const { positionM } = station;
  const residuals = positionM ? rangeResiduals(epochs, orbits, positionM) : [];
  if (!positionM || residuals.length < POSITION.leastSatellites) return;
  const isConsistent = residuals.filter(fits).length > residuals.length / 2;
  const reason = isConsistent ? null : explainMisfit(station, positionM, epochs, orbits, residuals);
  if (reason) quarantine(station, "position", reason, now);
  else release(station, ["position"], now);
}
