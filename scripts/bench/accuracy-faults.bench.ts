// Faults that a station shows by itself, put into the station nearest to a withheld one, on a sparse and a dense day.
import { summarise } from "../../src/gnss/statistics.ts";
import { addSeconds, type GpsTime } from "../../src/gnss/time.ts";
import { loadKernels } from "../../src/node/kernels.ts";
import type { ObservationBatch } from "../../src/observations/batch.ts";
import { EUROPE_CENTRE } from "../../src/simulator/network.ts";
import { Tomography } from "../../src/tomography/filter.ts";
import type { Kernels } from "../../src/tomography/kernels.ts";
import type { Trial } from "../../src/tomography/validation/scores.ts";
import { LEVELLING_SIGMA_TECU } from "../../src/tomography/validation/truth.ts";
import { OWN_FAULTS } from "../../test/tomography/station-faults.ts";
import { stepEpochs } from "../simulated-network.ts";
import { type RealDay, readDay, trialsOf } from "./accuracy/in-process.ts";
import { hasRealDays } from "./accuracy/real-days.ts";
import type { Figure } from "./figure.ts";

interface Run {
  readonly trials: Trial[];
  /** The faulty station's quarantine: when it began, and in how many later steps it was lifted. */
  readonly namedMin: number;
  readonly readmitted: number;
  readonly othersQuarantined: number;
}

const DAYS = [
  ["europe-2020-303", "BRST"],
  ["europe-2018-308", "REDU"],
];
/** Before dawn, when TEC changes least and a swap is hardest to find. */
const START_HOUR = 3;
const [SOUND_STEPS, FAULTY_STEPS] = [18, 14];

function follow(filter: Tomography, day: RealDay, batches: ObservationBatch[], onset: GpsTime, faulty: string): Run {
  const trials: Trial[] = [];
  const quarantined = stepEpochs(onset, FAULTY_STEPS).map((epoch) => {
    const { stations } = filter.step(epoch, batches, day.products);
    trials.push(...trialsOf(filter, day, [0])[0]);
    return stations.filter(({ state }) => state === "quarantined").map(({ station }) => station);
  });
  const first = quarantined.findIndex((names) => names.includes(faulty));
  return {
    trials,
    namedMin: first < 0 ? Number.POSITIVE_INFINITY : 5 * (first + 1),
    readmitted: quarantined.slice(first).filter((names) => !names.includes(faulty)).length,
    othersQuarantined: new Set(quarantined.flat().filter((name) => name !== faulty)).size,
  };
}

async function figuresOf(name: string, faulty: string, kernels: Kernels): Promise<Figure[]> {
  const day = await readDay(name, "BRUX");
  const start = addSeconds(day.midnight, START_HOUR * 3600);
  const warm = new Tomography(EUROPE_CENTRE, kernels);
  for (const epoch of stepEpochs(start, SOUND_STEPS)) warm.step(epoch, day.batches, day.products);
  const [onset, saved] = [warm.epoch as GpsTime, Array.from(warm.checkpoint().chunks, (chunk) => chunk.slice())];
  const sound = follow(warm, day, [...day.batches], onset, faulty);
  // The rover's own bias comes from the sound run, so that a wrong level counts as error.
  const biasTecu = summarise(sound.trials.map(({ errorTecu }) => errorTecu)).mean;
  const within = ({ trials }: Run): number =>
    trials.filter(
      ({ errorTecu, sigmaTecu }) => Math.abs(errorTecu - biasTecu) <= 2 * Math.hypot(sigmaTecu, LEVELLING_SIGMA_TECU),
    ).length / trials.length;
  const figures: Figure[] = [{ name: `${name}, sound: within 2 sigma`, value: within(sound), unit: "", atLeast: 0.9 }];
  for (const [fault, [spoil]] of Object.entries(OWN_FAULTS)) {
    const batches = day.batches.map((batch) => (batch.station === faulty ? spoil({ batch, onset }) : batch));
    for (const when of ["mid-run", "from the start"]) {
      const filter =
        when === "mid-run" ? await Tomography.restore(saved, kernels) : new Tomography(EUROPE_CENTRE, kernels);
      const run = follow(filter, day, batches, onset, faulty);
      figures.push(
        { name: `  ${faulty}, ${fault}, ${when}: named after`, value: run.namedMin, unit: "min", atMost: 15 },
        { name: "    within 2 sigma", value: within(run), unit: "", atLeast: 0.9 },
        { name: "    wrong decisions", value: run.readmitted + run.othersQuarantined, unit: "", atMost: 0 },
      );
    }
  }
  return figures;
}

export async function run(): Promise<Figure[]> {
  const kernels = await loadKernels();
  const figures: Figure[] = [];
  for (const [day, faulty] of hasRealDays() ? DAYS : []) figures.push(...(await figuresOf(day, faulty, kernels)));
  return figures;
}
