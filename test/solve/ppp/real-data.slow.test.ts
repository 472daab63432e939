import { afterAll, beforeAll, expect, test } from "vitest";
import {
  clockScatterNs,
  fromHour,
  PHONE,
  positionErrors,
  solveFile,
  trueMarkerM,
} from "../../../scripts/figures/positions.ts";
import { distanceM } from "../../../src/gnss/frames.ts";
import { parseTime } from "../../../src/gnss/parse.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { loadProducts } from "../../../src/node/solve/inputs.ts";
import { replayedDay } from "../../support/replays.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { slantwise } from "../command.ts";

const data = (...parts) => sharedPath("data", ...parts);

describeShared("PPP from files", () => {
  const products = [data("clock-2011-283/reference")];

  test("BRUS's clock is within 0.1 ns of the IGS's", async () => {
    const position = trueMarkerM("clock-2011-283", "BRUS");
    const fixes = await solveFile(data("clock-2011-283/rover"), { products, mode: "fixed", position });
    const truth = (await loadProducts({ products })).stationClocks.get("BRUS");
    const sampled = fromHour(fixes, 2).filter(({ time }) => time % 300 === 0);
    const { deviation, count } = summarise(sampled.map(({ time, clockNs }) => clockNs - 1e9 * truth.biasAtS(time)));
    expect(count).toBeGreaterThan(260);
    expect(deviation).toBeLessThan(0.1);
  });

  test("--position solve finds its marker to 5 cm, and PPP points out that the header's is off", async () => {
    const args = ["timing", data("clock-2011-283/rover"), "--to", "2011-10-10T08:00Z", "--products", ...products];
    const [row] = (await slantwise(...args, "--iono", "dual", "--position", "solve", "--csv")).rows;
    expect(distanceM(row, trueMarkerM("clock-2011-283", "BRUS"))).toBeLessThan(0.05);
    expect((await slantwise(...args, "--solver", "ppp")).err).toMatch(/the data put the marker 0\.\d m away/);
  });

  test.each([
    ["AIRA", "ssr-2026-142", 0.25, ["input", "reference"]],
    ["UCR", "ssr-2021-052", 0.45, ["input"]],
  ])("%s, static on recorded SSR", async (station, day, mostM, folders) => {
    const paths = folders.map((folder) => data(day, folder));
    const { rows } = await slantwise(
      "position",
      data(day, "rover"),
      "--mode",
      "static",
      "--csv",
      "--products",
      ...paths,
    );
    expect(rows.at(-1).orbits).toBe("corrected");
    expect(distanceM(rows.at(-1), trueMarkerM(day, station))).toBeLessThan(mostM);
  });

  test("a phone without phase beats its own fix of 4.7 m and 5.5 m", async () => {
    const fixes = await solveFile(PHONE.log, { products: [PHONE.navigation] });
    const { horizontalM, verticalM, within2Sigma } = positionErrors(fixes, PHONE.truthM);
    expect(fixes).toHaveLength(223);
    expect([horizontalM < 4.7, verticalM < 5.5, within2Sigma > 0.85]).toEqual([true, true, true]);
  });

  test("a u-blox whose code drifts from its phase ends near the receiver's own fix", async () => {
    const { rows } = await slantwise(
      "position",
      sharedPath("formats/ubx/16dBatt_no_interference_coldstart.ubx.gz"),
      "--csv",
    );
    expect(rows.length).toBeGreaterThan(550);
    expect(Math.abs(rows.at(-1).height - 363.3)).toBeLessThan(2 * rows.at(-1).sigmaVerticalM);
    expect(Math.abs(rows.at(-1).lat - 47.251342)).toBeLessThan(5e-5);
  });

  test("a fading signal leaves no wrong position without an alarm", async () => {
    const [log, navigation] = ["obs", "nav"].map((ending) => sharedPath(`field/01-weak-signal.${ending}`));
    const fixes = await solveFile(log, { products: [navigation], iono: "none", systems: ["G", "E"] });
    const excess = fixes.map(
      ({ markerM, sigmaM }) => distanceM(markerM, fixes[0].markerM) - 5 * Math.hypot(...Object.values(sigmaM)),
    );
    expect(fixes.length).toBeGreaterThan(10);
    expect(Math.max(...excess)).toBeLessThan(30);
  });
});

describeShared("BRUX on one frequency, from a replayed service alone", () => {
  const rover = data("europe-2020-303/rover");
  const to = parseTime("2020-10-29T09:00 GPS");
  let [service, served, truthM] = [];
  beforeAll(async () => {
    service = await replayedDay("europe-2020-303");
    served = { server: service.url, ranges: true, from: parseTime("2020-10-29T03:00 GPS"), to };
    truthM = trueMarkerM("europe-2020-303", "BRUX");
  });
  afterAll(() => service?.close());

  test("moving PPP is within 0.38 m, with honest sigmas, and beats the code", async () => {
    const ppp = positionErrors(fromHour(await solveFile(rover, served), 4), truthM);
    const code = positionErrors(await solveFile(rover, { ...served, solver: "code", smooth: false }), truthM);
    expect(ppp.rmsM).toBeLessThan(Math.min(0.38, code.rmsM));
    expect(code.rmsM).toBeLessThan(0.65);
    expect(Math.min(ppp.within2Sigma, code.within2Sigma)).toBeGreaterThan(0.85);
  });

  test("the fixed clock is within 0.25 ns of a line", async () => {
    const fixes = await solveFile(rover, { ...served, mode: "fixed", position: truthM });
    expect(clockScatterNs(fromHour(fixes, 4))).toBeLessThan(0.25);
  });
});
