// Every page in Chromium, at both widths. The cases share one browser and one service of three imaged regions.
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { fileFromPath } from "../../src/node/files.ts";
import { SimulatedFeed } from "../../src/node/serve/simulated-feed.ts";
import { simulationOver } from "../../src/node/serve/simulated-network.ts";
import { startService } from "../../src/node/serve/start.ts";
import { Simulation } from "../../src/simulator/simulation.ts";
import { WORLD_REGIONS } from "../../src/workers/shared/regions.ts";
import { unpackFile } from "../support/observations.ts";
import { gps } from "../support/products.ts";
import { replayedDay } from "../support/replays.ts";
import { scratchFolder } from "../support/scratch.ts";
import { replayFolder, replaySimulation } from "../support/service.ts";
import { describeProgram, describeShared, sharedPath } from "../support/shared.ts";
import { DEVICES, launchChromium, shown, watchedPage } from "./browser.ts";
import { faultCases } from "./cases/faults.ts";
import { mapCases } from "./cases/map.ts";
import { placeCases } from "./cases/places.ts";
import { referenceCases } from "./cases/reference.ts";
import { statusCases } from "./cases/status.ts";
import { executeEveryExample } from "./examples.ts";

const START = gps(2024, 3, 20, 11);
const IMAGED = WORLD_REGIONS.filter(({ name }) => ["europe", "north-america", "central-asia"].includes(name));

describeProgram("chromium", "in Chromium", () => {
  let [replay, browser] = [null, null];
  beforeAll(async () => {
    replay = await replaySimulation(simulationOver(IMAGED, { stations: 12 }), START, START + 1200, { region: "world" });
    browser = await launchChromium();
  });
  afterAll(() => Promise.all([browser?.close(), replay?.close()]));

  /** `prepare` runs before the page loads. `expected` matches the console errors that the case causes. */
  const opener =
    (device) =>
    async (address = "/", { prepare, expected, ready = /^\/(#|$)/.test(address), ...options } = {}) => {
      const page = await watchedPage(browser, replay.url, { ...device, ...options }, expected);
      await prepare?.(page);
      await page.goto(new URL(address, replay.url).href);
      if (ready) await shown(page, "#timing", "ns");
      return page;
    };

  describe.each(DEVICES)("on a %s", (deviceName, device) => {
    for (const cases of [mapCases, placeCases, faultCases, statusCases, referenceCases])
      cases({ open: opener(device), device, deviceName });
  });

  test("every example on /docs works on this replay, or says why it cannot", async () => {
    for (const name of await executeEveryExample(replay.url)) expect(name).toMatch(/stream|ntrip/i);
  });
});

test("every example on /docs works on the simulated service", async () => {
  const service = await startService({ simulated: true });
  onTestFinished(() => service.close());
  const feed = new SimulatedFeed(service, new Simulation({ stations: 4 }));
  await feed.sendProducts();
  await feed.sendObservations();
  await service.rebuild();
  expect(await executeEveryExample(service.url)).toEqual([]);
});

describeShared("on a real day", () => {
  test("every example on /docs works, or says why it cannot", async () => {
    const service = await replayedDay("europe-2020-303");
    onTestFinished(() => service.close());
    await executeEveryExample(service.url);
  });

  test("also where the replay has precise orbits and no broadcast ephemerides", async () => {
    const [folder, input] = [scratchFolder(), (name) => sharedPath("data/world-2020-002/input", name)];
    for (const name of ["COD20863.EPH.Z", "COD20864.EPH.Z"]) copyFileSync(input(name), join(folder, name));
    for (const station of ["BOR100POL", "BRST00FRA"]) {
      const { bytes } = await unpackFile(fileFromPath(input(`${station}_R_20200020000_01D_30S_MO.crx.gz`)));
      writeFileSync(join(folder, `${station}.rnx`), bytes.subarray(0, bytes.indexOf("> 2020 01 02 00 30")));
    }
    const service = await replayFolder(folder);
    onTestFinished(() => service.close());
    expect(await executeEveryExample(service.url)).toContain("getRtcm");
  });
});
