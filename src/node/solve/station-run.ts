import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { distanceM, type Ecef } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { rolloverBetween } from "../../gnss/rollover.ts";
import { formatUtc } from "../../gnss/time.ts";
import { ClockSolver } from "../../solve/code/solver.ts";
import { PppSolver } from "../../solve/ppp/solver.ts";
import type { GapCause } from "../../solve/ranging/preprocessor.ts";
import type { TimingProducts } from "../../solve/ranging/products.ts";
import type { Ionosphere } from "../../solve/ranging/rays.ts";
import type { SatelliteSource } from "../../solve/ranging/satellite-source.ts";
import type { ClockEpoch, Solver, TimingOptions } from "../../solve/solver.ts";
import type { Tally } from "../../solve/tally.ts";
import { flushWarnings } from "../files.ts";
import { productTimes, type StationFiles } from "./inputs.ts";
import type { ModelName, RunCorrections } from "./ionosphere.ts";
import type { PositionFlag } from "./settings.ts";

/** One station with one ionosphere model. */
export interface StationRun extends RunCorrections {
  readonly files: StationFiles;
  readonly products: TimingProducts;
  readonly model: ModelName;
  readonly options: TimingOptions;
  /** The solver starts afresh at every multiple of this. */
  readonly restartS?: number;
  /** The systems are a default, so that one without orbits needs no warning. */
  readonly hasOptionalSystems?: boolean;
}

/** What one epoch was solved from. */
export interface EpochInput {
  readonly epoch: ObservationEpoch;
  readonly ionosphere: Ionosphere;
  readonly satellites: SatelliteSource | undefined;
}

type OnEpoch = (solved: ClockEpoch, input: EpochInput) => void;

export const GAP_CAUSES: Readonly<Record<GapCause, string>> = {
  signals: "without the codes needed",
  orbits: "without orbits and clocks",
  ionosphere: "outside the ionosphere model",
  satellites: "with too few satellites",
};

/** A day's median position is good to a few metres even with no ionosphere model, but for its height. */
const POSITION_TOLERANCE_M = { corrected: 10, uncorrected: 30 };

/** A fixed PPP solution suffers from an error this small, which its own survey can show. */
const PPP_TOLERANCE = { leastM: 0.3, sigmas: 3 };
/** Time tags may sit this far before the second. */
const TAG_MARGIN_S = 0.01;

/** In less, multipath has not averaged out. */
const SHORT_SURVEY_S = 1800;

const positionText = ({ x, y, z }: Ecef): string => [x, y, z].map((value) => value.toFixed(3)).join(",");

/** What to supply so that epochs with this cause can be solved. */
function remedyFor(gap: GapCause, { model, options, products, satellitesAt }: StationRun): string {
  if (gap === "satellites") return `lower --mask from ${options.maskDeg}°`;
  if (gap === "signals") {
    const codes = options.codes?.join(" and ") ?? (options.dual ? "code on two frequencies" : "L1 or E1 code");
    return `supply observations with ${codes} for --systems ${options.systems.join("")}`;
  }
  if (gap === "ionosphere") {
    const source = { tomography: "a --server that has grids", ionex: "an IONEX file" }[model as string];
    return `supply ${source ?? "a navigation file with ionospheric coefficients"} for that time and place`;
  }
  if (satellitesAt) return "the service has no ephemerides for that time: give a --server that has, or use --products";
  if (!options.orbits && (products.ssr?.length || products.undatedSsr)) {
    return "give --products an SSR capture and the navigation file for that time, or leave the SSR out with --orbits";
  }
  const navigation = `a navigation file for ${options.systems.includes("G") ? "GPS" : "Galileo"}`;
  const hasBareOrbits =
    products.orbitSamples.length > 0 && products.orbitSamples.every(({ clockS }) => clockS === null);
  const precise = hasBareOrbits ? "a RINEX clock file, for the SP3 has no clocks" : "SP3 orbits with clocks";
  const sources = { broadcast: navigation, precise, either: `${navigation}, or ${precise},` };
  const kind = typeof options.orbits === "string" ? options.orbits : "either";
  return `give --products ${sources[kind]} for that time`;
}

