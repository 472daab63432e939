// A station's clock for time transfer, from its observations or from its CGGTTS files.

import { SlantwiseError } from "../../errors.ts";
import type { Cggtts } from "../../formats/cggtts/model.ts";
import { readCggtts } from "../../formats/cggtts/read.ts";
import { openFile, wrongFormat } from "../../formats/open.ts";
import { type Dated, rolloverBetween } from "../../gnss/rollover.ts";
import type { ClockReading, StationClock } from "../../solve/transfer/transfer.ts";
import { fileFromPath, listFiles, warnProblem } from "../files.ts";
import { type StationRun, solveStation, type WarningSink } from "./station-run.ts";

export const loadCggtts = async (path: string): Promise<Cggtts> =>
  readCggtts(await openFile(fileFromPath(path), warnProblem), warnProblem);

/** Whether a file, or the first in a folder, is CGGTTS. */
export async function holdsCggtts(path: string): Promise<boolean> {
  const [first] = listFiles([path]);
  if (!first) throw new SlantwiseError("missing-data", "the folder is empty", { file: path });
  const opened = await openFile(fileFromPath(first), () => {});
  await opened.close();
  if (opened.format === "unknown") throw wrongFormat(opened, "a file of observations or of CGGTTS");
  return opened.format === "cggtts";
}

/** `codes` are those that the receiver's clock was solved from, such as `G C1W+C2W`. */
export async function clockFromObservations(
  run: StationRun,
  sink?: WarningSink,
): Promise<StationClock & { readonly codes: string }> {
  const readings: ClockReading[] = [];
  let positionM = { x: 0, y: 0, z: 0 };
  const { preprocessor } = await solveStation(
    run,
    ({ time, clockNs, satellites, markerM, alarm }) => {
      positionM = markerM;
      if (!alarm) readings.push({ time, clockNs, satellites });
    },
    sink,
  );
  return { name: run.files.name, positionM, readings, codes: preprocessor.picker.choices.join(", ") };
}

/** Two receivers on one marker have one name. */
export function withOwnNames<Station extends { readonly name: string }>(stations: readonly Station[]): Station[] {
  const isShared = (name: string): boolean => stations.filter((other) => other.name === name).length > 1;
  return stations.map((station, index) =>
    isShared(station.name) ? { ...station, name: `${station.name}#${index + 1}` } : station,
  );
}

/** Fails if one station's dates are 1024 weeks from the first station's. */
export function checkRollover(stations: readonly StationClock[]): void {
  const [first, ...others] = stations.map(
    ({ name, readings }): Dated => [`the data of ${name}`, readings.map(({ time }) => time)],
  );
  const reason = others.map((other) => rolloverBetween(first, other)).find(Boolean);
  if (reason) throw new SlantwiseError("bad-input", reason);
}
