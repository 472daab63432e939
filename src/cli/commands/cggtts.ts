import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { type CggttsTrack, COLUMNS } from "../../formats/cggtts/model.ts";
import { isIonosphereFree, signalOf, trackCarrierHz } from "../../formats/cggtts/signals.ts";
import { writeCggtts } from "../../formats/cggtts/write.ts";
import { printable } from "../../formats/io/source.ts";
import { fixed } from "../../formats/tables/csv.ts";
import { Site } from "../../gnss/frames.ts";
import { rolloverBetween } from "../../gnss/rollover.ts";
import { formatUtc } from "../../gnss/time.ts";
import { flushWarnings } from "../../node/files.ts";
import { recorrectTrack, trackMiddle } from "../../solve/cggtts/correction.ts";
import { inputsOf } from "../argument-order.ts";
import { examples, oneOf } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { printTable } from "../table.ts";
import { writeCommand } from "../timing/cggtts-write.ts";
import { type InputFlags, loadProducts, productTimes } from "../timing/inputs.ts";
import {
  addIonosphereOptions,
  type IonosphereFlags,
  ionosphereFor,
  MODELS,
  type ModelName,
} from "../timing/ionosphere.ts";
import {
  addCableOptions,
  addInputOptions,
  addPositionOption,
  delayArgument,
  OBSERVATIONS_ARGUMENT,
} from "../timing/solve-options.ts";
import { loadCggtts } from "../timing/station-clocks.ts";

interface CorrectFlags extends InputFlags, IonosphereFlags {
  iono: ModelName;
  output?: string;
}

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

/** Why a track could not be corrected, to follow "tracks". */
function lossOf(track: CggttsTrack, model: ModelName): string {
  if (trackCarrierHz(track) === null)
    return `are of ${track.signal}, which is no signal known for system ${track.id[0]}`;
  const isWhole = !Number.isNaN(track.azimuthDeg + track.ionosphereNs + track.lengthS) && track.elevationDeg > 0;
  return isWhole
    ? `lie outside the ${model} model: it must cover ${formatUtc(track.start).slice(0, 10)}`
    : "lack MDIO or a direction";
}

async function correct(_: string, flags: CorrectFlags, command: Command): Promise<void> {
  const [path] = await inputsOf(command, { what: "a CGGTTS file" });
  checkOutput(flags.output);
  const { header, tracks } = await loadCggtts(path);
  const singles = tracks.filter((track) => !isIonosphereFree(track)).length;
  if (singles === 0) throw new SlantwiseError("bad-input", "there is no single-frequency track", { file: path });
  const site = Site.fromEcef(header.positionM);
  if (!(Math.abs(site.heightM) < 10_000)) {
    throw new SlantwiseError("bad-input", "the header's X, Y and Z are not on the Earth's surface", { file: path });
  }
  const notes: string[] = [];
  const products = await loadProducts(flags);
  const losses = new Map<string, number>();
  const ionosphereAt = ionosphereFor(flags.iono, products, flags, (note) => notes.push(note));
  const kept: CggttsTrack[] = [];
  for (const track of tracks) {
    const model =
      isIonosphereFree(track) || Number.isNaN(track.lengthS) ? "dual" : await ionosphereAt(trackMiddle(track));
    const corrected = isIonosphereFree(track) ? track : typeof model === "object" && recorrectTrack(track, site, model);
    if (corrected) kept.push(corrected);
    else losses.set(lossOf(track, flags.iono), (losses.get(lossOf(track, flags.iono)) ?? 0) + 1);
  }
  const lost = tracks.length - kept.length;
  const why = [...losses]
    .slice(0, 4)
    .map(([cause, count]) => `${count} of ${singles} tracks ${cause}`)
    .join("; ");
  if (2 * lost > singles) {
    const rollover = rolloverBetween(
      ["the tracks", tracks.map(({ start }) => start)],
      ["the products", productTimes(products)],
    );
    const reason = rollover ?? why;
    throw new SlantwiseError("missing-data", reason, { file: path });
  }
  const comments = [header.comments.replace(/^NO COMMENTS$/, ""), `MDIO by Slantwise: ${flags.iono}`, ...notes];
  await writeOutput([writeCggtts({ ...header, comments: comments.filter(Boolean).join("; ") }, kept)], flags.output);
  for (const note of notes) console.error(`warning: ${note}`);
  if (lost > 0) console.error(`warning: left out: ${why}`);
  console.error(`${singles - lost} tracks corrected`);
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
    .option("--frame <name>", "of the position", "ITRF")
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
