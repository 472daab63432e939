// Reading products, and evaluating orbits and empirical models. Times are CPU.
import { existsSync, readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import type { InputFile } from "../../src/formats/io/source.ts";
import { openFile } from "../../src/formats/open.ts";
import { readProducts } from "../../src/formats/products.ts";
import type { OrbitSource } from "../../src/gnss/ephemeris.ts";
import { Site } from "../../src/gnss/frames.ts";
import type { IonosphereModel } from "../../src/gnss/model/ionosphere.ts";
import { BroadcastOrbits } from "../../src/gnss/orbits/broadcast-orbits.ts";
import { PreciseOrbits } from "../../src/gnss/orbits/precise-orbits.ts";
import type { Products } from "../../src/gnss/products.ts";
import { addSeconds, type GpsTime } from "../../src/gnss/time.ts";
import { Klobuchar } from "../../src/ionosphere/klobuchar.ts";
import { NtcmG } from "../../src/ionosphere/ntcm.ts";
import { TecMaps } from "../../src/ionosphere/tec-maps.ts";
import { fileFromPath, warnProblem } from "../../src/node/files.ts";
import { loadIri } from "../../src/node/iri-files.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

const MERGED_DAY = sharedPath("formats/rinex-nav/BRD400DLR_S_20230710000_01D_MN.rnx.gz");
const DAY_EPOCHS = 2880;
const RAYS_PER_EPOCH = 9;
const CHUNK_BYTES = 65_536;

const read = async (file: InputFile): Promise<Products> => readProducts(await openFile(file, warnProblem), warnProblem);

async function cpuS(work: () => unknown): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

/** The most that stays live after a collection, looked at after each chunk. */
async function liveMemoryMb(path: string): Promise<number> {
  setFlagsFromString("--expose-gc");
  const collect: () => void = runInNewContext("gc");
  const liveBytes = (): number => {
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  };
  const bytes = readFileSync(path);
  const samples = [liveBytes()];
  function* chunks(): Generator<Uint8Array> {
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      yield bytes.subarray(at, at + CHUNK_BYTES);
      samples.push(liveBytes());
    }
  }
  await read({ name: path, chunks: chunks() });
  return (Math.max(...samples) - samples[0]) / 2 ** 20;
}

/** Microseconds for each of a station's rays over a day. */
async function perRayUs(start: GpsTime, work: (ray: number, time: GpsTime) => unknown): Promise<number> {
  const seconds = await cpuS(() => {
    for (let epoch = 0; epoch < DAY_EPOCHS; epoch++) {
      for (let ray = 0; ray < RAYS_PER_EPOCH; ray++) {
        if (!work(ray, addSeconds(start, 30 * epoch))) throw new Error("the products do not cover the day");
      }
    }
  });
  return (seconds * 1e6) / (DAY_EPOCHS * RAYS_PER_EPOCH);
}

async function evaluationFigures(): Promise<Figure[]> {
  const readDay = (name: string): Promise<Products> => read(fileFromPath(sharedPath("data/europe-2020-303", name)));
  const { ephemerides, klobuchar } = await readDay("input/brdc3030.20n");
  const { orbitSamples } = await readDay("input/COD21294.EPH.Z");
  const { tecMaps } = await readDay("reference/codg3030.20i.Z");
  const start = orbitSamples[0].time;
  const site = new Site({ latRad: 0.89, lonRad: 0.08, heightM: 150 });
  const orbits = (source: OrbitSource): Promise<number> =>
    perRayUs(start, (ray, time) => source.stateAt(source.satellites[ray], time));
  const slants = (model: IonosphereModel): Promise<number> =>
    perRayUs(start, (ray, time) => model.slant(site, { azimuthRad: 0.7 * ray, elevationRad: 0.2 + 0.15 * ray }, time));
  const iriUs = await slants(loadIri(sharedPath("formats/coefficients"), { rz12: 8 }));
  return [
    { name: "a broadcast satellite state", value: await orbits(new BroadcastOrbits(ephemerides)), unit: "µs" },
    { name: "a precise satellite state", value: await orbits(new PreciseOrbits(orbitSamples)), unit: "µs" },
    { name: "a Klobuchar ray", value: await slants(new Klobuchar(klobuchar[0].value)), unit: "µs" },
    { name: "an NTCM-G ray", value: await slants(new NtcmG(70)), unit: "µs" },
    { name: "an IONEX ray", value: await slants(new TecMaps(tecMaps)), unit: "µs" },
    { name: "IRI for a station's day", value: (iriUs * DAY_EPOCHS * RAYS_PER_EPOCH) / 1e6, unit: "s", atMost: 10 },
  ];
}

export async function run(): Promise<Figure[]> {
  if (!existsSync(MERGED_DAY)) {
    console.log(`  skipped: it needs ${MERGED_DAY}`);
    return [];
  }
  return [
    { name: "a merged navigation day, 10 MB", value: await cpuS(() => read(fileFromPath(MERGED_DAY))), unit: "s" },
    { name: "the same, live memory while reading", value: await liveMemoryMb(MERGED_DAY), unit: "MB", atMost: 32 },
    ...(await evaluationFigures()),
  ];
}
