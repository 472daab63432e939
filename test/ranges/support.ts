// A simulated network whose broadcast ephemerides have errors, and the truth to judge corrections by.
import { simulatedBatches } from "../../scripts/simulated-network.ts";
import { SPEED_OF_LIGHT_M_S as C } from "../../src/gnss/constants.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { keplerState } from "../../src/gnss/orbits/kepler.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { median, summarise } from "../../src/gnss/statistics.ts";
import { independentErrors } from "../../src/ranges/corrections.ts";
import { correctedState, rangeSigmaM } from "../../src/ranges/evaluate.ts";
import { issueDifference } from "../../src/ranges/issue-offsets.ts";
import { polynomialsThrough } from "../../src/ranges/polynomials.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";

export const START = parseTime("2024-03-20T11:00:00 GPS");
export const USER = siteOf({ latDeg: 50.8, lonDeg: 4.36 });
export const STATIONS = [
  { id: "WEST", latDeg: 48, lonDeg: -4 },
  { id: "SUED", latDeg: 40, lonDeg: 9 },
  { id: "EAST", latDeg: 52, lonDeg: 21 },
  { id: "NORD", latDeg: 60, lonDeg: 10 },
];
const SPAN = [START - 3600, START + 6 * 3600];
const simulation = new Simulation({ stations: STATIONS, broadcastErrors: true });
export const broadcast = new BroadcastOrbits(simulation.products(...SPAN).ephemerides);
const codeBiases = broadcast.satellites
  .filter((id) => id[0] === "G")
  .map((id) => ({ id, first: "C1C", second: "C1W", biasNs: 0, from: SPAN[0], to: SPAN[1] }));
export const products = { ...simulation.products(...SPAN), codeBiases };
const truth = new BroadcastOrbits(new Simulation({ stations: 1 }).products(...SPAN).ephemerides);

export const epochOf = (step) => START + 300 * step;
const batches = [];
export const batchesOf = (step) => (batches[step] ??= simulatedBatches(simulation, epochOf(step)));

/** Runs the steps from `first` to `last`, and returns their reports. */
export function run(filter, first, last, { change = (each) => each, ssr = () => null, using = products } = {}) {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i).map((step) =>
    filter.step(epochOf(step), change(batchesOf(step), step), using, ssr(step)),
  );
}

/** For batches: applies `change(sample, time, station)` to every sample. */
export const eachSample = (change) => (all) =>
  all.map((batch) => ({
    ...batch,
    epochs: batch.epochs.map(({ time, samples }) => ({
      time,
      samples: samples.map((sample) => change(sample, time, batch.station)),
    })),
  }));

export const longer = (sample, meters) => ({
  ...sample,
  rangeM: sample.rangeM + meters,
  phaseM: sample.phaseM + meters,
});

/** The errors of one system's corrected and broadcast ranges above 15° at `USER`, and the level that they share. */
export function errorsOf({ corrections, epoch }, system = "G") {
  const rays = corrections.satellites.flatMap((correction) => {
    const { id } = correction.ephemeris;
    const real = truth.stateAt(id, epoch);
    if (id[0] !== system || USER.directionTo(real.positionM).elevationRad < 0.26) return [];
    const rangeM = ({ positionM, clockS }) => distanceM(positionM, USER.positionM) - C * clockS;
    const errorM = rangeM(correctedState(correction, epoch)) - rangeM(real);
    const broadcastM = rangeM(keplerState(correction.ephemeris, epoch)) - rangeM(real);
    return [{ id, errorM, broadcastM, sigmaM: rangeSigmaM(correction, USER.positionM, epoch) }];
  });
  const levelM = median(rays.map(({ errorM }) => errorM));
  return {
    levelM,
    rays: rays.map((ray) => ({ ...ray, errorM: ray.errorM - levelM })),
    spreadM: summarise(rays.map(({ errorM }) => errorM)).deviation,
    broadcastSpreadM: summarise(rays.map(({ broadcastM }) => broadcastM)).deviation,
  };
}

/** Exact SSR for GPS, with `clockM(id)` added to its clocks and 1.85 m to its L1 biases. */
export function trueSsr(epoch, clockM = () => 0) {
  const satellites = broadcast.satellites
    .filter((id) => id[0] === "G")
    .map((id) => {
      const [ephemeris, real] = [broadcast, truth].map((orbits) => orbits.ephemerisAt(id, epoch));
      const terms = (sinceS) =>
        issueDifference(real, ephemeris, epoch + sinceS).map((m, i) => (i ? m : m + clockM(id)));
      return {
        ephemeris,
        source: "ssr",
        ...polynomialsThrough(epoch, 300, terms),
        biasesM: { C1C: C * ephemeris.groupDelayS + 1.85 },
        biasSigmaM: 0.05,
        covarianceM2: independentErrors(0.05, 0.05),
        clockWalkMPerRootS: 0.0025,
      };
    });
  return { epoch, satellites };
}
