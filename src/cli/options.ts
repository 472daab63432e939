import { InvalidArgumentError } from "commander";
import { parseNumber } from "../formats/io/columns.ts";
import type { Ecef } from "../gnss/frames.ts";
import { parseTime, TIME_HINT } from "../gnss/parse.ts";
import type { GpsTime } from "../gnss/time.ts";

/** An option parser for a number within bounds: `.option("--mask <deg>", "…", numberBetween(0, 90), 15)`. */
export function numberBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = text.trim() === "" ? Number.NaN : Number(text);
    if (!(value >= least && value <= most)) throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
    return value;
  };
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((each) => each.toLowerCase() === text.trim().toLowerCase());
    if (choice === undefined) throw new InvalidArgumentError(`Choose from ${choices.join(", ")}.`);
    return choice;
  };
}

export function listOf<Item>(parse: (text: string) => Item): (text: string) => Item[] {
  return (text) => [...new Set(text.split(",").map((part) => parse(part)))];
}

export function timeArgument(text: string): GpsTime {
  const time = parseTime(text);
  if (time === null) throw new InvalidArgumentError(`Give ${TIME_HINT}.`);
  return time;
}

export function ecefArgument(text: string): Ecef {
  const parts = text.trim().split(/[\s,;]+/);
  const [x, y, z] = parts.map((part) => parseNumber(part));
  if (parts.length !== 3 || Number.isNaN(x + y + z)) throw new InvalidArgumentError("Give X,Y,Z in metres.");
  return { x, y, z };
}

/** For an option that is repeated as `NAME=VALUE`, once for each station. */
export function byStation<Value>(
  parse: (text: string) => Value,
): (text: string, earlier?: ReadonlyMap<string, Value>) => Map<string, Value> {
  return (text, earlier) => {
    const [name, value] = text.split("=");
    if (!name || value === undefined) throw new InvalidArgumentError("Start with the station's name and =.");
    return new Map(earlier).set(name.trim().toUpperCase(), parse(value));
  };
}

/** The closing part of a command's help: `.addHelpText("after", examples("inspect FILE"))`. */
export function examples(...commandLines: string[]): string {
  return `\nExamples:\n${commandLines.map((line) => `  slantwise ${line}`).join("\n")}`;
}
