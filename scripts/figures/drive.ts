// A simulated drive: bends, a climb, hard braking, a stop and a start, with the true track known.
import { L1_HZ, SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import { type Enu, Site } from "../../src/gnss/frames.ts";
import type { ObservationEpoch } from "../../src/gnss/observations.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { addSeconds, type GpsTime, gpsFromWeek } from "../../src/gnss/time.ts";
import { siteOf } from "../../src/simulator/network.ts";
import { keyOfName, normal } from "../../src/simulator/random.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { PppSolver } from "../../src/solve/ppp/solver.ts";
import { mergeTimingProducts } from "../../src/solve/ranging/products.ts";

const START = gpsFromWeek(2306, 300_000);
const TOP_SPEED_M_S = 30;
const BRAKING_M_S2 = 6;
const PULLING_M_S2 = 2;
const BEND_RADIUS_M = 200;
/** Doppler is the phase's change over twice this. */
const HALF_STEP_S = 0.125;
const PHONE = { codeM: 5, dopplerMS: 0.1 };
const SETTLING_S = 30;

/** Each minute: 15 s of speeding up, 30 s at speed, 5 s of braking and 10 s at rest. */
function travelledM(sinceS: number): number {
  const during = (fromS: number, toS: number): number => Math.max(0, Math.min(sinceS % 60, toS) - fromS);
  const inMinuteM =
    (PULLING_M_S2 * during(0, 15) ** 2) / 2 + TOP_SPEED_M_S * during(15, 50) - (BRAKING_M_S2 * during(45, 50) ** 2) / 2;
  return 40 * TOP_SPEED_M_S * Math.floor(sinceS / 60) + inMinuteM;
}

function offsetAt(time: GpsTime): Enu {
  const alongM = travelledM(time - START);
  return { east: alongM, north: BEND_RADIUS_M * Math.sin(alongM / BEND_RADIUS_M), up: 0.05 * alongM };
}

const CAR = { id: "CAR", latDeg: 48, lonDeg: 11, heightM: 500, offsetAt };

/** L1 with Doppler. A phone has noisy code and no phase. */
function observe(simulation: Simulation, time: GpsTime, isPhone: boolean): ObservationEpoch {
  const span = [addSeconds(time, -2 * HALF_STEP_S), addSeconds(time, HALF_STEP_S)] as const;
  const [before, epoch, after] = simulation.epochs(CAR, ...span, HALF_STEP_S);
  const satellites = epoch.satellites.map(({ id, values, lossOfLock }) => {
    const [early, late] = [before, after].map((each) => each.satellites.find((other) => other.id === id)?.values[1]);
    const noise = (index: number): number => (isPhone ? normal(keyOfName(time, id), index) : 0);
    const dopplerHz = ((early ?? Number.NaN) - (late ?? Number.NaN)) / (2 * HALF_STEP_S);
    const measured = [
      values[0] + PHONE.codeM * noise(0),
      isPhone ? Number.NaN : values[1],
      dopplerHz + (PHONE.dopplerMS * noise(1) * L1_HZ) / SPEED_OF_LIGHT_M_S,
    ];
    return { id, types: ["C1C", "L1C", "D1C"], values: measured, lossOfLock };
  });
  return { ...epoch, satellites };
}

/**
 * Drives for `seconds` at 1 Hz, with the true orbits and ionosphere. The lag is the delay that best explains the
 * errors, once their mean is removed.
 */
export function driveTrial(seconds: number, isPhone: boolean): { epochs: number; rmsM: number; lagS: number } {
  const simulation = new Simulation({ stations: [CAR] });
  const products = mergeTimingProducts([simulation.products(START, addSeconds(START, seconds))]);
  const solver = new PppSolver(products, { mode: "mobile", maskDeg: 10, systems: ["G", "E"], dual: false });
  const origin = siteOf(CAR);
  const station = {
    ...observe(simulation, START, false).station,
    receiverClass: isPhone ? "phone" : undefined,
  } as const;
  const samples: { errorM: Enu; velocityMS: Enu }[] = [];
  for (let sinceS = 1; sinceS <= seconds; sinceS++) {
    const time = addSeconds(START, sinceS);
    const fix = solver.solve({ ...observe(simulation, time, isPhone), station }, simulation.truth);
    if (!fix || fix.alarm || sinceS <= SETTLING_S) continue;
    const [truth, next] = [time, addSeconds(time, HALF_STEP_S)].map((at) =>
      Site.fromEcef(origin.pointAt(offsetAt(at))),
    );
    const { east, north, up } = truth.offsetTo(next.positionM);
    const velocityMS = { east: east / HALF_STEP_S, north: north / HALF_STEP_S, up: up / HALF_STEP_S };
    samples.push({ errorM: truth.offsetTo(fix.markerM), velocityMS });
  }
  let [product, squares] = [0, 0];
  for (const axis of ["east", "north"] as const) {
    const meanMS = summarise(samples.map(({ velocityMS }) => velocityMS[axis])).mean;
    for (const { errorM, velocityMS } of samples) {
      product += errorM[axis] * (velocityMS[axis] - meanMS);
      squares += (velocityMS[axis] - meanMS) ** 2;
    }
  }
  const { rms } = summarise(samples.map(({ errorM }) => Math.hypot(errorM.east, errorM.north, errorM.up)));
  return { epochs: samples.length, rmsM: rms, lagS: -product / squares };
}
