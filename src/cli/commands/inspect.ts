import type { Command } from "commander";
import { printable } from "../../formats/io/source.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { fileFromPath, warnProblem } from "../../node/files.ts";
import { type Inspection, inspectFile } from "../../node/inspect/inspect.ts";
import { captureDateOption } from "../capture-date.ts";
import { examples } from "../options.ts";

interface Options {
  readonly json?: boolean;
  readonly strict?: boolean;
  readonly captureDate?: GpsTime;
}

function inWords(value: unknown): string {
  if (value === null || value === "") return "none";
  if (typeof value !== "object") return String(value);
  if (Array.isArray(value)) return value.map(inWords).join(typeof value[0] === "object" ? "; " : " ") || "none";
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return entries.map(([key, item]) => `${key}: ${inWords(item)}`).join(", ") || "none";
}

function asText(inspection: Inspection): string {
  const rows = Object.entries({ ...inspection, problems: inspection.problems.length });
  const width = Math.max(...rows.map(([key]) => key.length));
  return rows.map(([key, value]) => printable(`${key.padEnd(width)}  ${inWords(value)}`)).join("\n");
}

export function register(program: Command): void {
  program
    .command("inspect")
    .description("read a whole file, of any format and compression, and summarise it")
    .argument(
      "<file>",
      "observations, a receiver's log, orbits, biases, maps, clocks, antennas, CGGTTS, RTCM, a grid or a table",
    )
    .option("--json", "print JSON")
    .option("--strict", "exit with 1 if the file has any problem")
    .addOption(captureDateOption())
    .addHelpText("after", examples("inspect BRUX00BEL_R_20203030000_01D_30S_MO.crx.gz", "inspect brdc3030.20n --json"))
    .action(async (path: string, { json, strict, captureDate }: Options) => {
      const inspection = await inspectFile(fileFromPath(path), warnProblem, { captureDate });
      console.log(json ? JSON.stringify(inspection, null, 2) : asText(inspection));
      if (strict && inspection.problems.length > 0) process.exitCode = 1;
    });
}
