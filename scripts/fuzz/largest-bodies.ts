// Bodies as large as a route takes, each of one thing repeated: those that overflow a stack or a regular expression.
import { API_LIMITS } from "../../src/workers/edge/limits.ts";
import type { Dice } from "./dice.ts";

/** What goes before the part that is repeated, that part, and what goes after. */
type Pattern = readonly [head: string, piece: string, tail: string];

const PLACE = '"lat":50,"lon":4,"time":"2024-03-20T12:00:42Z"';
const FIELDS = ["lat", "ecef", "time", "week", "satellites", "systems", "signal", "mode", "region", "queries", "other"];
const ITEMS = ['"x:x@x"', '"G05"', "{}", "[]", "null", "1", '{"id":"G05","pseudorange":2e7}', '{"id":0,"a":0}'];
const TEXTS = [" ", "1", "1,", "1 ", ":", "@", "G", "G05,", "gal", "1.", "-", "\\u0000", "\\ud800", "é", "T"];
const WHOLE: readonly Pattern[] = [
  ["", "$GPGSV,1,1,02,05,45,120,40,07,33,071,42\r\n", "$GPGGA,120042,5047.880,N,00421.540,E,1,08,1.0,112.0,M,46.0,M,,"],
  ["", "$GPGGA,", ""],
  ["", "$", ""],
  ["", "{", ""],
  ["", "\u0000", ""],
  ["lat=50&lon=4", "&satellites=5", ""],
  ["lat=50&lon=", "%", ""],
  ["{", " ", `${PLACE}}`],
];

const filled = ([head, piece, tail]: Pattern, bytes: number): string =>
  head + piece.repeat(Math.floor((bytes - Buffer.byteLength(head + tail)) / Buffer.byteLength(piece))) + tail;

function oneQuery(dice: Dice, bytes: number): string {
  const start = `{${PLACE},"${dice.pick(FIELDS)}":`;
  const item = dice.pick(ITEMS);
  const depth = Math.floor((bytes - start.length - 2) / 6);
  return dice.pick([
    (): string => filled([`${start}[`, `${item},`, `${item}]}`], bytes),
    (): string => filled([`${start}"`, dice.pick(TEXTS), 'x"}'], bytes),
    (): string => `${start}${"[".repeat(3 * depth)}${"]".repeat(3 * depth)}}`,
    (): string => `${start}${'{"a":'.repeat(depth)}0${"}".repeat(depth)}}`,
    (): string => `{${Array.from({ length: bytes / 10 - 1 }, (_, index) => `"_${index.toString(36)}":0`)}}`,
    (): string => `{${PLACE},"satellites":[${Array(API_LIMITS.satellites).fill(item)}]}`.slice(0, bytes),
  ])();
}

/** A body of at most `bytes`, and as a rule of nearly that many. */
export function largestBody(dice: Dice, bytes: number, isBatch: boolean): string {
  if (dice.chance(0.2)) return filled(dice.pick(WHOLE), bytes);
  if (!isBatch || dice.chance(0.2)) return oneQuery(dice, bytes);
  const count = dice.pick([1, API_LIMITS.batchQueries]);
  return `{"queries":[${Array(count).fill(oneQuery(dice, Math.floor((bytes - 20) / count) - 1))}]}`;
}
