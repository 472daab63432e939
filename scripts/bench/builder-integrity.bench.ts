// Wrong orbits injected into a sparse and a dense real day, and the monitors' scores beside `validate`'s.
import { execFile } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { ByteWriter } from "../../src/formats/io/bytes.ts";
import { encodeProducts } from "../../src/formats/products/codec.ts";
import { formatNavigation } from "../../src/formats/rinex/navigation-writer.ts";
import type { Ephemeris } from "../../src/gnss/ephemeris.ts";
import { NO_PRODUCTS } from "../../src/gnss/product-sets.ts";
import type { Products } from "../../src/gnss/products.ts";
import { addSeconds, DAY_S, floorTime, formatUtc, type GpsTime } from "../../src/gnss/time.ts";
import { listFiles } from "../../src/node/files.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { readNetwork } from "../../src/node/network-files.ts";
import { type Service, startService, unfedEntry } from "../../src/node/serve/start.ts";
import { type ObservationBatch, sliceBatch } from "../../src/observations/batch.ts";
import { encodeBatch } from "../../src/observations/batch-codec.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import type { Archive } from "../../src/tomography/validation/archive.ts";
import { withhold } from "../../src/tomography/validation/cross-validate.ts";
import { averageScores, score } from "../../src/tomography/validation/scores.ts";
import { parseRegion } from "../../src/workers/shared/regions.ts";
import { movedAlong, sentBy, turned } from "../../test/workers/builder/support/wrong-orbits.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

const EUROPE = parseRegion("europe");
const ROVERS = ["BRUX", "GRAZ"];
const HOUR_S = 3600;

interface Day {
  readonly name: string;
  readonly reference: string;
  readonly archive: Archive;
  readonly products: Products;
  readonly at: (hours: number) => GpsTime;
}

interface Fault {
  readonly name: string;
  /** What the status must name: a source, or a satellite. */
  readonly culprit: string;
  /** In place of the day's own, from the start. */
  readonly products?: Products;
  inject?(service: Service): Promise<unknown>;
}

async function readDay(name: string, reference: string): Promise<Day> {
  const { archive, products } = await readNetwork(
    listFiles(["input", "rover"].map((part) => sharedPath("data", name, part))),
    {},
  );
  const midnight = floorTime(addSeconds(archive.span[0], HOUR_S), DAY_S);
  return { name, reference, archive, products, at: (hours) => addSeconds(midnight, hours * HOUR_S) };
}

const postProducts = ({ operator }: Service, products: Partial<Products>): Promise<unknown> =>
  operator.call("POST", "/v1/products", {}, [encodeProducts({ ...NO_PRODUCTS, ...products })]);

async function postBatches({ operator }: Service, batches: readonly ObservationBatch[]): Promise<void> {
  const body = new ByteWriter();
  for (const bytes of batches.map(encodeBatch)) body.u32(bytes.length).bytes(bytes);
  await operator.call("POST", "/v1/batches", {}, [body.finish()]);
}

const batchesOf = ({ archive, at }: Day, stations: readonly string[], from: number, to: number): ObservationBatch[] =>
  stations
    .flatMap((station) => archive.read(station, at(from), at(to)) ?? [])
    .map((batch) => sliceBatch(batch, at(from), at(to)))
    .filter(({ epochs }) => epochs.length > 0);

