export const UNITS_S = { s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9, ps: 1e-12 } as const;
export type PhaseUnit = keyof typeof UNITS_S;

/** What a reading measures, and how many seconds, hertz or wholes one of it is. */
export interface Unit {
  readonly quantity: "seconds" | "hertz" | "ratio";
  readonly scale: number;
}

const PREFIXES: Readonly<Record<string, number>> = { "": 1, m: 1e-3, u: 1e-6, n: 1e-9, p: 1e-12, f: 1e-15 };
const MULTIPLES: Readonly<Record<string, number>> = { k: 1e3, g: 1e9, t: 1e12 };
const RATIOS: Readonly<Record<string, number>> = { ppm: 1e-6, ppb: 1e-9, ppt: 1e-12 };

/** The spellings that `parseUnit` knows, for use in a case-insensitive pattern. */
export const UNIT_PATTERN =
  "(?:[mµμunpf]?s(?:ecs?)?|(?:milli|micro|nano|pico|femto)?seconds?|[kmgtµμu]?hz|hertz|pp[mbt])";
const UNIT = new RegExp(`^${UNIT_PATTERN}$`, "i");
/** Where case or punctuation has been lost, as in `CLOCKNS`, a unit is known by the word before it. */
const QUANTITIES = "clock|phase|offset|freq|frequency|refsys|refsv|utc|correction|error|diff|interval|delay|bias";
/** `x/ns` is a phase in nanoseconds, but `ps/s` and `m/s` are rates. */
const NAME_ENDING = new RegExp(
  `(?:^|[^a-z/]|(?<!(?:^|[^a-z])(?:${UNIT_PATTERN}|k?m))/|(?:${QUANTITIES})(?!s$))(${UNIT_PATTERN})[)\\]]?$`,
  "i",
);
const IN_BRACKETS = new RegExp(`[([](${UNIT_PATTERN})[)\\]]`, "i");
const LONG_PREFIXES = /^(?:(m)illi|(n)ano|(p)ico|(f)emto)/;

/** Null unless the whole word is a unit of time or frequency. Only `mHz`, so spelt, is millihertz. */
export function parseUnit(word: string): Unit | null {
  if (!UNIT.test(word)) return null;
  const text = word
    .toLowerCase()
    .replace(/[µμ]|micro/, "u")
    .replace(LONG_PREFIXES, "$1$2$3$4")
    .replace("hertz", "hz");
  if (text in RATIOS) return { quantity: "ratio", scale: RATIOS[text] };
  if (!text.endsWith("hz")) return { quantity: "seconds", scale: PREFIXES[text.slice(0, text.indexOf("s"))] };
  const prefix = text.slice(0, -2);
  return { quantity: "hertz", scale: prefix === "m" && word !== "mHz" ? 1e6 : (MULTIPLES[prefix] ?? PREFIXES[prefix]) };
}

/** The unit that a column's name states, as `clockNs`, `phase (ps)` and `freq_MHz` do. */
export function unitInName(name: string): Unit | null {
  const words = name.replace(/([a-z])(?!Hz)([A-Z])/g, "$1 $2").replace(/([a-z]{2})Hz/, "$1 Hz");
  return parseUnit((NAME_ENDING.exec(words) ?? IN_BRACKETS.exec(name))?.[1] ?? "");
}
