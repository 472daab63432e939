import type { Command } from "commander";
import { ourNameFor } from "../workers/shared/spelling.ts";

/** Commander suggests by spelling alone, and so takes `--alt` for `--lat`. This puts meaning first. */
export function adviseOnOptions(program: Command): Command {
  let known: string[] = [];
  program.hook("preSubcommand", (_, { options }) => {
    known = options.map((option) => option.name());
  });
  return program.configureOutput({
    outputError(message: string, write: (text: string) => void): void {
      const [fault, typed = ""] = /^error: unknown option '--([\w-]+).*/.exec(message) ?? [];
      const meant = ourNameFor(typed, known)?.replace(/\b(?!and\b)\w+/g, "--$&");
      write(meant ? `${fault}\n(Did you mean ${meant}?)\n` : message);
    },
  });
}
