// Real station-days in memory, and the experiments that the timing figures and tests make on them.

import type { Ecef } from "../../src/gnss/frames.ts";
import type { ObservationEpoch } from "../../src/gnss/observations.ts";
import type { SatelliteId } from "../../src/gnss/satellites.ts";
import { loadProducts, StationFiles } from "../../src/node/solve/inputs.ts";
import { ionosphereFor, type ModelName } from "../../src/node/solve/ionosphere.ts";
import { ClockSolver } from "../../src/solve/code/solver.ts";
import type { TimingProducts } from "../../src/solve/ranging/products.ts";
import type { ClockEpoch, TimingOptions } from "../../src/solve/solver.ts";
import { sharedPath } from "../shared-data.ts";

export interface Day {
  readonly epochs: readonly ObservationEpoch[];
  readonly products: TimingProducts;
}

/** The marker that the IGS clock file gives; the header's is in another frame. */
export const BRUS_MARKER_M: Ecef = { x: 4027893.657, y: 307045.945, z: 4919475.187 };
const FAULT_M = 30;
/** Faults last this many epochs, with as many clean ones between. */
const FAULT_EPOCHS = 4;

/** Paths are under the real data's `data` folder. */
export async function loadDay(observations: string, ...products: string[]): Promise<Day> {
  const files = new StationFiles([sharedPath("data", observations)], {});
  const epochs: ObservationEpoch[] = [];
  for await (const epoch of files.epochs({ systems: ["G", "E"], dual: true }, () => {})) epochs.push(epoch);
  return { epochs, products: await loadProducts({ products: products.map((path) => sharedPath("data", path)) }) };
}

/** A result for each epoch, with the command's defaults unless `options` says otherwise. Not for tomography. */
export async function solveDay(
  { epochs, products }: Day,
  model: ModelName,
  options: Partial<TimingOptions> = {},
): Promise<(ClockEpoch | null)[]> {
  const ionosphere = await ionosphereFor(model, products, {})(epochs[0].time);
  const solver = new ClockSolver(products, {
    mode: "fixed",
    maskDeg: 15,
    systems: ["G"],
    dual: model === "dual",
    ...options,
  });
  return epochs.map((epoch) => solver.solve(epoch, ionosphere));
}

/** The epoch with every code of one satellite longer by `errorM`. */
export function withFault(epoch: ObservationEpoch, id: SatelliteId, errorM: number): ObservationEpoch {
  const satellites = epoch.satellites.map((satellite) => {
    if (satellite.id !== id) return satellite;
    const values = satellite.types.map((type, index) => satellite.values[index] + (type[0] === "C" ? errorM : 0));
    return { ...satellite, values };
  });
  return { ...epoch, satellites };
}

/**
 * Solves a day clean, then with a 30 m fault on each satellite in turn wherever six or more are used.
 * Any exclusion or alarm on the clean day counts as false.
 */
export async function faultTrial(
  day: Day,
  model: ModelName,
  options: Partial<TimingOptions>,
): Promise<{ faults: number; excludedShare: number; falseAlarmShare: number }> {
  const clean = await solveDay(day, model, options);
  const victims = clean.map((solved, index) => {
    const spell = Math.floor(index / FAULT_EPOCHS);
    const first = clean[spell * FAULT_EPOCHS]?.satellites ?? [];
    const id = first[(spell >> 1) % first.length]?.id;
    const isFaulty = spell % 2 === 1 && solved && solved.satellites.length >= 6;
    return isFaulty && solved.satellites.some((each) => each.id === id) ? id : null;
  });
  const epochs = day.epochs.map((epoch, index) => withFault(epoch, victims[index] ?? "", FAULT_M));
  const faulty = await solveDay({ ...day, epochs }, model, options);
  const faults = victims.filter(Boolean).length;
  const caught = victims.filter((id, index) => id && faulty[index]?.excluded.includes(id) && !faulty[index].alarm);
  const falseAlarms = clean.filter((solved) => solved && (solved.alarm || solved.excluded.length > 0));
  return { faults, excludedShare: caught.length / faults, falseAlarmShare: falseAlarms.length / clean.length };
}
