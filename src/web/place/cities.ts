// The bundled list of cities. It is downloaded whole, so what is typed stays in the browser.
import type { Place } from "../../gnss/frames.ts";

export interface City extends Place {
  readonly name: string;
  /** Such as `Springfield, Illinois, United States`. */
  readonly label: string;
  /** The `searchKey` of its name, and then of its local and other names. */
  readonly keys: readonly string[];
  /** The words that may follow the name: those of its province and country, and their abbreviations. */
  readonly areaWords: readonly string[];
  /** Ten times the logarithm of its population, which counts threefold for a capital. */
  readonly size: number;
}

const MOST_MATCHES = 6;
/** A city's main name outranks another's other name unless that is 50 times as large: Monaco is not Munich. */
const MAIN_NAME_BONUS = 17;
/** Any whole name outranks any that only starts so. */
const WHOLE_NAME_BONUS = 100;
/** The letters that Unicode does not split into a plain one and an accent. */
const PLAIN_LETTERS: Readonly<Record<string, string>> = {
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  ı: "i",
  ħ: "h",
  ß: "ss",
  æ: "ae",
  œ: "oe",
  þ: "th",
};

/** Words in lower case with no accents or points, so that `lodz` finds Łódź and `st louis` Saint Louis. */
export function searchKey(text: string): string {
  const plain = text
    .toLowerCase()
    .normalize("NFD")
    .replace(/[\p{M}'’‘ʻ]|(?<=\b[a-z])\./gu, "")
    .normalize("NFC")
    .replace(/[øłđðıħßæœþ]/g, (letter) => PLAIN_LETTERS[letter])
    .replace(/\bsaint\b/g, "st");
  return plain.match(/[\p{L}\d]+/gu)?.join(" ") ?? "";
}

/**
 * Two tables with tabs, and a blank line between. Areas: province, country and aliases. Cities: name, the area's
 * index, latitude, longitude, size, and the keys of other names.
 */
export function parseCities(text: string): City[] {
  const [areas, rows] = text.split("\n\n").map((part) => part.split("\n").map((line) => line.split("\t")));
  const areaWords = areas.map((cells) => searchKey(cells.join(" ")).split(" "));
  const namesakes = new Map<string, number>();
  const nameInCountry = ([name, area]: readonly string[]): string => name + areas[Number(area)][1];
  for (const row of rows) namesakes.set(nameInCountry(row), (namesakes.get(nameInCountry(row)) ?? 0) + 1);
  return rows.map((row) => {
    const [name, area, lat, lon, size, ...otherKeys] = row;
    const [province, country] = areas[Number(area)];
    const needsProvince = namesakes.get(nameInCountry(row)) !== 1 && province !== name;
    return {
      name,
      label: [name, needsProvince && province, country].filter(Boolean).join(", "),
      keys: [searchKey(name), ...otherKeys],
      areaWords: areaWords[Number(area)],
      size: Number(size),
      latDeg: Number(lat),
      lonDeg: Number(lon),
    };
  });
}

/** How well `name` fits the city, or −Infinity. While `isUnfinished`, its start is enough. */
function nameScore({ keys, size }: City, name: string, isUnfinished: boolean): number {
  const [main] = keys;
  if (keys.includes(name)) return WHOLE_NAME_BONUS + size + (main === name ? MAIN_NAME_BONUS : 0);
  if (main.startsWith(isUnfinished ? name : `${name} `)) return size + MAIN_NAME_BONUS;
  const fits = isUnfinished && (main.includes(` ${name}`) || keys.some((key) => key.startsWith(name)));
  return fits ? size : Number.NEGATIVE_INFINITY;
}

/** The best matches for a name or its start, which the province or the country may follow. */
export function findCities(cities: readonly City[], text: string): City[] {
  const words = searchKey(text).split(" ");
  if (words[0] === "") return [];
  // A comma ends the name.
  const mostWords = searchKey(text.split(",")[0]).split(" ").length;
  const readings = words
    .slice(0, mostWords)
    .map((_, last) => ({ name: words.slice(0, last + 1).join(" "), rest: words.slice(last + 1) }));
  const scoreOf = (city: City): number =>
    Math.max(
      ...readings.map(({ name, rest }) =>
        rest.every((start) => city.areaWords.some((word) => word.startsWith(start)))
          ? nameScore(city, name, rest.length === 0)
          : Number.NEGATIVE_INFINITY,
      ),
    );
  return cities
    .map((city) => ({ city, score: scoreOf(city) }))
    .filter(({ score }) => score >= 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, MOST_MATCHES)
    .map(({ city }) => city);
}
