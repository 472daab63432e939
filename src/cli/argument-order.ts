// Options that take a list or an optional value swallow the file that follows them. These give it back.
import type { Command } from "commander";
import { SlantwiseError } from "../errors.ts";
import { type FileFormat, openFile } from "../formats/open.ts";
import { isProductFormat } from "../formats/products.ts";
import { fileFromPath, listFiles } from "../node/files.ts";

export interface WantedInputs {
  /** Completes "give …", as "a file of observations" does. */
  readonly what: string;
  /** How many the command needs; 1 by default. */
  readonly least?: number;
}

type Content = "inputs" | "products" | "both" | "neither";

/** A capture or a raw log counts as an input, though it may hold orbits too. */
const isProduct = (format: FileFormat): boolean =>
  isProductFormat(format) || format === "antex" || format === "rinex-clock";

async function contentOf(path: string): Promise<Content> {
  const found = new Set<Content>();
  for (const each of listFiles([path])) {
    const opened = await openFile(fileFromPath(each), () => {}).catch(() => null);
    await opened?.close();
    if (!opened || opened.format === "unknown" || opened.format === "html") continue;
    if (found.add(isProduct(opened.format) ? "products" : "inputs").size > 1) return "both";
  }
  return [...found][0] ?? "neither";
}

/** Which of the paths after `--products` were meant as the command's arguments, of which `missing` are lacking. */
async function swallowed(paths: readonly string[], missing: number): Promise<number[]> {
  const contents: Content[] = [];
  for (const path of paths) contents.push(await contentOf(path));
  const taken: number[] = [];
  for (let at = paths.length - 1; at > 0; at--) {
    if (taken.length < missing ? contents[at] === "products" : contents[at] !== "inputs") break;
    taken.push(at);
  }
  return taken.length >= missing ? taken : paths.flatMap((_, at) => (contents[at] === "inputs" ? at : []));
}

/** A link's sign follows the order of its stations, so that must be the order in which they were typed. */
function inTypedOrder(paths: readonly string[], command: Command): string[] {
  const left = [...paths];
  const ordered = (command.parent?.args ?? []).flatMap((word) =>
    left.includes(word) ? left.splice(left.indexOf(word), 1) : [],
  );
  return [...ordered, ...left];
}

/**
 * The command's files, with those that `--products A B FILE` swallowed, which are told by their content and taken
 * out of the option. Declare the argument as optional (`[file]`), since this reports its absence.
 */
export async function inputsOf(command: Command, { what, least = 1 }: WantedInputs): Promise<string[]> {
  if (command.args.length >= least) return [...command.args];
  const listed: string[] = command.getOptionValue("products") ?? [];
  const taken = await swallowed(listed, least - command.args.length);
  const inputs = [...command.args, ...listed.filter((_, at) => taken.includes(at))];
  if (inputs.length < least) throw new SlantwiseError("missing-data", `give ${what} (add --help for usage)`);
  const products = listed.filter((_, at) => !taken.includes(at));
  command.setOptionValue("products", products.length > 0 ? products : undefined);
  return inTypedOrder(inputs, command);
}

/**
 * Lets an option with an optional value, such as `--csv [table]`, stand before a file. Followed by anything but a
 * value of its own, it is given `bare`.
 */
export function takesOnly(command: Command, flag: string, isValue: (word: string) => boolean, bare: string): Command {
  const parseOptions = command.parseOptions.bind(command);
  command.parseOptions = (words) =>
    parseOptions(words.map((word, at) => (word === flag && !isValue(words[at + 1] ?? "") ? `${flag}=${bare}` : word)));
  return command;
}
