import { describe, expect, test } from "vitest";
import { simulatedBatches, stepEpochs } from "../../scripts/simulated-network.ts";
import { orbitsOf } from "../../src/gnss/orbits/orbits.ts";
import { prnOf } from "../../src/gnss/satellites.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { VoxelIonosphere } from "../../src/ionosphere/voxels/voxel-ionosphere.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import { Kriging } from "../../src/tomography/residuals/kriging.ts";
import { ResidualLayer } from "../../src/tomography/residuals/layer.ts";
import { BRUSSELS, EPOCH, STATIONS, siteAt } from "../support/edge.ts";
import { COARSE_TUNING } from "./support.ts";

const SITES = STATIONS.map(({ latDeg, lonDeg }) => siteAt(latDeg, lonDeg));
const UPS = SITES.map(({ up }) => up);

test("kriging passes through its values, and takes two stations at one place as their mean", () => {
  const exact = new Kriging(UPS, 600e3, 1e-9);
  const weights = exact.weightsFor([1, -2, 3, 0.5]);
  expect(UPS.map((up) => exact.valueAt(up, weights))).toEqual([1, -2, 3, 0.5].map((value) => expect.closeTo(value, 6)));
  const twins = new Kriging([UPS[0], UPS[0]], 600e3, 0.1);
  expect(twins.valueAt(UPS[0], twins.weightsFor([1, 3]))).toBeCloseTo(4 / 2.1, 9);
});

describe("the layer, on made-up misfits", () => {
  // Its own values, so that the bounds below do not move with the service's.
  const TUNING = {
    lengthM: 600e3,
    nugget: 0.1,
    memoryS: 3600,
    offsetWalkS: 3600,
    deferredShare: 0.9,
    deferralS: 1500,
    releaseS: 43_200,
    settlingS: 1,
    lifetimeS: 5400,
  };
  /** A wave of 1 TECU that all four stations see, from the second hour on. */
  const waveTecu = (timeS) => (timeS < 3600 ? 0 : Math.sin((timeS - 3600) / 300));

  /** The field at the first station after each step. `change(station, timeS)` alters an observation, or with null drops it. */
  function fieldOver(change = () => ({}), { stepS = 300, endS = 7200, restart = false } = {}) {
    let layer = new ResidualLayer(TUNING);
    return Array.from({ length: endS / stepS + 1 }, (_, step) => {
      const timeS = step * stepS;
      const postFits = SITES.flatMap((site, i) => {
        const altered = change(i, timeS);
        if (!altered) return [];
        const direction = { azimuthRad: 0, elevationRad: Math.PI / 2 };
        const misfitTecu = waveTecu(timeS) + (altered.addedTecu ?? 0);
        return [
          { station: `S${i}`, site, id: "G01", direction, since: EPOCH, misfitTecu, slipVarianceTecu2: 0, ...altered },
        ];
      });
      if (restart) layer = new ResidualLayer(TUNING, JSON.parse(JSON.stringify(layer.record)));
      layer.update(EPOCH + timeS, postFits);
      const field = layer.field({ epoch: EPOCH + timeS });
      const ups = field?.stations.map(({ latDeg, lonDeg }) => siteAt(latDeg, lonDeg).up);
      return field && new Kriging(ups, field.lengthM, 1).valueAt(UPS[0], field.satellites[0].weightsTecu);
    });
  }
  const plain = fieldOver();
  const departure = (values, from = plain) => Math.max(...values.map((value, i) => Math.abs(value - from[i])));

  test("follows a wave that the stations share, however often it is stepped", () => {
    expect(
      departure(
        plain,
        plain.map((_, step) => waveTecu(300 * step)),
      ),
    ).toBeLessThan(0.2);
    expect(departure(fieldOver(undefined, { stepS: 60 }).filter((_, step) => step % 5 === 0))).toBeLessThan(0.05);
  });

  test("ignores every arc's offset", () => {
    expect(departure(fieldOver((i) => ({ addedTecu: 40 + 17 * i })))).toBeLessThan(1e-9);
  });

  test.each([
    ["a new arc", (timeS) => (timeS >= 4200 ? { since: EPOCH + 4200, addedTecu: 30 } : {})],
    [
      "an ambiguous slip",
      (timeS) => (timeS >= 4200 ? { addedTecu: 0.6, slipVarianceTecu2: timeS === 4200 ? 1 : 0 } : {}),
    ],
    ["a misfit that is no number", (timeS) => (timeS === 3000 ? { misfitTecu: Number.NaN } : {})],
    ["an undetected slip", (timeS) => (timeS >= 3000 ? { addedTecu: 5 } : {})],
  ])("is robust to %s at the user's own station", (_, change) => {
    expect(departure(fieldOver((i, timeS) => (i === 0 ? change(timeS) : {})))).toBeLessThan(0.55);
  });

  test("lets a lasting change decay, on an arc that never ends", () => {
    const lasting = (_, timeS) => ({ misfitTecu: timeS < 7200 ? 0 : 0.5 });
    const values = fieldOver(lasting, { endS: 3 * 86_400 });
    expect(values[25]).toBeGreaterThan(0.4);
    expect(Math.abs(values.at(-1))).toBeLessThan(0.02);
  });

  test("publishes nothing without rays, and starts afresh after a gap", () => {
    const values = fieldOver((_, timeS) => (timeS > 4200 && timeS < 5400 ? null : {}));
    expect(values.slice(15, 19)).toEqual([undefined, undefined, undefined, 0]);
  });

  test("goes on from its record as if it had never stopped", () => {
    expect(fieldOver(undefined, { restart: true })).toEqual(plain);
  });
});

