// A withheld station as a single-frequency user: GPS C/A code, no smoothing, a 10° mask and weights of sin² elevation.
import { readFileSync } from "node:fs";
import { decodeGrid } from "../../../src/corrections/grid/blob.ts";
import type { Grid } from "../../../src/corrections/grid/grid.ts";
import { GridIonosphere } from "../../../src/corrections/grid/grid-ionosphere.ts";
import { GridRanges } from "../../../src/corrections/grid/grid-ranges.ts";
import { readObservations } from "../../../src/formats/observations.ts";
import { openFile } from "../../../src/formats/open.ts";
import { L1_HZ, metersPerTecu, NS_PER_METER, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../../../src/gnss/constants.ts";
import { Site } from "../../../src/gnss/frames.ts";
import { fitLinear } from "../../../src/gnss/least-squares.ts";
import { broadcastRanging } from "../../../src/gnss/model/broadcast-ranging.ts";
import { modelledRangeM, ObservationModel, type RangeTerms } from "../../../src/gnss/model/observation-model.ts";
import { transmissionOf } from "../../../src/gnss/model/satellite.ts";
import { BroadcastOrbits } from "../../../src/gnss/orbits/broadcast-orbits.ts";
import { summarise } from "../../../src/gnss/statistics.ts";
import { DAY_S, type GpsTime } from "../../../src/gnss/time.ts";
import { fileFromPath, listFiles } from "../../../src/node/files.ts";
import { sharedPath } from "../../shared-data.ts";
import type { Day } from "./day.ts";

interface Ray {
  readonly id: string;
  readonly issue: number;
  readonly terms: RangeTerms;
  /** The code less the broadcast model and the served delay, for each of `AGES_S`. */
  readonly residualsM: readonly number[];
}

export interface Rover {
  readonly site: Site;
  readonly epochs: readonly { readonly time: GpsTime; readonly rays: readonly Ray[] }[];
}

export const AGES_S = [0, 3600];
export const FROM_S = 3 * 3600;
/** Every third epoch, which meets every age within a step. */
const EVERY_S = 90;

/** Looks up what `make` gives for the newest step at a time, and keeps it. */
export function byStep<Input, Made>(steps: Map<number, Input>, make: (input: Input) => Made): (time: number) => Made {
  const made = new Map<number, Made>();
  return (time) => {
    const epoch = Math.floor(time / 300) * 300;
    if (!made.has(epoch)) made.set(epoch, make(steps.get(epoch) as Input));
    return made.get(epoch) as Made;
  };
}

export async function readRover(
  name: string,
  station: string,
  day: Day,
  images: Map<number, Uint8Array>,
): Promise<Rover> {
  const rows = readFileSync(sharedPath("data", "positions.tsv"), "utf8").split("\n");
  const [x, y, z] = (rows.find((row) => row.startsWith(`${name}\t${station}`)) ?? "").split("\t").slice(2).map(Number);
  const path = listFiles([sharedPath("data", name, "rover")]).find((each) => each.includes(station)) as string;
  const orbits = new BroadcastOrbits(day.products.ephemerides);
  const ionosphereAt = byStep(images, (blob) => new GridIonosphere(decodeGrid(blob)));
  const wanted = (system: string, type: string): boolean => system === "G" && type === "C1C";
  const epochs: Rover["epochs"][number][] = [];
  let site = Site.fromEcef({ x, y, z });
  for await (const chunk of readObservations(await openFile(fileFromPath(path), () => {}), () => {}, { wanted })) {
    for (const { time, satellites, station: info } of chunk) {
      if (time < day.midnight + FROM_S || time % EVERY_S !== 0) continue;
      site = Site.fromEcef(Site.fromEcef({ x, y, z }).pointAt(info.antennaOffsetM));
      const model = new ObservationModel(site, time, { precise: true });
      const rays = satellites.flatMap(({ id, values: { 0: codeM } }): Ray[] => {
        const state = codeM > 0 ? transmissionOf(broadcastRanging(orbits), id, codeM, time) : null;
        const ephemeris = state && orbits.ephemerisByIssue(id, state.issue as number, time);
        const terms = state && model.terms(state);
        if (!ephemeris || !terms || terms.elevationRad < 10 * RAD_PER_DEG) return [];
        const restM = codeM - modelledRangeM(terms) - ephemeris.groupDelayS * SPEED_OF_LIGHT_M_S;
        const delayM = (ageS: number): number =>
          ionosphereAt(time - ageS).slant(site, terms, time).tecu * metersPerTecu(L1_HZ);
        return [{ id, issue: ephemeris.issue, terms, residualsM: AGES_S.map((ageS) => restM - delayM(ageS)) }];
      });
      epochs.push({ time, rays });
    }
  }
  return { site, epochs };
}

export interface Score {
  readonly rmsM: number;
  /** The share of rays that had a correction. */
  readonly share: number;
  /** Of the clock at the true position: its scatter about a line, and its mean. */
  readonly scatterNs: number;
  readonly meanNs: number;
}

/** Like an ordinary receiver, it models no tide unless told to. */
export function scoreRover(
  { site, epochs }: Rover,
  grids: Map<number, Grid> | null,
  age: number,
  tides = false,
): Score {
  const rangesAt = grids && byStep(grids, (grid) => new GridRanges(grid));
  const corrected: number[] = [];
  const fixes = epochs.flatMap(({ time, rays }) => {
    const valuesM = rays.map(({ id, issue, terms, residualsM }) => {
      const range = rangesAt?.(time - AGES_S[age]).correction(id, site, time, { issue });
      corrected.push(range ? 1 : 0);
      return residualsM[age] + (tides ? 0 : terms.tideM + terms.gravitationalM) - (range?.correctionMeters ?? 0);
    });
    const weights = rays.map(({ terms }) => Math.sin(terms.elevationRad) ** 2);
    const rows = rays.map(({ terms: { lineOfSight: to } }) => [to.x, to.y, to.z, 1]);
    const fix = rays.length > 4 ? fitLinear(rows, valuesM, weights) : null;
    const clock = fitLinear(
      rays.map(() => [1]),
      valuesM,
      weights,
    );
    if (!fix || !clock) return [];
    const line = [1, (time - epochs[0].time) / DAY_S];
    return [{ line, errorM: Math.hypot(...fix.unknowns.slice(0, 3)), clockNs: clock.unknowns[0] * NS_PER_METER }];
  });
  const clocksNs = fixes.map(({ clockNs }) => clockNs);
  const [offset, slope] =
    fitLinear(
      fixes.map(({ line }) => line),
      clocksNs,
      fixes.map(() => 1),
    )?.unknowns ?? [];
  return {
    rmsM: summarise(fixes.map(({ errorM }) => errorM)).rms,
    share: summarise(corrected).mean,
    scatterNs: summarise(fixes.map(({ line, clockNs }) => clockNs - offset - slope * line[1])).rms,
    meanNs: summarise(clocksNs).mean,
  };
}
