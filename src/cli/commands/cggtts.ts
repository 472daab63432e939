import type { Command } from "commander";
import { COLUMNS } from "../../formats/cggtts/model.ts";
import { signalOf } from "../../formats/cggtts/signals.ts";
import { writeCggtts } from "../../formats/cggtts/write.ts";
import { printable } from "../../formats/io/source.ts";
import { fixed } from "../../formats/tables/csv.ts";
import { formatUtc } from "../../gnss/time.ts";
import { flushWarnings } from "../../node/files.ts";
import {
  type CorrectFlags,
  cggttsFromObservations,
  type MadeCggtts,
  recorrectedCggtts,
  type WriteFlags,
} from "../../node/solve/cggtts-files.ts";
import { MODELS } from "../../node/solve/ionosphere.ts";
import { loadCggtts } from "../../node/solve/station-clocks.ts";
import { inputsOf } from "../argument-order.ts";
import { examples, oneOf } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { printTable } from "../table.ts";
import {
  addCableOptions,
  addInputOptions,
  addIonosphereOptions,
  addPositionOption,
  delayArgument,
  OBSERVATIONS,
  OBSERVATIONS_ARGUMENT,
} from "../timing/solve-options.ts";

type Output = { output?: string };

const CORRECTING_MODELS = MODELS.filter((name) => name !== "none" && name !== "dual");
const OUTPUT = ["-o, --output <file>", "write here, and not to standard output"] as const;

async function read(path: string, flags: { csv?: boolean; json?: boolean }): Promise<void> {
  const { version, header, tracks } = await loadCggtts(path).finally(flushWarnings);
  if (flags.json) {
    const listed = tracks.map((track) => ({ ...track, start: formatUtc(track.start) }));
    return console.log(JSON.stringify({ version, header, tracks: listed }));
  }
  const rows = tracks.map((track) => [
    ...[formatUtc(track.start), track.id, track.signal],
    ...COLUMNS.map(({ field, scale }) => fixed(track[field], Math.log10(scale))),
    signalOf(header, track).pair ?? "",
  ]);
  if (flags.csv)
    return printTable(
      ["start", "satellite", "signal", ...COLUMNS.map(({ field }) => field), "combination"],
      rows,
      true,
    );
  const delays = header.delays.map(({ signal, delayNs }) => `${delayNs} ns (${signal})`).join(", ");
  const signals = [
    ...new Set(
      tracks.map((track) => signalOf(header, track)).map(({ code, pair }) => (pair ? `${code} (${pair})` : code)),
    ),
  ].join(", ");
  const lines = [
    `CGGTTS ${version} from ${header.lab}, receiver ${header.receiver}`,
    `${header.delayKind} delay ${delays}; cable ${header.cableDelayNs ?? "-"} ns; reference ${header.referenceDelayNs ?? "-"} ns`,
    `${tracks.length} tracks${rows.length > 0 ? ` of ${signals}, from ${rows[0][0]} to ${rows[rows.length - 1][0]}` : ""}`,
  ];
  console.log(lines.map(printable).join("\n"));
}

async function print(making: () => Promise<MadeCggtts>, { output }: Output): Promise<void> {
  checkOutput(output);
  const { header, tracks, warnings, summary } = await making();
  await writeOutput([writeCggtts(header, tracks)], output);
  for (const warning of warnings) console.error(printable(`warning: ${warning}`));
  console.error(summary);
}

async function writeCommand(_: string[], flags: WriteFlags & Output, command: Command): Promise<void> {
  const paths = await inputsOf(command, OBSERVATIONS);
  await print(() => cggttsFromObservations(paths, flags), flags);
}

async function correct(_: string, flags: CorrectFlags & Output, command: Command): Promise<void> {
  const [path] = await inputsOf(command, { what: "a CGGTTS file" });
  await print(() => recorrectedCggtts(path, flags), flags);
}

export function register(program: Command): void {
  const cggtts = program
    .command("cggtts")
    .description("Write, read and re-correct the common-view files of timing laboratories")
    .addHelpText(
      "after",
      examples(
        "cggtts write brux.crx.gz --products brdc3030.20n --iono dual --cable-delay 155.2 -o GZBR0159.151",
        "cggtts read GZBR0159.151 --csv",
        "cggtts correct GMAB0159.151 --server http://127.0.0.1:8787 -o corrected.151",
      ),
    );
  const write = cggtts
    .command("write")
    .description("Make a CGGTTS 2E file from observations and broadcast orbits")
    .argument(...OBSERVATIONS_ARGUMENT)
    .option("--iono <model>", MODELS.join(", "), oneOf(MODELS), "klobuchar")
    .option(...OUTPUT)
    .option("--lab <name>", "(default: the station's name)")
    .option("--reference <name>", "the reference clock", "LOCAL")
    .option("--frame <name>", "of the position (default: ITRF for --position solve, else UNKNOWN)")
    .option("--calibration-id <id>", "the BIPM's, for the delays", "NA")
    .option("--receiver-delay <ns[,ns]>", "INT DLY, for each code", (text) => text.split(",", 2).map(delayArgument));
  addInputOptions(addPositionOption(addCableOptions(write)), 10).action(writeCommand);
  cggtts
    .command("read")
    .description("Check a file of version 01, 02 or 2E, and summarise or list it")
    .argument("<file>")
    .option("--csv", "print every track, in degrees, ns and ps/s")
    .option("--json", "print the header and every track")
    .action(read);
  const recorrect = cggtts
    .command("correct")
    .description("Replace the modelled ionosphere of a single-frequency file")
    .argument("[file]")
    .option("--iono <model>", CORRECTING_MODELS.join(", "), oneOf(CORRECTING_MODELS), "tomography")
    .option("--products <path...>", "navigation or IONEX files, for the models that need them")
    .option(...OUTPUT);
  addIonosphereOptions(recorrect).action(correct);
}
