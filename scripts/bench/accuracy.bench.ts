// Each European day through `serve --data`, scored at stations that the service never saw.
import { sharedPath } from "../shared-data.ts";
import { hasRealDays, replay, stationFigures, type Usual } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";
import { score } from "./score.ts";

/** The usual errors, in TECU: dSTEC when fresh and when an hour old, and slant when fresh. */
type Errors = readonly [fresh: Usual, hourOld: Usual, slant?: Usual];

/** By day, and by the name of the withheld station's file. */
const DAYS: Readonly<Record<string, Readonly<Record<string, Errors>>>> = {
  "europe-2020-303": { rays: [0.38, 1.1, 0.76] },
  "europe-2020-001": { rays: [0.28, 0.63, 1.05] },
  "europe-2025-290": { rays: [0.74, 2.28, 1.19] },
  "netherlands-2021-001": { rays: [0.24, 0.92, 0.95] },
  // Its satellites' biases are unknown, so only dSTEC means anything.
  "europe-2018-308": { BRUX: [0.27, [1.38, 1.3]], GRAZ: [0.35, [1.34, 1.3]] },
};

async function dayFigures(url: string, day: string): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [rays, [fresh, hourOld, slant]] of Object.entries(DAYS[day])) {
    const [label, scores] = [rays === "rays" ? day : `${day} ${rays}`, await score(url, day, rays)];
    const bounds = { age0: { dstecTecu: fresh, slantTecu: slant }, age60: { dstecTecu: hourOld } };
    const share = { name: `${label} from tomography`, value: scores.age0.fromTomography, unit: "", atLeast: 0.98 };
    figures.push(...stationFigures(label, scores, bounds, 0.45), share);
  }
  return figures;
}

export async function run(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const day of hasRealDays() ? Object.keys(DAYS) : []) {
    figures.push(...(await replay(sharedPath("data", day, "input"), "europe", (url) => dayFigures(url, day))));
  }
  return figures;
}
