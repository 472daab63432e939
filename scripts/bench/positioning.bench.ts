// Positions and clocks at withheld stations, from a replayed service alone.
import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { Ecef } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import {
  clockScatterNs,
  fromHour,
  positionErrors,
  type RunSettings,
  solveFile,
  trueMarkerM,
} from "../figures/positions.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

/** For each rover, the bounds of the 3-D RMS by PPP and by code, fresh and hour-old, and the goal for fresh PPP. */
const DAYS: Readonly<Record<string, Record<string, readonly [number, number, number, number, number?]>>> = {
  "europe-2020-001": { BRUX: [0.22, 0.5, 0.63, 0.83, 0.3] },
  "europe-2020-303": { BRUX: [0.23, 0.55, 0.67, 0.91, 0.38] },
  "world-2020-002": {
    BREW: [0.28, 0.52, 0.76, 0.94, 0.35],
    BOAV: [0.32, 0.44, 1.21, 1.36, 0.4],
    ANMG: [0.45, 0.52, 1.01, 1.19],
    ATRU: [0.32, 0.48, 0.95, 1.06],
  },
};
/** The world's second day has no broadcast file. */
const isSecondDay = (path: string): boolean => basename(path).includes("_2020002");
const RESTART = { everyS: 3600, afterS: 600 };

async function clockFigures(
  name: string,
  rover: string,
  served: RunSettings,
  truthM: Ecef,
  day: string,
): Promise<Figure[]> {
  const fixed = { ...served, mode: "fixed", position: truthM } as const;
  const ppp = fromHour(await solveFile(rover, fixed), 4);
  const hourOld = fromHour(await solveFile(rover, { ...fixed, age: 60 }), 4);
  const code = fromHour(await solveFile(rover, { ...fixed, solver: "code", smooth: false }), 3);
  const products = [sharedPath("data", day, "input")];
  const plain = fromHour(
    await solveFile(rover, {
      ...fixed,
      solver: "code",
      smooth: false,
      ranges: undefined,
      iono: "tomography",
      products,
      orbits: "broadcast",
    }),
    3,
  );
  const [meanNs, plainMeanNs] = [code, plain].map((fixes) => summarise(fixes.map(({ clockNs }) => clockNs)).mean);
  const restarted = fromHour(await solveFile(rover, { ...served, restartS: RESTART.everyS }), 4);
  const settled = restarted.filter(({ time }) => time % RESTART.everyS === RESTART.afterS);
  const { horizontalM } = positionErrors(settled, truthM);
  return [
    { name: `${name}: horizontal, 10 minutes after a start`, value: horizontalM, unit: "m", atMost: 0.25, goal: 0.28 },
    { name: `${name}: PPP clock about a line`, value: clockScatterNs(ppp), unit: "ns", atMost: 0.26, goal: 0.25 },
    { name: `${name}: the same, hour-old`, value: clockScatterNs(hourOld), unit: "ns", atMost: 0.5 },
    { name: `${name}: code clock about a line`, value: clockScatterNs(code), unit: "ns", atMost: 0.45 },
    { name: `${name}: the same without ranges`, value: clockScatterNs(plain), unit: "ns" },
    { name: `${name}: change of its mean by ranges`, value: Math.abs(meanNs - plainMeanNs), unit: "ns", atMost: 1 },
  ];
}

async function roverFigures(day: string, station: string, server: string): Promise<Figure[]> {
  const rover = listFiles([sharedPath("data", day, "rover")]).find(
    (path) => basename(path).startsWith(station) && !isSecondDay(path),
  ) as string;
  const served = { server, ranges: true };
  // Without a published position, a day of static PPP on two frequencies stands in.
  const truthM =
    trueMarkerM(day, station) ?? (await solveFile(rover, { ...served, iono: "dual", isStatic: true })).at(-1)?.markerM;
  if (!truthM) throw new Error(`${station} has no position`);
  const name = `${day} ${station}`;
  const bounds = DAYS[day][station];
  const figures: Figure[] = [];
  for (const [at, [solver, age]] of (
    [
      ["ppp", 0],
      ["ppp", 60],
      ["code", 0],
      ["code", 60],
    ] as const
  ).entries()) {
    const fixes = fromHour(await solveFile(rover, { ...served, solver, age, smooth: false }), solver === "ppp" ? 4 : 3);
    const { rmsM, within2Sigma } = positionErrors(fixes, truthM);
    const label = `${name}: ${solver}, ${age ? "hour-old" : "fresh"}`;
    figures.push(
      { name: `${label}, 3-D RMS`, value: rmsM, unit: "m", atMost: bounds[at], goal: at === 0 ? bounds[4] : undefined },
      { name: `${label}, within 2σ`, value: 100 * within2Sigma, unit: "%", atLeast: 85 },
    );
  }
  return station === "BRUX" ? [...figures, ...(await clockFigures(name, rover, served, truthM, day))] : figures;
}

export async function dayFigures(day: string): Promise<Figure[]> {
  const service = await startService({ mode: "replay", region: day.startsWith("world") ? "world" : "europe" });
  try {
    const inputs = listFiles([sharedPath("data", day, "input")]).filter((path) => !isSecondDay(path));
    await replay(service, inputs, { quiet: true, onProblem: () => {} });
    const figures: Figure[] = [];
    for (const station of Object.keys(DAYS[day])) figures.push(...(await roverFigures(day, station, service.url)));
    return figures;
  } finally {
    await service.close();
  }
}

export async function run(): Promise<Figure[]> {
  if (!existsSync(sharedPath("data"))) {
    console.log("  nothing measured: it needs the real data");
    return [];
  }
  const figures: Figure[] = [];
  for (const day of Object.keys(DAYS)) figures.push(...(await dayFigures(day)));
  return figures;
}
