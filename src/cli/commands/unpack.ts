import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import type { ProblemHandler } from "../../formats/io/source.ts";
import { openFile } from "../../formats/open.ts";
import { NO_LINE_END } from "../../formats/rinex/obs/compact-decoder.ts";
import { unpacked } from "../../formats/unpack.ts";
import { fileFromPath, warnProblem } from "../../node/files.ts";
import { examples } from "../options.ts";
import { writeOutput } from "../output.ts";

async function unpack(path: string): Promise<void> {
  let isDamaged = false;
  const onProblem: ProblemHandler = (problem) => {
    isDamaged ||= problem.reason !== NO_LINE_END;
    warnProblem(problem);
  };
  const { chunks } = unpacked(await openFile(fileFromPath(path), onProblem), onProblem);
  await writeOutput(chunks);
  if (isDamaged) throw new SlantwiseError("bad-input", "only part of the file could be unpacked", { file: path });
}

export function register(program: Command): void {
  program
    .command("unpack")
    .description("print the plain text of a gzip, .Z, zip or Hatanaka file")
    .argument("<file>", "recognised by its content, whatever its name")
    .addHelpText("after", examples("unpack delf0010.21d.Z > delf0010.21o"))
    .action(unpack);
}
