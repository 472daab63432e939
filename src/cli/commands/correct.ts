import { existsSync, realpathSync } from "node:fs";
import type { Command } from "commander";
import { HistorySky } from "../../corrections/history/history-sky.ts";
import { roughPosition } from "../../corrections/history/rough-position.ts";
import { RANGES } from "../../corrections/query.ts";
import { SlantwiseError } from "../../errors.ts";
import type { InputFile } from "../../formats/io/source.ts";
import { openFile } from "../../formats/open.ts";
import { asRinex } from "../../formats/rinex/converted.ts";
import { removeIonosphere } from "../../formats/rinex/corrected.ts";
import { type Ecef, ecefToGeodetic } from "../../gnss/frames.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { fileFromPath, warnProblem } from "../../node/files.ts";
import { type ServerFlags, serverGrids } from "../../node/server-grids.ts";
import { loadProducts } from "../../node/solve/inputs.ts";
import { inputsOf } from "../argument-order.ts";
import { captureDateOption } from "../capture-date.ts";
import { type FetchFlags, fetchOptions } from "../fetch-options.ts";
import { ecefArgument, examples } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { serverOption } from "../server-option.ts";
import { withFetching } from "../timing/fetching.ts";

interface Flags extends ServerFlags, FetchFlags {
  readonly position?: Ecef;
  readonly products?: string[];
  readonly output?: string;
  readonly captureDate?: GpsTime;
}

function checkFlags(path: string, { position, output }: Flags): void {
  const heightM = position ? ecefToGeodetic(position).heightM : 0;
  if (!(heightM >= RANGES.height[0] && heightM <= RANGES.height[1])) {
    throw new SlantwiseError("bad-input", "--position is not near the ground: give X,Y,Z in metres");
  }
  if (output && existsSync(output) && realpathSync(output) === realpathSync(path)) {
    throw new SlantwiseError("bad-input", "--output would replace the original observations", { file: output });
  }
}

/** Throws if nothing was corrected, so that no such file is kept. */
function report(path: string, { tally, simulated }: HistorySky): void {
  const warnBlank = (ids: Set<string>, why: string): void => {
    if (ids.size > 0) console.error(`warning: left blank, ${why}: ${[...ids].sort().join(" ")}`);
  };
  warnBlank(tally.noOrbit, "for want of an orbit (--products can supply one)");
  warnBlank(tally.belowHorizon, "while below the horizon (is the position right?)");
  const rays = tally.tomography + tally.fallback;
  if (rays === 0) throw new SlantwiseError("missing-data", "no observation could be corrected", { file: path });
  if (simulated) console.error("warning: the service's grids are simulated");
  const percent = Math.floor((1000 * tally.tomography) / rays) / 10;
  console.error(`corrected ${rays} rays: ${percent}% from tomography, the rest from the fallback models`);
}

/** RINEX is edited as it stands. Anything else is first written as RINEX. */
async function editable(file: InputFile, { captureDate }: Flags): Promise<InputFile> {
  const opened = await openFile(file, () => {});
  await opened.close();
  return opened.format === "rinex-obs" || opened.format === "crinex"
    ? file
    : asRinex(file, warnProblem, { captureDate });
}

async function* corrected(path: string, flags: Flags): AsyncGenerator<Uint8Array> {
  const file = await editable(fileFromPath(path), flags);
  checkFlags(path, flags);
  const gridAt = serverGrids(flags);
  const orbits = orbitsOf(await loadProducts(flags, [path]));
  const startM = flags.position ?? (await roughPosition(file, gridAt)) ?? undefined;
  const sky = new HistorySky(gridAt, { positionM: flags.position, startM, orbits });
  yield* removeIonosphere(await openFile(file, warnProblem), sky, warnProblem);
  report(path, sky);
}

export function register(program: Command): void {
  const correct = program
    .command("correct")
    .description("remove the 3-D ionospheric delay from the code and phase of an observation file")
    .argument("[obs]", "RINEX 2, 3 or 4, Hatanaka, a u-blox or Android log or an RTCM 3 capture, compressed or not")
    .addOption(serverOption())
    .option("--region <name>", "one of the service's regions (default: those around the receiver)")
    .option("--position <x,y,z>", "ECEF metres (default: the header's, else solved from the ranges)", ecefArgument)
    .option("--products <path...>", "navigation or SP3 files, for satellites whose orbits the service lacks")
    .option("-o, --output <file>", "where to write plain RINEX (default: standard output)")
    .addOption(captureDateOption());
  fetchOptions(correct)
    .addHelpText(
      "after",
      examples("correct brux3030.20d.gz -o corrected.20o", "correct rover.ubx --products brdc.rnx > corrected.obs"),
    )
    .action(async (_: string | undefined, flags: Flags, command: Command) => {
      checkOutput(flags.output);
      const [path] = await inputsOf(command, { what: "a file of observations" });
      await withFetching<Flags>([path], command, (settled) => writeOutput(corrected(path, settled), flags.output));
    });
}