test("holds none of the hardware biases that are put into a simulated network's code and phase", async () => {
  const kernels = await loadKernels();
  const simulation = new Simulation({ stations: STATIONS, activity: "maximum" });
  const products = simulation.products(EPOCH, EPOCH + 3600);
  const orbits = orbitsOf(products);
  const steps = stepEpochs(EPOCH, 8).map((epoch) => ({ epoch, batches: simulatedBatches(simulation, epoch) }));

  function residualsWith(biasTecu) {
    const filter = new Tomography(EUROPE_CENTRE, kernels, COARSE_TUNING);
    for (const { epoch, batches } of steps) {
      const biased = batches.map((batch, station) => ({
        ...batch,
        epochs: batch.epochs.map(({ time, samples }) => ({
          time,
          samples: samples.map((sample) => {
            const tecu = biasTecu(station, sample.id);
            return { ...sample, codeTecu: sample.codeTecu + tecu, phaseTecu: sample.phaseTecu - tecu };
          }),
        })),
      }));
      filter.step(epoch, biased, products);
    }
    const image = new VoxelIonosphere(filter.voxels(), orbits);
    return orbits.satellites.flatMap((id) => {
      const ray = [BRUSSELS, BRUSSELS.directionTo(orbits.stateAt(id, filter.epoch).positionM), filter.epoch];
      return ray[1].elevationRad > 0.3 ? [{ id, tecu: image.slant(...ray).tecu - image.slant(...ray, true).tecu }] : [];
    });
  }
  const clean = residualsWith(() => 0);
  expect(summarise(clean.map(({ tecu }) => tecu)).rms).toBeGreaterThan(0.05);
  const shifts = (biasTecu) => residualsWith(biasTecu).map(({ tecu }, i) => tecu - clean[i].tecu);
  expect(summarise(shifts((station) => 25 * (station - 1.5))).rms).toBeLessThan(0.01);
  // The filter takes a satellite's wrong bias partly for ionosphere, and the residual follows that image. It must
  // not follow the bias.
  const satelliteTecu = (id) => (prnOf(id) % 2 ? 3 : -3);
  const gains = shifts((_, id) => satelliteTecu(id)).map((tecu, i) => tecu / satelliteTecu(clean[i].id));
  expect(Math.abs(summarise(gains).mean)).toBeLessThan(0.05);
});
