import { concatBytes } from "../../src/formats/io/bytes.ts";
import type { Dice } from "./dice.ts";

type Mutation = (bytes: Uint8Array, dice: Dice) => Uint8Array;

const ODD_NUMBERS = ["0", "-1", "1", "99", "999999", "1e308", "-1e308", "1e-308", "9D99", "NaN", "", ".", "0.0", "1e9"];
const ODD_BYTES = [0, 1, 9, 10, 13, 32, 38, 45, 46, 48, 57, 62, 127, 128, 211, 255];
const ODD_RUNS = [
  [255, 255, 255, 255, 15],
  [255, 255, 255, 127],
  [0, 0, 0, 0, 0, 0, 0, 0],
  [0, 0, 192, 127],
  [255, 255, 127, 127],
  [255, 255, 255, 255, 255, 255, 239, 127],
  [0, 0, 0, 0, 0, 0, 240, 127],
];

/** Half the time near the start, where the header is. */
const place = (length: number, dice: Dice): number => dice.below(dice.chance(0.5) ? Math.min(length, 2000) : length);

function spliced(bytes: Uint8Array, at: number, removed: number, added: ArrayLike<number>): Uint8Array {
  return concatBytes([bytes.subarray(0, at), Uint8Array.from(added), bytes.subarray(at + removed)]);
}

function overwriting(make: (old: number, dice: Dice) => readonly number[]): Mutation {
  return (bytes, dice) => {
    const at = place(bytes.length, dice);
    const added = make(bytes[at], dice);
    return spliced(bytes, at, added.length, added);
  };
}

const BYTE_MUTATIONS: readonly Mutation[] = [
  overwriting((old, dice) => [old ^ (1 << dice.below(8))]),
  overwriting((_, dice) => [dice.pick(ODD_BYTES)]),
  overwriting((_, dice) => dice.pick(ODD_RUNS)),
  overwriting((_, dice) => Array.from({ length: dice.size(200) }, () => dice.below(256))),
  (bytes, dice) => bytes.subarray(0, dice.below(bytes.length)),
  (bytes, dice) => spliced(bytes, place(bytes.length, dice), dice.size(2000), []),
  (bytes, dice) =>
    spliced(bytes, place(bytes.length, dice), 0, new Uint8Array(dice.size(20_000)).fill(dice.pick(ODD_BYTES))),
  (bytes, dice) =>
    spliced(bytes, place(bytes.length, dice), 0, bytes.subarray(dice.below(bytes.length)).subarray(0, dice.size(2000))),
];

function onLines(change: (lines: string[], at: number, dice: Dice) => unknown): Mutation {
  return (bytes, dice) => {
    const lines = Buffer.from(bytes).toString("latin1").split("\n");
    change(lines, dice.below(dice.chance(0.4) ? Math.min(lines.length, 30) : lines.length), dice);
    return Buffer.from(lines.join("\n"), "latin1");
  };
}

/** Changes one number but keeps the columns, so that the line still parses and its value reaches the code behind. */
function withOddNumber(line: string, dice: Dice): string {
  const match = dice.pick([...line.matchAll(/ *-?[\d.]+([DE][+-]\d+)?/gi)]);
  if (!match) return line;
  const { length } = match[0];
  const digitChanged = match[0].replace(/\d/g, (digit) => (dice.chance(0.3) ? String(dice.below(10)) : digit));
  const odd = dice.pick([dice.pick(ODD_NUMBERS), digitChanged, "9".repeat(length), match[0].replace(/\d/g, "0")]);
  return line.slice(0, match.index) + odd.padStart(length) + line.slice(match.index + length);
}

const changeNumber = onLines((lines, at, dice) => lines.splice(at, 1, withOddNumber(lines[at], dice)));
const LINE_MUTATIONS: readonly Mutation[] = [
  changeNumber,
  changeNumber,
  changeNumber,
  onLines((lines, at, dice) => lines.splice(at, dice.size(20))),
  onLines((lines, at, dice) => lines.splice(at, 0, ...new Array<string>(dice.size(100)).fill(lines[at]))),
  onLines((lines, at, dice) => lines.splice(at, 0, dice.pick(lines))),
  onLines((lines, at, dice) => lines.splice(at, 1, lines[at].slice(0, dice.below(lines[at].length)))),
];

/** The bytes with one to four faults. Text also gets faults of whole lines and numbers. */
export function mutate(bytes: Uint8Array, dice: Dice, isText: boolean): Uint8Array {
  let result = bytes;
  for (let count = dice.size(4); count > 0; count--) {
    result = dice.pick(isText && dice.chance(0.7) ? LINE_MUTATIONS : BYTE_MUTATIONS)(result, dice);
  }
  return result;
}

/** The bytes in pieces of any size, as a network delivers them. */
export function* inPieces(bytes: Uint8Array, dice: Dice): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; ) {
    const start = at;
    at += dice.size(100_000);
    yield bytes.subarray(start, at);
  }
}
