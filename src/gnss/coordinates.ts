// Latitudes and longitudes as people type them. The API, the page's fields and its search box all use this.
import type { Place } from "./frames.ts";

/** What is wrong with the text, as a clause with no full stop. */
export interface Unreadable {
  readonly problem: string;
}

export type ParsedAngle = { readonly deg: number } | Unreadable;

const AXES = {
  lat: { name: "latitude", letters: "NS", least: -90, most: 90, examples: "50.8, 33.9S or 50°48'N" },
  lon: { name: "longitude", letters: "EW", least: -180, most: 360, examples: "4.36, 74W or 4°22'E" },
} as const;
type Axis = keyof typeof AXES;

/** An angle's form, before its axis and range are checked. */
interface Angle {
  readonly isNegative: boolean;
  /** Degrees, and perhaps minutes and seconds. */
  readonly parts: readonly number[];
  readonly letter: string;
  readonly isLetterFirst: boolean;
}

const MAX_CHARACTERS = 100;
const PROGRAM_NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]\d+)?$/i;
const NUMBER = String.raw`(\d+(?:[.,]\d+)?|\.\d+)`;
const ANGLE = new RegExp(
  `^([NSEW])? ?([-+])? ?${NUMBER}(?:(?: ?[°:] ?| )${NUMBER}(?:(?: ?[':] ?| )${NUMBER}(?: ?")?| ?')?| ?°)? ?([NSEW])?$`,
);
const LABEL = /["']?\b(LAT|LO?NG|LON)(?:ITUDE)?\b["']? ?[:=]? ?/g;
const SEPARATOR = /[ ,;/&]+|(?<=[NSEW])(?=[-+\d])|(?<=[\d°'"])(?=[NSEW])/g;

/** Upper case, single blanks, and one spelling of each mark. */
const plain = (text: string): string =>
  text
    .toUpperCase()
    .replace(/\s+/g, " ")
    .replace(/[−–—]/g, "-")
    .replace(/[º˚]|DEG(?:REE)?S?/g, "°")
    .replace(/[′’‘´`]/g, "'")
    .replace(/[″”“]|''/g, '"')
    .replace(/(\d)D ?([\d.,]+)M ?([\d.,]+)S/g, `$1°$2'$3"`)
    .replace(/(\d)D ?([\d.,]+)M/g, "$1°$2'")
    .replace(/NORTH|SOUTH|EAST|WEST/g, (word) => word[0])
    .trim();

function angleIn(text: string): Angle | null {
  const [, before, sign, degrees, minutes, seconds, after] = ANGLE.exec(text) ?? [];
  const numbers = [degrees, minutes, seconds].filter((part) => part !== undefined);
  // Only the last part may have a fraction.
  if (numbers.length === 0 || (before && after) || numbers.slice(0, -1).some((part) => /\D/.test(part))) return null;
  const parts = numbers.map((part) => Number(part.replace(",", ".")));
  return { isNegative: sign === "-", parts, letter: before ?? after ?? "", isLetterFirst: before !== undefined };
}

function inRange(deg: number, axis: Axis): ParsedAngle {
  const { name, least, most } = AXES[axis];
  if (deg >= least && deg <= most) return { deg: deg + 0 };
  return { problem: `a ${name} is from ${least} to ${most}, not ${Number(deg.toPrecision(10))}` };
}

function degreesOf({ isNegative, parts, letter }: Angle, axis: Axis): ParsedAngle {
  const { name, letters } = AXES[axis];
  const [degrees, minutes = 0, seconds = 0] = parts;
  if (!letters.includes(letter)) return { problem: `a ${name} is ${letters[0]} or ${letters[1]}, not ${letter}` };
  if (isNegative && letter === letters[0]) return { problem: `a ${name} cannot be both negative and ${letter}` };
  if (minutes >= 60 || seconds >= 60) return { problem: `a ${name}'s minutes and seconds are below 60` };
  const sizeDeg = degrees + minutes / 60 + seconds / 3600;
  return inRange(isNegative || letter === letters[1] ? -sizeDeg : sizeDeg, axis);
}

function parseAngle(value: string | number, axis: Axis): ParsedAngle {
  if (typeof value === "number") return inRange(value, axis);
  if (value.length <= MAX_CHARACTERS) {
    if (PROGRAM_NUMBER.test(value.trim())) return inRange(Number(value), axis);
    const angle = angleIn(plain(value));
    if (angle) return degreesOf(angle, axis);
  }
  return { problem: `a ${AXES[axis].name} is in degrees, such as ${AXES[axis].examples}` };
}

/**
 * Reads `50.8`, `50,8`, `33.9S`, `N 50° 48.500`, `50 48 30 N` or `50°48'30"N`.
 * @example parseLatitude("33,9 S") // { deg: -33.9 }
 */
export const parseLatitude = (value: string | number): ParsedAngle => parseAngle(value, "lat");

/** The same for a longitude, from −180 to 360. */
export const parseLongitude = (value: string | number): ParsedAngle => parseAngle(value, "lon");

/** Every way to cut the text into two angles. The more alike their forms, the lower the cost. */
function splitsOf(text: string): { angles: Angle[]; cost: number }[] {
  const splits = [...text.matchAll(SEPARATOR)].flatMap(({ 0: separator, index }) => {
    const [left, right] = [text.slice(0, index), text.slice(index + separator.length)];
    const [a, b] = [angleIn(left), angleIn(right)];
    if (!a || !b) return [];
    const isAlike = a.parts.length === b.parts.length;
    // Neither `50 4 20` nor `50,8,4` shows where one angle ends.
    if (!isAlike && separator === " " && /\d$/.test(left) && /^\d/.test(right)) return [];
    if (separator === "," && /\d$/.test(left) && /^\d/.test(right) && /,/.test(left + right)) return [];
    const differences = [!isAlike, !a.letter !== !b.letter, a.isLetterFirst !== b.isLetterFirst, separator === ""];
    return [{ angles: [a, b], cost: differences.filter(Boolean).length }];
  });
  return splits.sort((a, b) => a.cost - b.cost);
}

/**
 * Reads a latitude and then a longitude, unless letters or labels give another order: `(50.8, 4.36)`,
 * `50,8° N, 4,36° E`, `lon=4.36 lat=50.8`. Null for text that is not two angles.
 */
export function parsePlace(text: string): Place | Unreadable | null {
  if (text.length > MAX_CHARACTERS) return null;
  const labelled = plain(text).replace(/^GEO:|^@|[()[\]{}]/g, " ");
  const [best, next] = splitsOf(plain(labelled.replace(LABEL, " ")));
  if (!best) return null;
  if (next?.cost === best.cost) return { problem: "it is not clear where the latitude ends: put a semicolon after it" };
  const [first, second] = best.angles;
  const isLonFirst =
    /^\W*L[ON]/.test(labelled) || /[EW]/.test(first.letter) || (!first.letter && /[NS]/.test(second.letter));
  const lat = degreesOf(isLonFirst ? second : first, "lat");
  const lon = degreesOf(isLonFirst ? first : second, "lon");
  if ("problem" in lat) return lat;
  return "problem" in lon ? lon : { latDeg: lat.deg, lonDeg: lon.deg };
}
