// The spells of input over which the builder's benchmarks measure.
import { addSeconds, type GpsTime, gpsFromCalendar } from "../../src/gnss/time.ts";
import type { Simulation } from "../../src/simulator/simulation.ts";
import { postOf } from "../../test/workers/builder/support/simulated-archive.ts";
import { measure, type Rig, tick, type Usage } from "./builder-rig.ts";

/** On the day of the real navigation file that the memory benchmark reads. */
const START = gpsFromCalendar({ year: 2023, month: 3, day: 12, hour: 10, minute: 0, second: 0 });
export const STREAMED_MINUTES = 5;

export const at = (minutes: number): GpsTime => addSeconds(START, 60 * minutes);

/** The twelve ticks of an hour, of which the last finds the hour's files. */
export function hourOfFiles(rig: Rig, hour: number): Promise<Usage> {
  return measure(rig, async () => {
    for (let minutes = 60 * hour + 10; minutes <= 60 * hour + 65; minutes += 5) await tick(rig, at(minutes));
  });
}

/** A post every 30 s, as a reader of streams sends them, and the cron beside them. */
export function minutesOfStreams(rig: Rig, simulation: Simulation, from: number): Promise<Usage> {
  const { service } = rig;
  return measure(rig, async () => {
    for (let minutes = from + 0.5; minutes <= from + STREAMED_MINUTES; minutes += 0.5) {
      await service.setClock(addSeconds(at(minutes), 5));
      await service.operator.call("POST", "/v1/batches", {}, [postOf(simulation, at(minutes - 0.5), at(minutes))]);
      if (minutes % 1 === 0) await service.drainAll();
      if (minutes % 5 === 0) await tick(rig, at(minutes + 0.5));
    }
  });
}
