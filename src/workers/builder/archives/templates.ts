// URL templates. Their placeholders are those of docs/reference/sources.md.
import { SlantwiseError } from "../../../errors.ts";
import { DAY_S, type GpsTime, gpsToCalendar, WEEK_S } from "../../../gnss/time.ts";

const PLACEHOLDER = /\{([^{}]*)\}/g;
/** What each placeholder that a listing can fill looks like there. */
const LISTED: Readonly<Record<string, string>> = {
  ID: "[A-Z0-9]{9}",
  SSSS: "[A-Z0-9]{4}",
  ssss: "[a-z0-9]{4}",
  "*": "[\\w-]*",
};

const padded = (value: number, width: number): string => String(value).padStart(width, "0");

/** Archives name their files on the GPS scale. */
function timeFields(time: GpsTime): Record<string, string> {
  const { year, month, day, dayOfYear, hour, minute } = gpsToCalendar(time);
  return {
    Y: String(year),
    yy: padded(year % 100, 2),
    mm: padded(month, 2),
    dd: padded(day, 2),
    D: padded(dayOfYear, 3),
    HH: padded(hour, 2),
    h: String.fromCharCode("a".charCodeAt(0) + hour),
    MM: padded(minute, 2),
    W: padded(Math.floor(time / WEEK_S), 4),
    d: String(Math.floor((time % WEEK_S) / DAY_S)),
  };
}

const fill = (template: string, fields: Readonly<Record<string, string>>): string =>
  template.replace(PLACEHOLDER, (whole, name) => (Object.hasOwn(fields, name) ? fields[name] : whole));

export const withTime = (template: string, time: GpsTime): string => fill(template, timeFields(time));

export function withStation(template: string, station: string): string {
  const short = station.slice(0, 4);
  return fill(template, { ID: station.toUpperCase(), SSSS: short.toUpperCase(), ssss: short.toLowerCase() });
}

/** The placeholders that a time does not fill. Throws for one that nothing fills. */
export function openPlaceholders(template: string): string[] {
  const names = Array.from(withTime(template, 0 as GpsTime).matchAll(PLACEHOLDER), ([, name]) => name);
  const unknown = names.find((name) => !Object.hasOwn(LISTED, name));
  if (unknown !== undefined) throw new SlantwiseError("bad-input", `unknown placeholder {${unknown}}`);
  return names;
}

/** A station by its four-character name, in which long and short file names agree. */
export const shortName = (station: string): string => station.slice(0, 4).toUpperCase();

export interface ListedFile {
  readonly station: string;
  readonly url: string;
}

export interface Listed {
  readonly folder: string;
  /** Its entries are a folder for each station, and so do not show whether the file is there yet. */
  readonly hasSubfolders: boolean;
  /** The station's name as the entry has it, of four or nine characters. Null for an entry of another shape. */
  nameIn(entry: string): string | null;
  fileOf(entry: string): ListedFile | null;
}

/**
 * Splits a template, its time filled in, at the folder whose entries name the stations. Those entries may be the files
 * themselves, or a folder for each station.
 */
export function listingOf(template: string): Listed {
  const folder = template.slice(0, template.lastIndexOf("/", template.indexOf("{")) + 1);
  const [segment, ...deeper] = template.slice(folder.length).split("/");
  const pattern = segment.split(PLACEHOLDER).map((part, index) => {
    if (index % 2 === 0) return part.replace(/\W/g, "\\$&");
    return part === "*" ? LISTED[part] : `(${LISTED[part]})`;
  });
  const entryPattern = new RegExp(`^${pattern.join("")}$`);
  const nameIn = (entry: string): string | null => entryPattern.exec(entry)?.[1] ?? null;
  return {
    folder,
    hasSubfolders: deeper.length > 0,
    nameIn,
    fileOf(entry: string): ListedFile | null {
      const name = nameIn(entry);
      return name ? { station: shortName(name), url: withStation(folder + [entry, ...deeper].join("/"), name) } : null;
    },
  };
}

export const fileNameOf = (url: string): string => new URL(url).pathname.split("/").at(-1) ?? "";
