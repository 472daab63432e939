import { InvalidArgumentError } from "commander";

/** An option parser for a number within bounds: `.option("--mask <deg>", "…", numberBetween(0, 90), 15)`. */
export function numberBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (!(value >= least && value <= most)) throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
    return value;
  };
}

/** The closing part of a command's help: `.addHelpText("after", examples("inspect FILE"))`. */
export function examples(...commandLines: string[]): string {
  return `\nExamples:\n${commandLines.map((line) => `  slantwise ${line}`).join("\n")}`;
}
