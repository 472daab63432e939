import { SlantwiseError } from "../../errors.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { type Explanation, explain } from "../../solve/ppp/explain.ts";
import { PppSolver } from "../../solve/ppp/solver.ts";
import type { ClockEpoch } from "../../solve/solver.ts";
import { type EpochInput, type StationRun, solveStation } from "./station-run.ts";

/** One satellite's terms at the first epoch from `at` on that uses it or, with no `at`, at the last. */
export async function explainSatellite(run: StationRun, id: SatelliteId, at?: GpsTime): Promise<Explanation> {
  let found: { fix: ClockEpoch; input: EpochInput } | undefined;
  await solveStation(run, (fix, input) => {
    const isWanted = at === undefined || (!found && fix.time >= at - 0.01);
    if (isWanted && !fix.alarm && fix.satellites.some((each) => each.id === id)) found = { fix, input };
  });
  const when = at === undefined ? "at any epoch" : `at or after ${formatUtc(at)}`;
  const unused = new SlantwiseError("missing-data", `${id} is not used ${when}: see --systems, --mask and --at`);
  if (!found) throw unused;
  const { fix, input } = found;
  const orbits = run.options.orbits ?? (fix.orbits === "corrected" ? undefined : fix.orbits);
  const measurement = new PppSolver(run.products, { ...run.options, orbits })
    .model(input.epoch, input.ionosphere, input.satellites, fix.markerM)
    .find(({ signal }) => signal.id === id);
  if (!measurement) throw unused;
  const estimates = { ...fix.satellites.find((each) => each.id === id), ...fix };
  const { heading, rows } = explain(measurement, estimates, fix.orbits);
  return { heading: `${id} at ${formatUtc(fix.time)}: ${heading}`, rows };
}
