// A caster's list of its streams (RTCM 10410.1 section 6.3).
import { SlantwiseError } from "../errors.ts";
import { decodeText } from "../formats/io/encoding.ts";
import type { Place } from "../gnss/frames.ts";
import { isMountName } from "./sources.ts";

/** A stream that imaging can use: one real station's RTCM 3 observations on two frequencies. */
export interface TableStream extends Place {
  readonly mount: string;
  readonly hasMsm: boolean;
  /** The caster sends nothing until it has the client's position. */
  readonly needsGga: boolean;
}

/** Why a stream is of no use. Each text follows a number. */
export const UNUSABLE = {
  network: "from a network or the nearest base",
  format: "not RTCM 3",
  signals: "without observations on two frequencies",
  place: "without a position",
  name: "with a name that cannot be requested",
} as const;

export type Unusable = keyof typeof UNUSABLE;

export interface SourceTable {
  readonly streams: readonly TableStream[];
  readonly leftOut: Readonly<Partial<Record<Unusable, number>>>;
}

const MSM_DETAILS = /\b1(?:0[789]|12)[4-7]\b|MSM ?[4-7]/i;
const LEGACY_DETAILS = /\b10(?:04|12)\b/;
/** Master-auxiliary corrections, and FKP gradients. */
const NETWORK_DETAILS = /\b10(?:1[4-7]|3[45789])\b/;
/** What casters call the mount points that pick or compute a base for the client, where they do not flag them. */
const NETWORK_NAME =
  /(?:^|[^A-Z])(?:NEAR(?:EST|BY)?|NRST|CLOSEST|CERCANA|AUTO|VRS|I?MAX|MAC|FKP)(?![A-Z]|\d{3}[A-Z]{3})/i;
const NETWORK_TITLE = /\b(?:nearest|closest|virtual)\b/i;

const recordsOf = (text: string): string[][] =>
  text
    .split(/[\r\n]+/)
    .filter((line) => line.startsWith("STR;"))
    .map((line) => line.split(";").map((field) => field.trim()));

function placeOf(record: readonly string[]): Place | null {
  const [latDeg, lonDeg] = [record[9], record[10]].map((text) => Number.parseFloat(text?.replace(",", ".")));
  if (!(Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360) || (latDeg === 0 && lonDeg === 0)) return null;
  return { latDeg, lonDeg: lonDeg - 360 * Math.round(lonDeg / 360) };
}

function readRecord(record: readonly string[]): TableStream | Unusable {
  const [, mount = "", title = "", format = "", details = "", carrier, , , , , , nmea, solution] = record;
  const needsGga = nmea === "1";
  const seemsNetwork = NETWORK_NAME.test(mount) || NETWORK_TITLE.test(title) || NETWORK_DETAILS.test(details);
  // A virtual station's ionosphere is already a model, and the nearest base is listed under its own name too.
  // No one sign is enough: many casters ask every client for a GGA, and the IGS's sets `solution` on real stations.
  if (Number(solution === "1") + Number(needsGga) + Number(seemsNetwork) >= 2) return "network";
  if (!/^RTCM[ _-]?v?3/i.test(format)) return "format";
  const hasMsm = MSM_DETAILS.test(details);
  const hasObservations = hasMsm || LEGACY_DETAILS.test(details);
  // Tables are kept by hand: the list of messages is often blank, and the carrier field often 0.
  if (!(hasObservations ? carrier !== "1" : Number(carrier) >= 2 && !/\d{4}/.test(details))) return "signals";
  const place = placeOf(record);
  if (!place) return "place";
  return isMountName(mount) ? { mount, ...place, hasMsm, needsGga } : "name";
}

export function parseSourceTable(text: string): SourceTable {
  const streams = new Map<string, TableStream>();
  const leftOut: Partial<Record<Unusable, number>> = {};
  for (const read of recordsOf(text).map(readRecord)) {
    if (typeof read === "string") leftOut[read] = (leftOut[read] ?? 0) + 1;
    else if (!streams.has(read.mount)) streams.set(read.mount, read);
  }
  return { streams: [...streams.values()], leftOut };
}

/** By mount point, the listed place of each stream that asks for a position. */
export function placesAskingGga(text: string): Map<string, Place> {
  return new Map(
    recordsOf(text).flatMap((record) => {
      const place = record[11] === "1" ? placeOf(record) : null;
      return place ? [[record[1], place]] : [];
    }),
  );
}

/** The text of a table that has come whole. */
export function tableText(bytes: Uint8Array): string {
  const text = decodeText(bytes);
  if (text.includes("ENDSOURCETABLE")) return text;
  throw new SlantwiseError("unavailable", "the source table broke off before ENDSOURCETABLE");
}