/** The withheld station's share of errors within 2σ, between two hours of the day. */
async function within2Sigma({ url }: Service, { name, reference, at }: Day, from: number, to: number): Promise<number> {
  const [comment, header, ...rows] = readFileSync(sharedPath("data", name, "reference", reference), "utf8").split("\n");
  const folder = mkdtempSync(join(tmpdir(), "slantwise-rays-"));
  try {
    const kept = rows.filter((row) => row > formatUtc(at(from)) && row < formatUtc(at(to)));
    writeFileSync(join(folder, "rays.csv"), [comment, header, ...kept, ""].join("\n"));
    const args = [sharedPath("tools/score.mjs"), url, join(folder, "rays.csv"), "--json"];
    return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout).age0.within2Sigma;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** From 09:00 to 12:00, with the fault from 10:00. The base BAD1 copies a station's data, and states a place 50 km off. */
async function underFault(day: Day, { name, culprit, products = day.products, inject }: Fault): Promise<Figure[]> {
  const service = await startService({ mode: "replay", edgeVars: { GRID_CACHE_S: "0" } });
  const stations = day.archive.stations.filter((station) => !ROVERS.includes(station));
  const feed = async (from: number, to: number): ReturnType<Service["rebuild"]> => {
    const batches = batchesOf(day, stations, from, to);
    const { x, y, z } = batches[2].positionM ?? { x: 0, y: 0, z: 0 };
    await postBatches(service, [...batches, { ...batches[2], station: "BAD1", positionM: { x, y: y + 50e3, z } }]);
    return service.rebuild();
  };
  try {
    await postProducts(service, { ...products, ephemerides: sentBy("SOUND", products.ephemerides) });
    await feed(9, 10);
    await inject?.(service);
    const { orbitFaults = [] } = await feed(10, 10.25);
    const named = orbitFaults.filter(({ satellite, source }) => satellite === culprit || source === culprit);
    const quarantined = (await feed(10.25, 12)).stations.filter(
      ({ station, state }) => state === "quarantined" && station !== "BAD1",
    );
    const label = `${day.name}, ${name}`;
    return [
      { name: `${label}: named in 15 minutes`, value: named.length, unit: "orbits", atLeast: 1 },
      { name: `${label}: sound stations quarantined`, value: quarantined.length, unit: "", atMost: 0 },
      { name: `${label}: within 2σ`, value: await within2Sigma(service, day, 10, 12), unit: "", atLeast: 0.9 },
    ];
  } finally {
    await service.close();
  }
}

function faultsOf(day: Day): Fault[] {
  const { products, at } = day;
  // The dense day has no broadcast file, so the bad base sends the simulator's constellation.
  const own = products.ephemerides.length > 0 ? products : new Simulation({ stations: [] }).products(at(8), at(14));
  const wrong: Ephemeris[] = own.ephemerides
    .filter(({ id, toe }) => id[0] === "G" && toe >= at(10))
    .map((each) => movedAlong(each));
  const text = formatNavigation({
    ephemerides: wrong.filter((each) => each.kind === "kepler"),
    klobuchar: own.klobuchar[0].value,
    galileo: [0, 0, 0],
    comments: [],
  });
  const [{ epochs }] = batchesOf(day, ["BRUX"], 10, 10.25);
  const victim = epochs[0].samples.filter(({ id }) => id[0] === "G").reduce((a, b) => (b.rangeM < a.rangeM ? b : a)).id;
  const withWrongSatellite = {
    ...products,
    ephemerides: products.ephemerides.map((each) => (each.id === victim ? movedAlong(each) : each)),
    orbitSamples: products.orbitSamples.map((each) => (each.id === victim ? turned(each) : each)),
  };
  return [
    {
      name: "quarantined base",
      culprit: "BAD1",
      inject: (service) => postProducts(service, { ephemerides: sentBy("BAD1", wrong) }),
    },
    { name: "relay of 0.2", culprit: "a relay", inject: (service) => postProducts(service, { ephemerides: wrong }) },
    {
      name: "wrong file",
      culprit: "wrong.rnx",
      inject: ({ operator }) => operator.upload({ name: "wrong.rnx", chunks: [Buffer.from(text)] }),
    },
    { name: "one satellite", culprit: victim, products: withWrongSatellite },
  ];
}

async function againstValidate(day: Day): Promise<Figure[]> {
  const { archive, products } = day;
  const service = await startService({
    mode: "replay",
    config: { regions: [{ ...unfedEntry(EUROPE), monitors: ROVERS }] },
  });
  try {
    await postProducts(service, products);
    for (let hour = 0; hour < 24; hour += 3)
      await postBatches(service, batchesOf(day, archive.stations, hour, hour + 3));
    const monitored = (await service.rebuild()).monitors?.scores.slantwise;
    const input = {
      archive,
      products,
      regions: [EUROPE],
      kernels: [await loadKernels()],
      // The monitors score from the first grid on.
      warmUpS: 0,
      withThinShell: false,
    };
    const fresh = withhold(input, ROVERS).filter(({ model, ageS }) => model === "tomography" && ageS === 0);
    const validated = averageScores(fresh.map(({ trials }) => score(trials)));
    return (["dstecTecu", "slantTecu", "clockNs", "within2Sigma"] as const).flatMap((figure) => [
      { name: `${day.name}: ${figure} at the monitors`, value: monitored?.[figure] ?? Number.NaN, unit: "" },
      {
        name: "  its difference from validate's",
        value: 100 * Math.abs((monitored?.[figure] ?? 0) / validated[figure] - 1),
        unit: "%",
        atMost: 10,
      },
    ]);
  } finally {
    await service.close();
  }
}

export async function run(): Promise<Figure[]> {
  if (!existsSync(sharedPath("data"))) {
    console.log(`  skipped: it needs ${sharedPath("data")}`);
    return [];
  }
  const [sparse, dense] = [await readDay("europe-2020-303", "rays.csv"), await readDay("europe-2018-308", "BRUX.csv")];
  const figures: Figure[] = [];
  for (const day of [sparse, dense]) for (const fault of faultsOf(day)) figures.push(...(await underFault(day, fault)));
  return [...figures, ...(await againstValidate(dense))];
}
