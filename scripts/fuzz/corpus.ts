// The sound inputs that the fuzzer damages: simulated ones always, and the real samples where they are present.
import { existsSync } from "node:fs";
import { basename, isAbsolute } from "node:path";
import type { Grid } from "../../src/corrections/grid/grid.ts";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { ChunkReader } from "../../src/formats/io/chunk-reader.ts";
import type { InputFile } from "../../src/formats/io/source.ts";
import { formatIonex } from "../../src/formats/ionex/write.ts";
import { openFile } from "../../src/formats/open.ts";
import { writeEphemeris } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import type { ObservationEpoch } from "../../src/gnss/observations.ts";
import type { Products } from "../../src/gnss/products.ts";
import { addSeconds, gpsFromCalendar } from "../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../src/node/files.ts";
import { sharedPath } from "../shared-data.ts";
import { simulatedGrid } from "../simulated-grid.ts";
import { MADE_UP_TEXTS } from "./made-up-texts.ts";
import { gpsEpochs, observationText } from "./observation-texts.ts";
import { androidText, gpsdText, nmeaText, ubxBytes } from "./receiver-logs.ts";

export interface Sample {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly isReal: boolean;
}

export interface Corpus {
  readonly grid: Grid;
  readonly products: Products;
  /** Ten minutes of one station, up to the grid's epoch. */
  readonly epochs: readonly ObservationEpoch[];
  /** Uncompressed files, by their format. */
  readonly files: ReadonlyMap<string, readonly Sample[]>;
  /** Files as they were found, for the decompressors. */
  readonly packed: readonly Sample[];
}

export const EPOCH = gpsFromCalendar({ year: 2024, month: 3, day: 20, hour: 12, minute: 0, second: 0 });
/** A longer real sample is cut here, which keeps its header and makes each case quick. */
const MAX_SAMPLE_BYTES = 30_000;

const textFile = (name: string, text: string): InputFile => ({ name, chunks: [Buffer.from(text)] });
const startOf = async ({ name, chunks }: InputFile): Promise<Sample> => {
  const reader = new ChunkReader(chunks);
  const isReal = isAbsolute(name);
  const bytes = await reader.take(isReal ? MAX_SAMPLE_BYTES : Number.POSITIVE_INFINITY);
  await reader.close();
  return { name: basename(name), bytes, isReal };
};

function writtenFiles({ grid, products, epochs }: Pick<Corpus, "grid" | "products" | "epochs">): InputFile[] {
  const msm = new MsmWriter();
  const frames = [
    ...products.ephemerides.slice(0, 8).map(writeEphemeris),
    ...epochs.slice(0, 4).map((epoch) => msm.write(epoch)),
  ];
  return [
    textFile("station.24o", observationText(epochs, { version: 2, compact: false })),
    textFile("station.24d", observationText(epochs, { version: 2, compact: true, restartEvery: 8 })),
    textFile("station.crx", observationText(epochs, { version: 3, compact: true, restartEvery: 8 })),
    textFile("maps.24i", [...formatIonex(grid.globalMaps.slice(0, 2), ["Simulated data"])].join("")),
    { name: "station_2024-03-20.rtcm3", chunks: [concatBytes(frames)] },
    { name: "receiver.ubx", chunks: [ubxBytes(epochs.slice(0, 6), true)] },
    textFile("gnss_log.txt", androidText(epochs.slice(0, 6))),
    textFile("receiver.nmea", nmeaText()),
    textFile("gpsd.json", gpsdText()),
    ...Object.entries(MADE_UP_TEXTS).map(([name, text]) => textFile(name, text)),
  ];
}

export async function loadCorpus(): Promise<Corpus> {
  const { grid, simulation } = await simulatedGrid({ epoch: EPOCH, steps: 2, stations: 4 });
  const from = addSeconds(EPOCH, -600);
  const [station] = simulation.stations;
  const simulated = {
    grid,
    products: simulation.products(from, EPOCH),
    epochs: gpsEpochs(simulation, from, EPOCH),
  };
  const real = existsSync(sharedPath("formats")) ? listFiles([sharedPath("formats")]).map(fileFromPath) : [];
  const made = [
    ...writtenFiles(simulated),
    simulation.observationFile(station, from, EPOCH),
    ...simulation.productFiles(from, EPOCH),
  ];
  const files = new Map<string, Sample[]>();
  const packed: Sample[] = [];
  for (const file of [...made, ...real]) {
    const opened = await openFile(file, () => {});
    files.set(opened.format, [...(files.get(opened.format) ?? []), await startOf(opened)]);
    if (opened.compression.length > 0) packed.push(await startOf(file));
  }
  return { ...simulated, files, packed };
}
