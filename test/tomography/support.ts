import { siteOf } from "../../src/simulator/network.ts";
import { DEFAULT_TUNING } from "../../src/tomography/tuning/tuning.ts";

export const named = (places) => places.map(([latDeg, lonDeg], i) => ({ id: `S00${i + 1}`, latDeg, lonDeg }));

/** The service's prior with few anchors, which steps several times faster. */
export const COARSE_TUNING = {
  ...DEFAULT_TUNING,
  fields: DEFAULT_TUNING.fields.map((prior) => ({ ...prior, maxAnchors: Math.min(prior.maxAnchors, 16) })),
};

/** A global map of a simulation's truth, or of what `change(tecu)` makes of it. */
export function mapOf(simulation, time, change = (tecu) => tecu) {
  const layout = { southDeg: -90, westDeg: -180, latStepDeg: 5, lonStepDeg: 10, rows: 37, columns: 36 };
  const tecu = Float32Array.from({ length: 37 * 36 }, (_, cell) => {
    const site = siteOf({ latDeg: 5 * Math.floor(cell / 36) - 90, lonDeg: 10 * (cell % 36) - 180 });
    return change(simulation.truth.slant(site, { azimuthRad: 0, elevationRad: Math.PI / 2 }, time).tecu);
  });
  return { ...layout, time, shellHeightM: 450e3, tecu, rmsTecu: null };
}
