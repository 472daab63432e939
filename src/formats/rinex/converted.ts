// Writes any observations as RINEX 3, for what needs a file to edit.

import { SlantwiseError } from "../../errors.ts";
import type { StationInfo } from "../../gnss/observations.ts";
import { systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { InputFile, ProblemHandler } from "../io/source.ts";
import { type ObservationOptions, readObservations } from "../observations.ts";
import { openFile } from "../open.ts";
import { formatObservationEpoch, formatObservationHeader, type ObservationHeader } from "./observation-writer.ts";

const ENCODER = new TextEncoder();

/** A header names every type and channel, which a log shows only as it goes. */
async function headerOf(file: InputFile, options: ObservationOptions): Promise<ObservationHeader> {
  const ignore = (): void => {};
  const opened = await openFile(file, ignore);
  const types: Record<string, string[]> = {};
  let [firstTime, station]: [GpsTime?, StationInfo?] = [];
  for await (const epochs of readObservations(opened, ignore, options)) {
    for (const epoch of epochs) {
      firstTime ??= epoch.time;
      station = epoch.station;
      for (const { id, types: held } of epoch.satellites) {
        const known = types[systemOf(id)] ?? [];
        if (held.some((type) => !known.includes(type))) types[systemOf(id)] = [...new Set([...known, ...held])];
      }
    }
  }
  if (firstTime === undefined || !station)
    throw new SlantwiseError("missing-data", "it holds no epoch", { file: file.name });
  return { station, types, firstTime, comments: [`Converted from ${opened.format}`] };
}

async function* lines(
  file: InputFile,
  onProblem: ProblemHandler,
  options: ObservationOptions,
): AsyncGenerator<Uint8Array> {
  const header = await headerOf(file, options);
  yield ENCODER.encode(formatObservationHeader(header));
  for await (const epochs of readObservations(await openFile(file, onProblem), onProblem, options)) {
    const texts = epochs.map((epoch) => {
      const satellites = epoch.satellites.map(({ id, types, values, lossOfLock }) => {
        const slots = (header.types[systemOf(id)] ?? []).map((type) => types.indexOf(type));
        return {
          id,
          types,
          values: slots.map((at) => values[at] ?? Number.NaN),
          lossOfLock: slots.map((at) => lossOfLock[at]),
        };
      });
      return formatObservationEpoch({ ...epoch, satellites });
    });
    yield ENCODER.encode(texts.join(""));
  }
}

/** A raw log or a capture as a RINEX 3.04 file. Reading that reads `file` twice. */
export function asRinex(file: InputFile, onProblem: ProblemHandler, options: ObservationOptions = {}): InputFile {
  return { name: file.name, chunks: { [Symbol.asyncIterator]: () => lines(file, onProblem, options) } };
}
