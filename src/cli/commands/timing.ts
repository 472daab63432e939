import { type Command, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { csvLine } from "../../formats/tables/csv.ts";
import { summarise } from "../../gnss/statistics.ts";
import { formatUtc } from "../../gnss/time.ts";
import { stationClock } from "../../timing/ranging/products.ts";
import type { TraceGap } from "../../timing/ranging/tracer.ts";
import type { ClockEpoch, ClockSolver } from "../../timing/solution/solver.ts";
import { examples, oneOf } from "../options.ts";
import { fixed } from "../table.ts";
import { loadProducts, StationFiles } from "../timing/inputs.ts";
import { ionosphereFor, MODELS, type ModelName } from "../timing/ionosphere.ts";
import {
  addCableOptions,
  addPositionOption,
  addSolveOptions,
  type DelayFlags,
  delayArgument,
  type PositionFlag,
  type SolveFlags,
  timingOptions,
  totalDelayNs,
} from "../timing/solve-options.ts";
import { GAP_CAUSES, solveStation, withPosition } from "../timing/station-run.ts";

interface Flags extends SolveFlags, DelayFlags {
  iono: ModelName;
  position?: PositionFlag;
  csv?: boolean;
  keepAlarms?: boolean;
}

const COLUMNS: Readonly<Record<string, (epoch: ClockEpoch) => string | number>> = {
  time: ({ time }) => formatUtc(time),
  clockNs: ({ clockNs }) => fixed(clockNs, 3),
  satellites: ({ satellites }) => satellites.length,
  sigmaNs: ({ sigmaNs }) => fixed(sigmaNs, 2),
  clockUtcNs: ({ clockUtcNs }) => fixed(clockUtcNs, 3),
  galileoBiasNs: ({ systemBiasNs }) => fixed(systemBiasNs, 3),
  x: ({ markerM }) => fixed(markerM.x, 3),
  y: ({ markerM }) => fixed(markerM.y, 3),
  z: ({ markerM }) => fixed(markerM.z, 3),
  tdop: ({ dop }) => fixed(dop.tdop, 2),
  pdop: ({ dop }) => fixed(dop.pdop, 2),
  maskDeg: ({ maskDeg }) => fixed(maskDeg, 1),
  excluded: ({ excluded }) => excluded.join(" "),
  alarm: ({ alarm }) => Number(alarm),
};

function summaryOf(name: string, flags: Flags, solver: ClockSolver, clocksNs: number[], errorsNs: number[]): string {
  const { tally, tracer, options } = solver;
  const spread = (values: number[]): string => {
    const { mean, deviation } = summarise(values);
    return `mean ${fixed(mean, 2)} ns, standard deviation ${fixed(deviation, 2)} ns`;
  };
  const gaps = Object.entries(tally.gaps).filter(([, count]) => count > 0);
  const losses = gaps.map(([gap, count]) => `${count} ${GAP_CAUSES[gap as TraceGap]}`);
  if (tally.alarms > 0 && !flags.keepAlarms) losses.push(`${tally.alarms} under alarm (see --keep-alarms)`);
  const exclusions = [...tally.exclusions].sort().map(([id, count]) => `${id} at ${count}`);
  const system = options.systems.includes("G") ? "GPS" : "Galileo";
  const scale = tracer.orbitKind === "precise" ? `the products' ${system} time` : `${system} time`;
  const lines = [
    `${name}: ${options.mode}, ${flags.iono}, ${options.maskDeg}° mask, ${tracer.orbitKind} orbits, ` +
      `codes ${tracer.picker.choices.join(", ")}`,
    `solved ${clocksNs.length} of ${tally.epochs} epochs; gaps: ${losses.join(", ") || "none"}`,
    exclusions.length > 0 && `excluded: ${exclusions.join(", ")} epochs`,
    `clock minus ${scale}: ${spread(clocksNs)}`,
    errorsNs.length > 0 &&
      `against its precise clock: ${spread(errorsNs)}, RMS ${fixed(summarise(errorsNs).rms, 2)} ns`,
    flags.receiverDelay === undefined &&
      flags.cableDelay === undefined &&
      "uncalibrated: the clock includes the delays of antenna, cable and receiver (see --receiver-delay)",
  ];
  return lines.flatMap((line) => (line ? printable(line) : [])).join("\n");
}

async function run(paths: string[], flags: Flags): Promise<void> {
  const files = new StationFiles(paths, flags);
  const products = await loadProducts(flags, paths);
  const ionosphereAt = ionosphereFor(flags.iono, products, flags);
  const options = { ...timingOptions(flags, flags.iono), delayNs: totalDelayNs(flags) };
  const station = await withPosition({ files, products, model: flags.iono, ionosphereAt, options }, flags.position);

  // Rows wait until the end, so that a run which fails prints none.
  const lines = [csvLine(Object.keys(COLUMNS))];
  const cells = Object.values(COLUMNS);
  const clocksNs: number[] = [];
  const errorsNs: number[] = [];
  let hasUtc = false;
  const solver = await solveStation(station, (epoch) => {
    if (epoch.alarm && !flags.keepAlarms) return;
    if (flags.csv) lines.push(csvLine(cells.map((cell) => cell(epoch))));
    clocksNs.push(epoch.clockNs);
    hasUtc ||= epoch.clockUtcNs !== null;
    const preciseS = stationClock(products, files.name)?.biasAtS(epoch.time) ?? null;
    if (preciseS !== null) errorsNs.push(epoch.clockNs - preciseS * 1e9);
  });
  if (clocksNs.length === 0) {
    throw new SlantwiseError("bad-input", "every epoch raised the alarm: check the position, or see --keep-alarms");
  }
  if (!hasUtc && flags.csv) console.error("warning: clockUtcNs is empty: no navigation file gives the offset to UTC");
  const summary = summaryOf(files.name, flags, solver, clocksNs, errorsNs);
  if (flags.csv) console.error(summary);
  console.log(flags.csv ? lines.join("\n") : summary);
}

export function register(program: Command): void {
  const command = program
    .command("timing")
    .description("Solve a receiver's clock from its observations")
    .argument("<observations...>", "one station's RINEX files or RTCM captures, in time order")
    .option("--iono <model>", MODELS.join(", "), oneOf(MODELS), "klobuchar")
    .option("--csv", "print a row for each solved epoch, and the summary on standard error")
    .addOption(
      new Option("--mode <mode>", "mobile solves the position too").choices(["fixed", "mobile"]).default("fixed"),
    );
  addCableOptions(addSolveOptions(addPositionOption(command)))
    .option("--receiver-delay <ns>", "of receiver and antenna, for the codes in use", delayArgument)
    .option("--keep-alarms", "keep the epochs with a fault that could not be isolated")
    .addHelpText(
      "after",
      examples(
        "timing brux.crx.gz --products brdc3030.20n --iono dual --csv",
        "timing brux.crx.gz --products products/ --iono tomography --server http://127.0.0.1:8787 --csv",
      ),
    )
    .action(run);
}
