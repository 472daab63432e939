import { type Command, InvalidArgumentError, Option } from "commander";
import type { TimingSystem } from "../../gnss/model/codes.ts";
import { DEFAULT_SYSTEMS, type PositionFlag } from "../../node/solve/settings.ts";
import { DEFAULT_SMOOTHING_S } from "../../solve/ranging/preprocessor.ts";
import { CLASS_NOISE_M, CODE_NOISE_M } from "../../solve/ranging/rays.ts";
import { isTimingCode } from "../../solve/ranging/signals.ts";
import { takesOnly } from "../argument-order.ts";
import { captureDateOption } from "../capture-date.ts";
import { ecefArgument, listOf, numberBetween, timeArgument } from "../options.ts";
import { serverOption } from "../server-option.ts";

export const OBSERVATIONS = { what: "a file of observations: RINEX, RTCM 3, UBX or an Android log" };
export const OBSERVATIONS_ARGUMENT = [
  "[observations...]",
  "one station's RINEX, RTCM 3, UBX or Android files, in time order",
] as const;
const NOISE_HELP = `of the code at the zenith (default: ${CODE_NOISE_M}; ${CLASS_NOISE_M["mass-market"]} for UBX, ${CLASS_NOISE_M.phone} for a phone)`;

export const positionArgument = (text: string): PositionFlag => (text === "solve" ? text : ecefArgument(text));
export const delayArgument = numberBetween(-1e9, 1e9);

function systemsArgument(text: string): TimingSystem[] {
  const letters = text
    .toUpperCase()
    .replace("GPS", "G")
    .replace(/GAL(ILEO)?/, "E");
  if (!/^[GE]([,+ ]*[GE])?$/.test(letters)) throw new InvalidArgumentError("Give G (GPS), E (Galileo) or GE.");
  return (["G", "E"] as const).filter((system) => letters.includes(system));
}

function codeArgument(text: string): string {
  const code = text.trim().toUpperCase();
  if (isTimingCode(code)) return code;
  throw new InvalidArgumentError("Give RINEX 3 codes, such as C1C or C1W,C2W. In RINEX 2, C1 is C1C and P1 is C1W.");
}

/** The options of every command that reads observations for a clock. */
export function addInputOptions(command: Command, maskDeg: number, systems = "G; for a raw log, all it has"): Command {
  command
    .option("--products <path...>", "files or folders of navigation, SP3, clock, SSR, bias, ANTEX and IONEX data")
    .option("--mask <deg>", "the lowest elevation", numberBetween(0, 89), maskDeg)
    .addOption(
      new Option("--systems <letters>", "G, E or GE").argParser(systemsArgument).default(DEFAULT_SYSTEMS, systems),
    )
    .option("--codes <list>", "the codes to use, such as C1C (default: the best there are)", listOf(codeArgument))
    .option("--antenna <type>", "the receiver's antenna and radome, as ANTEX names them (default: the header's)")
    .option("--from <time>", "leave out earlier epochs", timeArgument)
    .option("--to <time>", "leave out later epochs", timeArgument)
    .addOption(captureDateOption());
  return addIonosphereOptions(command);
}

export function addSolveOptions(
  command: Command,
  { maskDeg = 15, solver = "code", systems }: { maskDeg?: number; solver?: string; systems?: string } = {},
): Command {
  const { single, dual } = DEFAULT_SMOOTHING_S;
  takesOnly(command, "--smooth", (word) => /^-?[\d.]+(e\d+)?$/.test(word), "default");
  return addInputOptions(command, maskDeg, systems)
    .addOption(new Option("--solver <kind>", "ppp filters the carrier phase").choices(["code", "ppp"]).default(solver))
    .addOption(
      new Option("--ranges", "use the service's corrected orbits and clocks, and no navigation file").conflicts(
        "orbits",
      ),
    )
    .addOption(
      new Option("--orbits <kind>", "of the products (default: SSR; else precise, given ANTEX)").choices([
        "broadcast",
        "precise",
      ]),
    )
    .option(
      "--smooth [s]",
      `code: phase smoothing (default: ${single} s, or ${dual} s for dual)`,
      (text) => text === "default" || numberBetween(0, 86_400)(text),
    )
    .option("--no-smooth", "use the raw code")
    .addOption(new Option("--weighting <kind>", "code: (default: elevation)").choices(["elevation", "equal"]))
    .option("--noise <m>", NOISE_HELP, numberBetween(0.01, 30))
    .option("--no-exclusion", "do not look for faulty satellites");
}

export function addPositionOption(command: Command): Command {
  const help = "the marker in ECEF metres, or `solve` to find it from the data (default: the header's)";
  return command.option("--position <X,Y,Z>", help, positionArgument);
}

export function addCableOptions(command: Command): Command {
  return command
    .option("--cable-delay <ns>", "of the antenna cable", delayArgument)
    .option("--reference-delay <ns>", "from the reference clock to the receiver's time base", delayArgument);
}

export function addIonosphereOptions(command: Command): Command {
  return command
    .addOption(serverOption().default(undefined))
    .option("--region <name>", "one of the service's regions (default: by place)")
    .option("--age <minutes>", "use the service's grids only once they are this old", numberBetween(0, 180))
    .option("--az <sfu>", "ntcm: the activity level (default: as broadcast)", numberBetween(0, 400))
    .option("--iri-files <folder>", "iri: the folder of ccirNN.asc and ursiNN.asc")
    .addOption(new Option("--iri-maps <maps>", "iri: the maps of foF2 (default: ursi)").choices(["ursi", "ccir"]))
    .option("--rz12 <number>", "iri: the 12-month sunspot number, on its scale of before 2015", numberBetween(0, 300))
    .option("--ig12 <number>", "iri: the 12-month ionospheric index (default: from --rz12)", numberBetween(-50, 300));
}
