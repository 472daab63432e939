// A station's clock for time transfer, from its observations or from its CGGTTS files.
import { basename } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import type { Cggtts } from "../../formats/cggtts/model.ts";
import { readCggtts } from "../../formats/cggtts/read.ts";
import { openFile } from "../../formats/open.ts";
import { groupBy } from "../../gnss/statistics.ts";
import { fileFromPath, listFiles, warnProblem } from "../../node/files.ts";
import { type ClockReading, cggttsReadings, type StationClock } from "../../timing/transfer/transfer.ts";
import { type StationRun, solveStation } from "./station-run.ts";

export const loadCggtts = async (path: string): Promise<Cggtts> =>
  readCggtts(await openFile(fileFromPath(path), warnProblem), warnProblem);

/** Whether a file, or the first in a folder, is CGGTTS. */
export async function holdsCggtts(path: string): Promise<boolean> {
  const [first] = listFiles([path]);
  if (!first) throw new SlantwiseError("missing-data", "the folder is empty", { file: path });
  const opened = await openFile(fileFromPath(first), () => {});
  await opened.close();
  return opened.format === "cggtts";
}

/** Without `wanted`, the signal is the ionosphere-free one, or else that with the most tracks. */
export async function clockFromCggtts(
  path: string,
  maskDeg: number,
  wanted: string | undefined,
): Promise<StationClock & { readonly signal: string }> {
  const files: Cggtts[] = [];
  for (const each of listFiles([path])) files.push(await loadCggtts(each));
  const tracks = files.flatMap((file) => file.tracks);
  const bySignal = [...groupBy(tracks, ({ signal }) => signal)].sort((a, b) => b[1].length - a[1].length);
  const signals = bySignal.map(([name]) => name);
  const signal = wanted ?? signals.find((name) => name.startsWith("L3")) ?? signals[0];
  const readings = cggttsReadings(tracks, signal, maskDeg);
  if (readings.length === 0) {
    const reason = `no full ${signal ?? ""} track is above ${maskDeg}°; the signals here are ${signals.join(", ") || "none"}`;
    throw new SlantwiseError("missing-data", reason, { file: path });
  }
  return { name: basename(path), positionM: files[0].header.positionM, readings, signal };
}

export async function clockFromObservations(run: StationRun): Promise<StationClock> {
  const readings: ClockReading[] = [];
  let positionM = { x: 0, y: 0, z: 0 };
  await solveStation(run, ({ time, clockNs, satellites, markerM, alarm }) => {
    positionM = markerM;
    if (!alarm) readings.push({ time, clockNs, satellites });
  });
  return { name: run.files.name, positionM, readings };
}
