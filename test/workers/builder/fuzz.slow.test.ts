// The fuzzer's damaged input, sent to the builder in workerd: what it accepts goes on through the filter to the edge.
import { expect, test } from "vitest";
import { EPOCH, loadCorpus } from "../../../scripts/fuzz/corpus.ts";
import { checkAnswer } from "../../../scripts/fuzz/route-targets.ts";
import { trialOf } from "../../../scripts/fuzz/target.ts";
import { TARGETS } from "../../../scripts/fuzz/targets.ts";
import { ByteWriter } from "../../../src/formats/io/bytes.ts";
import { addSeconds, formatUtc } from "../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../src/node/serve/operator.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { startUnfed } from "./support/live.ts";

const SEED = 1;
const CASES = Number(process.env.FUZZ_CASES ?? 15);
const FILES = ["rinex-obs", "crinex", "rtcm3", "rinex-nav", "sp3", "dcb", "bias-sinex", "ionex", "wrappings"];
const ROUTE_OF = {
  ...Object.fromEntries(FILES.map((name) => [name, "/v1/files"])),
  batch: "/v1/batches",
  products: "/v1/products",
};

const corpus = await loadCorpus();
const simulation = new Simulation({ stations: 4 });
const START = addSeconds(EPOCH, -600);

test.each(Object.entries(ROUTE_OF))("damaged %s at %s gives no 5xx, and stops no rebuild", async (name, path) => {
  const live = await startUnfed(addSeconds(EPOCH, 60));
  for (const file of simulation.productFiles(START, EPOCH)) await live.operator.upload(file);
  // The corpus is made of the first station.
  for (const station of simulation.stations.slice(1)) {
    await live.operator.upload(simulation.observationFile(station, START, EPOCH));
  }
  const target = TARGETS.find((candidate) => candidate.name === name);
  const headers = { authorization: `Bearer ${live.token}` };
  for (let index = 0; index < CASES; index++) {
    const { input } = trialOf(target, corpus, SEED, index);
    const body = name === "batch" ? new ByteWriter().u32(input.length).bytes(input).finish() : input;
    const response = await fetchPatiently(live.builderUrl + path, () => ({ method: "POST", headers, body }));
    expect(response.status, `case ${index}: ${await response.text()}`).toBeLessThan(500);
    if (!response.ok) continue;
    // Spares the wait between two writes to one key.
    await live.setClock(addSeconds(EPOCH, 65 + 5 * index));
    await live.operator.call("POST", "/v1/rebuild", { hours: "all" });
    await live.drain();
    for (const query of [`corrections?lat=50&lon=10&time=${formatUtc(EPOCH)}`, "status"]) {
      await checkAnswer(await fetchPatiently(`${live.url}/v1/${query}`));
    }
  }
  await live.drain();
  const { counters } = await live.operator.status();
  expect(counters.rebuildFailures).toBe(0);
  expect(counters.gridsPublished).toBeGreaterThan(0);
  expect((await live.rejects()).filter(({ reason }) => reason.includes("the filter failed"))).toEqual([]);
});
