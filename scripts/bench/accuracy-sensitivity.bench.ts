// Which tuned values matter: the largest change in any score when one is doubled or halved, or its mechanism removed.
// Each run is eight hours of GPS at ten-minute steps, from a cold start, so values that act over days show too little.
import type { Place } from "../../src/gnss/frames.ts";
import { addSeconds } from "../../src/gnss/time.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import type { Kernels } from "../../src/tomography/kernels.ts";
import { withValue } from "../../src/tomography/tuning/settings.ts";
import { DEFAULT_TUNING, type Tuning } from "../../src/tomography/tuning/tuning.ts";
import { score, type Trial } from "../../src/tomography/validation/scores.ts";
import { type RealDay, readDay, trialsOf } from "./accuracy/in-process.ts";
import { hasRealDays, WORLD_DAY } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";

interface Case {
  readonly rover: string;
  readonly day: RealDay;
  readonly centre: Place;
  readonly fromHour: number;
}

const [STEP_S, STEPS, WARM_UP_STEPS] = [600, 48, 14];
const EUROPE = { latDeg: 50, lonDeg: 15 };
const TROPICAL_STATIONS = ["ABMF", "AREQ", "BELE", "BOGT", "BRAZ"];

/** The values to scale, by factor. A factor of 0 removes a mechanism. */
// biome-ignore format: a table
const VARIANTS: readonly (readonly [factor: number, paths: readonly string[]])[] = [
  [2, [
    "maskDeg", "lowDeg", "phaseNoiseTecu", "arcWalkTecu", "codeNoiseTecu", "arcBiasTecu", "plasmasphereShare",
    "fields.diurnal.sigmaTecu", "fields.large.sigmaTecu", "fields.large.lengthM", "fields.large.decayS",
    "fields.medium.sigmaTecu", "fields.medium.lengthM", "fields.medium.decayS", "fields.plasmasphere.sigmaTecu",
    "fields.height.sigmaTecu", "fields.fine.lengthM", "fields.fine.decayS", "forecast.firstErrorTecu",
    "sigma.levelTecu", "sigma.crestShare", "sigma.errorFactor", "residuals.lengthM", "residuals.nugget",
  ]],
  [0.5, ["mapWeight", "coverage.fullM", "outliers.noiseSigmas"]],
  [0, [
    "caBiasTecu", "receiverWalkTecu", "satelliteWalkTecu", "adaptation.noiseRate",
    "fields.map.sigmaTecu", "fields.sunlight.sigmaTecu", "fields.topside.sigmaTecu", "forecast.trendWeight",
    "map.tropicalShare", "residuals.deferredShare", "stationError.noiseShare",
  ]],
];

async function caseOf(day: string, rover: string, centre: Place, fromHour: number, stations?: string[]): Promise<Case> {
  const whole = await readDay(day, rover, stations);
  const batches = whole.batches.map((batch) => ({
    ...batch,
    epochs: batch.epochs.map(({ time, samples }) => ({ time, samples: samples.filter(({ id }) => id[0] === "G") })),
  }));
  return { rover, day: { ...whole, batches }, centre, fromHour };
}

function scoresOf({ rover, day, centre, fromHour }: Case, tuning: Tuning, kernels: Kernels): [string, number][] {
  const filter = new Tomography(centre, kernels, tuning);
  const trials: Trial[][] = [[], []];
  for (let step = 1; step <= STEPS; step++) {
    filter.step(addSeconds(day.midnight, fromHour * 3600 + step * STEP_S), day.batches, day.products);
    if (step < WARM_UP_STEPS || step % 2) continue;
    for (const [age, own] of trialsOf(filter, day, [0, 3600]).entries()) trials[age].push(...own);
  }
  const [fresh, hourOld] = trials.map((own) => score(own));
  return [
    [`${rover} dSTEC`, fresh.dstecTecu],
    [`${rover} slant`, fresh.slantTecu],
    [`${rover} RMS z`, fresh.rmsZ],
    [`${rover} hour-old dSTEC`, hourOld.dstecTecu],
  ];
}

export async function run(): Promise<Figure[]> {
  if (!hasRealDays()) return [];
  const kernels = await loadKernels();
  const cases = [
    await caseOf("europe-2020-303", "BRUX", EUROPE, 4),
    await caseOf("europe-2025-290", "IENG", EUROPE, 10),
    await caseOf(WORLD_DAY, "BOAV", { latDeg: -17, lonDeg: -60 }, 14, TROPICAL_STATIONS),
  ];
  const allScores = (tuning: Tuning): [string, number][] => cases.flatMap((each) => scoresOf(each, tuning, kernels));
  const usual = allScores(DEFAULT_TUNING);
  const figures = VARIANTS.flatMap(([factor, paths]) =>
    paths.map((path): Figure => {
      const scores = allScores(withValue(DEFAULT_TUNING, path, (value) => factor * value));
      const changes = scores.map(([name, value], i) => ({ name, value: 100 * (value / usual[i][1] - 1) }));
      // The run is long, so each result is shown as it comes.
      console.error(`  ${path} × ${factor}: ${changes.map(({ value }) => value.toFixed(1)).join(" ")}`);
      const { name, value } = changes.reduce((a, b) => (Math.abs(b.value) > Math.abs(a.value) ? b : a));
      return { name: `${path} × ${factor}: ${name}`, value, unit: "%" };
    }),
  );
  return figures.sort((a, b) => Math.abs(b.value) - Math.abs(a.value));
}
