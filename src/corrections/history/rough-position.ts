import type { InputFile } from "../../formats/io/source.ts";
import { readObservations } from "../../formats/observations.ts";
import { openFile } from "../../formats/open.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import { addSeconds } from "../../gnss/time.ts";
import { type RangeEpoch, solvePosition } from "../../observations/station-position.ts";
import { GridOrbits } from "../grid/grid-orbits.ts";
import { blendFrom, type GridSource } from "./grid-source.ts";

const SPAN_S = 600;
/** Ten kilometres change a delay by a few millimetres. */
const WORST_SIGMA_M = 10_000;

export function rangesOf({ time, satellites }: ObservationEpoch): RangeEpoch {
  const samples = satellites.map(({ id, values }) => ({
    id,
    rangeM: Array.from(values).find(Number.isFinite) ?? 0,
    codeTecu: 0,
  }));
  return { time, samples: samples.filter(({ rangeM }) => rangeM > 0) };
}

/** A RINEX file's position: its header's, else one solved from its first ranges with the grids' orbits. */
export async function roughPosition(file: InputFile, gridAt: GridSource): Promise<Ecef | null> {
  // Whoever goes on to read the whole file reports its damage.
  const ignore = (): void => {};
  const opened = await openFile(file, ignore);
  const epochs: RangeEpoch[] = [];
  for await (const batch of readObservations(opened, ignore, { wanted: (_, type) => type[0] === "C" })) {
    if (batch[0].station.positionM) return batch[0].station.positionM;
    epochs.push(...batch.map(rangesOf));
    if (epochs[epochs.length - 1].time - epochs[0].time >= SPAN_S) break;
  }
  if (epochs.length === 0) return null;
  // Any region's orbits will do.
  const end = addSeconds(epochs[0].time, SPAN_S);
  const grid = (await gridAt(end)) ?? (await blendFrom(gridAt, end))?.grid;
  if (!grid) return null;
  const orbits =
    grid.ephemerides.length > 0 ? orbitsOf({ ephemerides: grid.ephemerides, orbitSamples: [] }) : new GridOrbits(grid);
  const fix = solvePosition(
    epochs.filter(({ time }) => time - epochs[0].time <= SPAN_S),
    orbits,
    null,
  );
  return fix && fix.sigmaM < WORST_SIGMA_M ? fix.positionM : null;
}
