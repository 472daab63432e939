// A simulated receiver, whose true clock is known.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseTime } from "../../src/gnss/parse.ts";
import { addSeconds } from "../../src/gnss/time.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { ClockSolver } from "../../src/solve/code/solver.ts";
import { mergeTimingProducts } from "../../src/solve/ranging/products.ts";

export const START = parseTime("2024-03-20T11:00:00 GPS");
export const END = addSeconds(START, 3600);
export const WEST = { id: "WEST", latDeg: 51, lonDeg: 0, heightM: 100 };
export const EAST = { id: "EAST", latDeg: 52, lonDeg: 12, heightM: 300 };
export const simulation = new Simulation({ stations: [WEST, EAST] });
export const products = mergeTimingProducts([simulation.products(START, END)]);
export const epochs = simulation.epochs(WEST, START, END);
export const trueClockNs = (time, station = WEST) => 1e9 * simulation.receiverClockS(station, time);

/** Solves with the true ionosphere. */
export function solve(list, options = {}, using = products) {
  const solver = new ClockSolver(using, { mode: "fixed", maskDeg: 15, systems: ["G"], dual: false, ...options });
  return { solver, solved: list.map((epoch) => solver.solve(epoch, simulation.truth)) };
}

/** The epoch with each value replaced by `change(value, type, id)`. */
export const changed = (epoch, change) => ({
  ...epoch,
  satellites: epoch.satellites.map((each) => ({
    ...each,
    values: each.types.map((type, index) => change(each.values[index], type, each.id)),
  })),
});

/** Writes both stations' RINEX and the products into a folder. `edit` changes WEST's text. */
export function writeFiles(folder, edit = (text) => text) {
  const write = (name, { chunks }, change = (text) => text) => {
    writeFileSync(join(folder, name), change(Buffer.concat([...chunks]).toString()));
    return join(folder, name);
  };
  return {
    west: write("west.rnx", simulation.observationFile(WEST, START, END), edit),
    east: write("east.rnx", simulation.observationFile(EAST, START, END)),
    products: ["--products", ...simulation.productFiles(START, END).map((file) => write(file.name, file))],
  };
}