/** Fails where nothing could be solved, or the products leave out most of the span. */
export function checkCoverage(
  run: StationRun,
  { epochs, solved, gaps }: Pick<Tally, "epochs" | "solved" | "gaps">,
): void {
  const place = { file: run.files.paths[0] };
  if (epochs === 0) throw new SlantwiseError("missing-data", "there are no epochs to solve", place);
  if (solved > 0 && 2 * (gaps.orbits + gaps.ionosphere) <= epochs) return;
  const causes: GapCause[] = solved > 0 ? ["orbits", "ionosphere"] : ["satellites", "signals", "orbits", "ionosphere"];
  const cause = causes.reduce((worst, gap) => (gaps[gap] > gaps[worst] ? gap : worst));
  const rollover = rolloverBetween(["the observations", run.files.span], ["the orbits", productTimes(run.products)]);
  if (rollover) throw new SlantwiseError("bad-input", rollover, place);
  const when = run.files.span.map(formatUtc).join(" to ");
  const reason = `${gaps[cause]} of the ${epochs} epochs from ${when} are ${GAP_CAUSES[cause]}: ${remedyFor(cause, run)}`;
  throw new SlantwiseError("missing-data", reason, place);
}

async function solveAll(run: StationRun, onEpoch: OnEpoch, quiet = false): Promise<Solver> {
  const { products, options, restartS = Number.POSITIVE_INFINITY } = run;
  const solver = new (options.solver === "ppp" ? PppSolver : ClockSolver)(products, options);
  let period: number | undefined;
  for await (const epoch of run.files.epochs(options, quiet ? () => {} : undefined)) {
    const { time, station } = epoch;
    const knownM = period === undefined && (options.positionM ?? station.positionM);
    if (knownM) run.locate?.(knownM);
    const before = period;
    period = Math.floor((time + TAG_MARGIN_S) / restartS);
    if (period !== before) solver.restart();
    const input = { epoch, ionosphere: await run.ionosphereAt(time), satellites: await run.satellitesAt?.(time) };
    const solved = solver.solve(epoch, input.ionosphere, input.satellites);
    if (solved && !solved.alarm) run.locate?.(solved.markerM);
    if (solved) onEpoch(solved, input);
  }
  checkCoverage(run, solver.tally);
  return solver;
}

/** The marker from the data, on two frequencies if the receiver has them: by static PPP, or for a raw log as asked. */
async function surveyMarkerM(run: StationRun): Promise<Ecef> {
  const isPpp = run.options.solver === "ppp" || !(await run.files.readStation()).receiverClass;
  const ppp = isPpp && ({ solver: "ppp", isStatic: true, doppler: true } as const);
  const mobile = { ...run.options, ...ppp, mode: "mobile", maskDeg: 10, positionM: undefined } as const;
  const survey = (options: TimingOptions): Promise<Solver> => solveAll({ ...run, options }, () => {}, true);
  const solver = await survey({ ...mobile, dual: true }).catch(() => survey(mobile));
  const markerM = solver.surveyedMarkerM();
  if (markerM) return markerM;
  throw new SlantwiseError("missing-data", "no position fits the ranges: give the marker with --position X,Y,Z");
}

/** Settles where a fixed receiver is. With no position from the user or the header, the error offers one. */
export async function withPosition(run: StationRun, position: PositionFlag | undefined): Promise<StationRun> {
  if (run.options.mode === "mobile") return run;
  if (position !== undefined) {
    const positionM = position === "solve" ? await surveyMarkerM(run) : position;
    if (position === "solve") console.error(`position solved from the data: ${positionText(positionM)}`);
    return { ...run, options: { ...run.options, positionM } };
  }
  if ((await run.files.readStation()).positionM) return run;
  const reason =
    "a fixed solution needs a position and the header has none: give the marker with --position. " +
    `The data put it at ${positionText(await surveyMarkerM(run))}, which a position of \`solve\` accepts`;
  throw new SlantwiseError("missing-data", reason, { file: run.files.paths[0] });
}

