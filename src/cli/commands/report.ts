import type { Command } from "commander";
import { printable } from "../../formats/io/source.ts";
import { flushWarnings } from "../../node/files.ts";
import { type CompareFlags, compareModels } from "../../node/solve/compare.ts";
import { MODELS } from "../../node/solve/ionosphere.ts";
import { reportPage } from "../../solve/report/page.ts";
import { findingsOf } from "../../solve/report/ranking.ts";
import { inputsOf } from "../argument-order.ts";
import { examples, listOf, oneOf } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import {
  addPositionOption,
  addSolveOptions,
  delayArgument,
  OBSERVATIONS,
  OBSERVATIONS_ARGUMENT,
} from "../timing/solve-options.ts";

async function run(_: string[], flags: CompareFlags & { output?: string }, command: Command): Promise<void> {
  const paths = await inputsOf(command, OBSERVATIONS);
  checkOutput(flags.output);
  const { data, ...facts } = await compareModels(paths, flags);
  await writeOutput([reportPage(data, facts)], flags.output);
  flushWarnings();
  for (const note of facts.notes) console.error(printable(`warning: ${note}`));
  console.error(findingsOf(data).headline);
}

export function register(program: Command): void {
  const command = program
    .command("report")
    .description("Compare the ionosphere models on a station's day, as one HTML page")
    .argument(...OBSERVATIONS_ARGUMENT)
    .option("-o, --output <file>", "write here, and not to standard output")
    .option("--iono <list>", `any of ${MODELS.join(", ")} (default: all that the inputs allow)`, listOf(oneOf(MODELS)))
    .option("--l1-delay <ns>", "the receiver's delay on L1 beyond that of its dual-frequency code", delayArgument);
  addSolveOptions(addPositionOption(command))
    .addHelpText(
      "after",
      examples("report brux.crx.gz --products products/ --server http://127.0.0.1:8787 -o brux.html"),
    )
    .action(run);
}
