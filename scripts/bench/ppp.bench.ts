// PPP without a service: on final products, on recorded SSR, on a phone's log and on a simulated drive.
import { existsSync } from "node:fs";
import { distanceM, type Ecef } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { loadProducts } from "../../src/node/solve/inputs.ts";
import { driveTrial } from "../figures/drive.ts";
import { fromHour, PHONE, positionErrors, type RunSettings, solveFile, trueMarkerM } from "../figures/positions.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

/** The step of the IGS's station clock. Between its values, the receiver's own noise is not in it. */
const IGS_STEP_S = 300;

async function clockFigures(): Promise<Figure[]> {
  const products = [sharedPath("data/clock-2011-283/reference")];
  const truth = (await loadProducts({ products })).stationClocks.get("BRUS");
  const settings = { products, mode: "fixed", position: trueMarkerM("clock-2011-283", "BRUS") } as const;
  const figures: Figure[] = [];
  for (const [iono, atMost, goal] of [
    ["dual", 0.08, 0.1],
    ["ionex", 0.25, 0.4],
  ] as const) {
    const fixes = fromHour(await solveFile(sharedPath("data/clock-2011-283/rover"), { ...settings, iono }), 2);
    const deviationNs = (stepS: number): number =>
      summarise(
        fixes
          .filter(({ time }) => time % stepS === 0)
          .map(({ time, clockNs }) => clockNs - 1e9 * (truth?.biasAtS(time) ?? Number.NaN)),
      ).deviation;
    figures.push(
      {
        name: `BRUS, ${iono}: clock against the IGS's values, σ`,
        value: deviationNs(IGS_STEP_S),
        unit: "ns",
        atMost,
        goal,
      },
      { name: "the same every 30 s, against their interpolation", value: deviationNs(30), unit: "ns" },
    );
  }
  return figures;
}

async function endErrorM(day: string, station: string, settings: RunSettings): Promise<number> {
  const products = ["input", "reference"].map((folder) => sharedPath("data", day, folder)).filter(existsSync);
  const fixes = await solveFile(sharedPath("data", day, "rover"), {
    products,
    iono: "dual",
    isStatic: true,
    ...settings,
  });
  return distanceM(fixes[fixes.length - 1].markerM, trueMarkerM(day, station) as Ecef);
}

async function staticFigures(): Promise<Figure[]> {
  const runs: [name: string, day: string, settings: RunSettings, atMost: number, goal?: number][] = [
    ["BRUS, final products, a day", "clock-2011-283", {}, 0.04],
    ["AIRA, SSR, 40 minutes", "ssr-2026-142", { systems: ["G", "E"] }, 0.15, 0.25],
    ["AIRA, the same on GPS alone", "ssr-2026-142", {}, 0.2, 0.25],
    ["UCR, SSR, 75 minutes", "ssr-2021-052", {}, 0.2, 0.45],
    ["UCR, the same on one frequency, with Klobuchar", "ssr-2021-052", { iono: "klobuchar" }, 0.6],
  ];
  const figures: Figure[] = [];
  for (const [name, day, settings, atMost, goal] of runs) {
    const value = await endErrorM(day, name.split(",")[0], settings);
    figures.push({ name: `${name}: static error at the end`, value, unit: "m", atMost, goal });
  }
  return figures;
}

async function phoneFigures(): Promise<Figure[]> {
  const errors = positionErrors(await solveFile(PHONE.log, { products: [PHONE.navigation] }), PHONE.truthM);
  return [
    { name: "a phone without phase: horizontal RMS", value: errors.horizontalM, unit: "m", atMost: 3, goal: 4.7 },
    { name: "the same, vertical", value: errors.verticalM, unit: "m", atMost: 5.5, goal: 8 },
  ];
}

function driveFigures(): Figure[] {
  return [false, true].flatMap((isPhone) => {
    const { rmsM, lagS } = driveTrial(600, isPhone);
    const name = `simulated drive, ${isPhone ? "a phone without phase" : "with phase"}`;
    return [
      { name: `${name}: 3-D RMS`, value: rmsM, unit: "m", atMost: isPhone ? 3 : 0.6 },
      { name: `${name}: lag`, value: Math.abs(lagS), unit: "s", atMost: isPhone ? 0.05 : 0.002 },
    ];
  });
}

export async function run(): Promise<Figure[]> {
  if (!existsSync(sharedPath("data"))) {
    console.log("  only the simulated drive: the rest needs the real data");
    return driveFigures();
  }
  return [...(await clockFigures()), ...(await staticFigures()), ...(await phoneFigures()), ...driveFigures()];
}