/** For a command that solves many times, and so prints each warning once, at its end. */
export interface WarningSink {
  warn(text: string): void;
  /** The faults of the files have been reported already. */
  readonly isRereading: boolean;
}

/** Solves every epoch, then warns of whatever a user would not see in the numbers, by default on standard error. */
export async function solveStation(run: StationRun, onEpoch: OnEpoch, sink?: WarningSink): Promise<Solver> {
  let markerM: Ecef | undefined;
  let uncorrected = 0;
  const unused = new Set<string>(run.hasOptionalSystems ? [] : run.options.systems);
  const solver = await solveAll(
    run,
    (epoch, input) => {
      if (epoch.orbits === "broadcast") uncorrected++;
      markerM = epoch.markerM;
      for (const { id } of epoch.satellites) unused.delete(id[0]);
      onEpoch(epoch, input);
    },
    sink?.isRereading,
  );
  flushWarnings();
  const warn = sink?.warn ?? ((text: string): void => console.error(printable(`warning: ${run.files.name}: ${text}`)));
  for (const note of await run.files.notes()) warn(note);
  const { tally, preprocessor } = solver;
  const surveyedM = run.options.mode === "fixed" ? solver.surveyedMarkerM() : null;
  const isRough = run.model === "none" || run.files.span[1] - run.files.span[0] < SHORT_SURVEY_S;
  const apartM = surveyedM && markerM ? distanceM(surveyedM, markerM) : 0;
  const toleranceM = solver.surveySigmaM
    ? Math.max(PPP_TOLERANCE.leastM, PPP_TOLERANCE.sigmas * solver.surveySigmaM())
    : POSITION_TOLERANCE_M[isRough ? "uncorrected" : "corrected"];
  if (surveyedM && apartM > toleranceM) {
    warn(
      `the data put the marker ${apartM.toFixed(apartM < 10 ? 1 : 0)} m away, at ${positionText(surveyedM)}: check --position`,
    );
  }
  if (run.wantsRanges && uncorrected > 0) {
    warn(`${uncorrected} epochs are on broadcast orbits and clocks: the service has no range corrections for them`);
  }
  for (const system of unused) warn(`no satellite of system ${system} was used: its codes or its orbits are missing`);
  for (const omission of preprocessor.omissions.list()) warn(`not applied: ${omission}`);
  for (const gap of ["orbits", "ionosphere"] as const) {
    if (tally.gaps[gap] > 0) warn(`${tally.gaps[gap]} epochs are ${GAP_CAUSES[gap]}: ${remedyFor(gap, run)}`);
  }
  if (preprocessor.picker.choices.length > new Set(preprocessor.picker.choices.map((choice) => choice[0])).size) {
    warn(`the receiver changed its codes (${preprocessor.picker.choices.join(", ")}), which may step the clock`);
  }
  const rays = [...tally.sources.values()].reduce((sum, count) => sum + count, 0);
  for (const [source, count] of tally.sources) {
    if (source !== run.model) warn(`${source} replaced ${run.model} on ${((100 * count) / rays).toFixed(1)}% of rays`);
  }
  const disputed = tally.alarms - tally.unchecked;
  if (disputed > 0) warn(`ALARM at ${disputed} epochs: the satellites disagree and the fault cannot be isolated`);
  if (tally.unchecked > 0) warn(`ALARM at ${tally.unchecked} epochs: too few satellites are there to check each other`);
  if (run.options.exclusion === false) warn("with --no-exclusion nothing is checked, and no alarm is raised");
  return solver;
}

/** The epochs to print. A sky that never has a satellite to spare gives unchecked ones or none, and they are marked. */
export function withoutAlarms<Row extends Pick<ClockEpoch, "alarm" | "checks">>(rows: readonly Row[]): readonly Row[] {
  const kept = rows.every(({ checks }) => checks === 0) ? rows : rows.filter(({ alarm }) => !alarm);
  if (kept.length > 0) return kept;
  const reason = "every epoch raised the alarm, as a wrong position or a weak signal makes it do: see --keep-alarms";
  throw new SlantwiseError("bad-input", reason);
}
