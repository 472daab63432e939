// Reads one observation file in a process of its own, so that its time and peak memory are the reader's alone.

import { SlantwiseError } from "../../src/errors.ts";
import { readObservations } from "../../src/formats/observations.ts";
import { openFile } from "../../src/formats/open.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { isImagingType } from "../../src/observations/signal-choice.ts";

export interface Reading {
  readonly epochs: number;
  /** The code of the refusal, if there was one. */
  readonly refusal: string | null;
  readonly cpuS: number;
  readonly peakMb: number;
}

const [path, types] = process.argv.slice(2);
const ignore = (): void => {};
const start = process.cpuUsage();
let epochs = 0;
let refusal: string | null = null;
try {
  const options = types === "imaging" ? { wanted: isImagingType, everyS: 30 } : {};
  for await (const batch of readObservations(await openFile(fileFromPath(path), ignore), ignore, options)) {
    epochs += batch.length;
  }
} catch (error) {
  if (!(error instanceof SlantwiseError)) throw error;
  refusal = error.code;
}
const { user, system } = process.cpuUsage(start);
const reading: Reading = {
  epochs,
  refusal,
  cpuS: (user + system) / 1e6,
  peakMb: process.resourceUsage().maxRSS / 1024,
};
console.log(JSON.stringify(reading));
