// SSR through the builder, in workerd: a real capture in a replay, and a simulated stream.
import { expect, onTestFinished, test } from "vitest";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import { encodeProducts } from "../../../src/formats/products/codec.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { NO_SSR_BIAS } from "../../../src/gnss/orbits/ssr.ts";
import { NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { addSeconds, gpsFromCalendar } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { healthOf } from "../../../src/workers/shared/status.ts";
import { replayFolder } from "../../support/service.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { askOverhead, gridAt, startUnfed } from "./support/live.ts";
import { postOf } from "./support/simulated-archive.ts";

const simulation = new Simulation({ stations: 3 });
const START = gpsFromCalendar({ year: 2024, month: 5, day: 14, hour: 10, minute: 0, second: 0 });
const at = (minutes) => addSeconds(START, 60 * minutes);
const products = simulation.products(at(0), at(180));
const broadcast = new BroadcastOrbits(products.ephemerides);

const post = ({ operator }, parts) =>
  operator.call("POST", "/v1/products", {}, [encodeProducts({ ...NO_PRODUCTS, ...parts })]);
const currentGrid = async ({ url }) => decodeGrid(new Uint8Array(await (await fetch(`${url}/v1/grid`)).arrayBuffer()));

/** GPS corrections that are zero, but for G01's clock, which gains 3 cm a minute. */
function ssrAt(minutes) {
  const ids = broadcast.satellites.filter((id) => id[0] === "G");
  const rows = ids.flatMap((id) => {
    const clock = id === "G01" ? 300 * (minutes - 47) : 0;
    return [
      Number(id.slice(1)),
      broadcast.ephemerisAt(id, at(minutes)).issue,
      0,
      0,
      0,
      0,
      0,
      0,
      clock,
      0,
      0,
      0,
      ...Array(5).fill(NO_SSR_BIAS),
    ];
  });
  return { system: "G", time: at(minutes), format: "igs", provider: 1, solution: 1, rows: Int32Array.from(rows) };
}

/** The minute of the SSR that a grid holds, read from G01's clock. */
function ssrMinuteOf({ ranges }) {
  const [first, second] = ["G01", "G02"].map((id) => ranges.satellites.find(({ ephemeris }) => ephemeris.id === id));
  expect(first.source).toBe("ssr");
  return 47 + Math.round((first.clockM[0] - second.clockM[0]) / 0.03);
}

test("a stream of SSR renews the blob each minute, with no station, beside an old image, and after late observations", async () => {
  const live = await startUnfed(at(0));
  await post(live, products);
  const receive = async (minutes) => {
    await live.setClock(addSeconds(at(minutes), 20));
    await post(live, { ssr: [ssrAt(minutes)] });
    return live.drain();
  };
  for (const minutes of [43, 44, 45, 46]) {
    await receive(minutes);
    const grid = await currentGrid(live);
    expect([grid.voxels, ssrMinuteOf(grid)]).toEqual([null, minutes]);
    expect(Math.abs(grid.ranges.epoch - at(minutes) - 30)).toBeLessThanOrEqual(30);
  }
  expect(healthOf(await live.operator.status(), at(47))).toEqual({
    state: "degraded",
    reasons: [expect.stringMatching(/no station: SSR/)],
  });

  await live.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(0), at(10))]);
  const { grid, ranges, counters } = await live.drain();
  expect([grid.epoch, ranges.systems.map(({ source }) => source)]).toEqual([at(10), ["ssr", "network"]]);
  for (const minutes of [49, 50, 51]) await receive(minutes);
  expect((await live.operator.status()).counters.steps, "SSR repeats no step of the image").toBe(counters.steps);
  for (const [served, minutes] of [
    [await currentGrid(live), 51],
    [await gridAt(live, at(45)), 44],
    [await gridAt(live, at(50)), 49],
  ]) {
    expect([served.epoch, served.voxels !== null, ssrMinuteOf(served)]).toEqual([at(10), true, minutes]);
  }

  // The stream stops. Renewals of the orbits keep the corrections, whose sigmas grow.
  const sigmaAt = async (minutes) =>
    (await askOverhead(live, at(minutes), { satellites: undefined, systems: "G", mask: 40, ranges: true }))
      .satellites[0].range.sigmaMeters;
  const freshM = await sigmaAt(52);
  await live.tickAt(at(76));
  expect([(await currentGrid(live)).issued, (await sigmaAt(76)) > freshM]).toEqual([at(75), true]);
});

test("the network's corrections outlast a renewal, a damaged checkpoint of theirs costs no image, and surveys are kept", async () => {
  const live = await startUnfed(at(20));
  await post(live, products);
  await live.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(0), at(20))]);
  const before = await live.drain();
  await live.tickAt(at(31));
  const renewed = await currentGrid(live);
  expect([renewed.issued, renewed.ranges.epoch, renewed.ranges.satellites[0].source]).toEqual([
    at(30),
    at(20),
    "network",
  ]);

  const STORE = await live.miniflare.getR2Bucket("STORE");
  for (const { key } of (await STORE.list({ prefix: "checkpoints/" })).objects)
    if (key.endsWith("-ranges")) await STORE.put(key, "damaged");
  await live.probe({ restart: "europe" });
  await live.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(20), at(25))]);
  const { grid, counters, ranges, stations } = await live.drain();
  expect([grid.epoch, counters.steps - before.counters.steps, ranges.epoch]).toEqual([at(25), 1, at(25)]);
  expect(await live.rejects()).toMatchObject([
    { kind: "damaged-object", reason: expect.stringMatching(/range filter/) },
  ]);
  expect(stations[0].survey.sigmaM).toBeLessThan(1.05 * before.stations[0].survey.sigmaM);
});

describeShared("ssr-2026-142", () => {
  test("a replay of only the capture and the ephemerides serves ranges at every time in it", async () => {
    const service = await replayFolder(sharedPath("data", "ssr-2026-142", "input"));
    onTestFinished(() => service.close());
    const { span } = await (await fetch(`${service.url}/v1/status`)).json();
    expect(span).toEqual({ from: "2026-05-22T14:24:42Z", to: "2026-05-22T15:01:42Z" });
    for (const time of [span.from, "2026-05-22T14:43:00Z", span.to]) {
      const query = `lat=31.8&lon=130.6&systems=G&mask=10&ranges=true&time=${time}`;
      const { satellites } = await (await fetch(`${service.url}/v1/corrections?${query}`)).json();
      // The capture has 30 of the 32.
      const ranges = satellites.flatMap(({ range }) => range ?? []);
      expect(ranges.length, time).toBeGreaterThanOrEqual(satellites.length - 2);
      for (const { source, sigmaMeters, correctionMeters } of ranges)
        expect([source, sigmaMeters < 0.3, Math.abs(correctionMeters) < 3]).toEqual(["ssr", true, true]);
    }
    const capture = fileFromPath(sharedPath("data", "ssr-2026-142", "input", "igsrts_ssr.rtcm3"));
    await expect(service.operator.upload(capture, { kind: "products" })).rejects.toThrow(
      /give its date as captureDate/,
    );
  });
});
