// The bundled list of cities. It is downloaded whole, so what is typed stays in the browser.
import type { Place } from "../../gnss/frames.ts";

export interface City extends Place {
  /** Such as `Springfield, Illinois, United States`. */
  readonly label: string;
  readonly words: readonly string[];
}

const MOST_MATCHES = 6;

/** Lower case with no accents, so that `sao paulo` finds São Paulo. */
const wordsOf = (text: string): string[] =>
  text
    .normalize("NFD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .replaceAll("ø", "o")
    .match(/[\p{L}\d]+/gu) ?? [];

/** Lines of label, latitude and longitude between tabs, the largest city first. */
export function parseCities(text: string): City[] {
  return text.split("\n").map((line) => {
    const [label, lat, lon] = line.split("\t");
    return { label, words: wordsOf(label), latDeg: Number(lat), lonDeg: Number(lon) };
  });
}

/** Those whose label has a word that starts with each word typed: the exact name first, then names that start so. */
export function findCities(cities: readonly City[], text: string): City[] {
  const typed = wordsOf(text);
  if (typed.length === 0) return [];
  const rank = ({ label, words }: City): number =>
    wordsOf(label.split(",")[0]).join() === typed.join() ? 0 : words[0].startsWith(typed[0]) ? 1 : 2;
  return cities
    .filter(({ words }) => typed.every((start) => words.some((word) => word.startsWith(start))))
    .map((city) => ({ city, rank: rank(city) }))
    .sort((a, b) => a.rank - b.rank)
    .slice(0, MOST_MATCHES)
    .map(({ city }) => city);
}
