import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { bundleClient } from "../../scripts/bundle-client.ts";
import { DeviceClient as SmallClient } from "../../src/client/index.ts";
import { AndroidEpochs, Positioner } from "../../src/client/ppp.ts";
import { DeviceClient } from "../../src/client/ranges.ts";
import { assembleGrid } from "../../src/corrections/grid/assemble.ts";
import { openFile } from "../../src/formats/open.ts";
import { readProducts } from "../../src/formats/products.ts";
import { RAD_PER_DEG } from "../../src/gnss/constants.ts";
import { Site } from "../../src/gnss/frames.ts";
import { floorTime } from "../../src/gnss/time.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { memoryEdge } from "../support/edge.ts";
import { readEpochs } from "../support/observations.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

test("the entry point is under 30 KiB, and refuses a client that has no ranges", async () => {
  expect(gzipSync(await bundleClient("esm", "ppp"), { level: 9 }).length).toBeLessThan(30 * 1024);
  expect(() => new Positioner(new SmallClient(""))).toThrow(/slantwise\/client\/ranges/);
});

test("a clock that has lost digits is refused, and one with no GPS time gives no epoch", () => {
  const epochOf = (clock) => new AndroidEpochs().epochOf({ clock, measurements: [] });
  expect(() => epochOf({ timeNanos: 72076939000000, fullBiasNanos: -1.151285108458178e18 })).toThrow(
    /fullBiasNanos has lost digits/,
  );
  expect(() => epochOf({ timeNanos: "soon" })).toThrow(expect.objectContaining({ code: "bad-input" }));
  expect(epochOf({ timeNanos: 72076939000000n })).toBeNull();
});

describeShared("Google's log of 2016", () => {
  const LOG = sharedPath("formats/android/pseudoranges_log_2016_06_30_21_26_07.txt");

  /** The events as an app's bridge would pass them: longs as text, the rest as numbers. */
  function eventsOfLog() {
    const lines = readFileSync(LOG, "latin1").split(/\r?\n/);
    const names = lines
      .find((line) => /^# *Raw,/.test(line))
      .split(",")
      .map((name) => name.trim().replace(/^./, (first) => first.toLowerCase()));
    const events = new Map();
    for (const line of lines.filter((each) => each.startsWith("Raw,"))) {
      const cells = line
        .split(",")
        .map((cell, column) => [
          names[column],
          /^(timeNanos|fullBiasNanos)$/.test(names[column]) ? cell : cell === "" ? null : Number(cell),
        ]);
      const { timeNanos, fullBiasNanos, biasNanos, hardwareClockDiscontinuityCount, ...measurement } =
        Object.fromEntries(cells.slice(1));
      const clock = { timeNanos, fullBiasNanos, biasNanos, hardwareClockDiscontinuityCount };
      events.set(timeNanos, { clock, measurements: [...(events.get(timeNanos)?.measurements ?? []), measurement] });
    }
    return [...events.values()];
  }

  test("gives through the adapter the epochs that its file does, and a position as good as the phone's own", async () => {
    const adapter = new AndroidEpochs();
    const epochs = eventsOfLog().map((event) => adapter.epochOf(event));
    const withoutStation = (list) => list.map(({ station: _, ...epoch }) => epoch);
    expect(withoutStation(epochs)).toEqual(withoutStation((await readEpochs(fileFromPath(LOG))).epochs));

    const products = await readProducts(
      await openFile(fileFromPath(sharedPath("formats/android/hour1820.16n"))),
      () => {},
    );
    const now = floorTime(epochs[0].time, 300);
    const grid = assembleGrid({
      region: "europe",
      epoch: now,
      now,
      simulated: false,
      disturbed: false,
      voxels: null,
      stations: [],
      products,
    });
    const positioner = new Positioner(new DeviceClient("", { fetch: memoryEdge([grid]).fetch }));
    const fixes = await Promise.all(epochs.map((epoch) => positioner.solve(epoch)));
    const truth = new Site({ latRad: 37.422578 * RAD_PER_DEG, lonRad: -122.081678 * RAD_PER_DEG, heightM: -28 });
    const errors = fixes
      .filter((fix) => typeof fix !== "string" && !fix.alarm)
      .map(({ markerM }) => truth.offsetTo(markerM));
    const rms = (square) => Math.sqrt(errors.reduce((sum, error) => sum + square(error), 0) / errors.length);
    expect(errors.length).toBeGreaterThan(200);
    expect(rms(({ east, north }) => east ** 2 + north ** 2)).toBeLessThan(4.7);
    expect(rms(({ up }) => up ** 2)).toBeLessThan(8);
    expect(fixes.at(-1)).toMatchObject({
      lat: expect.closeTo(37.4226, 3),
      lon: expect.closeTo(-122.0817, 3),
      simulated: false,
    });
  });
});
