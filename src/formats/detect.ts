import { latin1Text } from "./io/encoding.ts";
import { looksLikeAndroid } from "./receivers/android/rows.ts";
import { looksLikeGpsd } from "./receivers/gpsd.ts";
import { looksLikeNmea } from "./receivers/nmea/sentences.ts";
import { UBX, ubxTypesIn } from "./receivers/ubx/frames.ts";
import { looksLikeRtcm } from "./rtcm/frames.ts";

export type FileFormat =
  | "rinex-obs"
  | "crinex"
  | "rinex-nav"
  | "sp3"
  | "dcb"
  | "bias-sinex"
  | "ionex"
  | "rinex-clock"
  | "antex"
  | "cggtts"
  | "rtcm3"
  | "ubx"
  | "android"
  | "nmea"
  | "gpsd"
  | "grid"
  | "html"
  | "unknown";

/** How much of a file `detectFormat` should be shown. */
export const HEAD_BYTES = 16_384;

/** By the first letter of the file type. Version 2 has one for each system's navigation file. */
const RINEX_TYPES: Readonly<Record<string, FileFormat>> = {
  O: "rinex-obs",
  C: "rinex-clock",
  N: "rinex-nav",
  G: "rinex-nav",
  H: "rinex-nav",
  E: "rinex-nav",
  L: "rinex-nav",
  J: "rinex-nav",
};

/** The first line that matches one of these decides. */
const SIGNATURES: readonly (readonly [RegExp, FileFormat])[] = [
  [/CRINEX VERS +\/ TYPE/, "crinex"],
  [/IONEX VERSION \/ TYPE/, "ionex"],
  [/ANTEX VERSION \/ SYST/, "antex"],
  [/^#[a-d ][PV ]\d{4} [ \d]\d [ \d]\d [ \d]\d /, "sp3"],
  [/^%=BIA/, "bias-sinex"],
  [/^DIFFERENTIAL \(.{3,9}\) CODE BIASES|^PRN \/ STATION NAME +VALUE/, "dcb"],
  [/^ *C?GGTTS .*FORMAT +VERSION/, "cggtts"],
];

/** In UTF-8 or Latin-1. */
const NO_BREAK_SPACE = /\xc2?\xa0/g;

function formatOfLine(line: string): FileFormat | undefined {
  if (/RINEX VERSION \/ TYPE/i.test(line)) {
    const type = /^\s*\d[\d.]*\s+([A-Za-z])/.exec(line)?.[1].toUpperCase();
    return RINEX_TYPES[type ?? ""] ?? "unknown";
  }
  return SIGNATURES.find(([signature]) => signature.test(line))?.[1];
}

/** A receiver's port may carry several protocols at once. The one with raw measurements gives the format. */
function receiverFormat(head: Uint8Array, text: string): FileFormat {
  const ubxTypes = ubxTypesIn(head);
  if (ubxTypes.has(UBX.rxmRawx) || ubxTypes.has(UBX.rxmRaw)) return "ubx";
  if (looksLikeRtcm(head)) return "rtcm3";
  if (ubxTypes.size > 0) return "ubx";
  if (looksLikeAndroid(text)) return "android";
  if (looksLikeGpsd(text)) return "gpsd";
  return looksLikeNmea(text) ? "nmea" : "unknown";
}

/** Tells the format from the start of a file's unpacked content. */
export function detectFormat(head: Uint8Array): FileFormat {
  const text = latin1Text(head);
  if (text.startsWith("SLWG")) return "grid";
  // Archives answer a missing file or a lapsed login with a page, which then gets saved under the file's name.
  if (/^\s*<(!doctype|html|head|body|\?xml|!--)/i.test(text)) return "html";
  for (const line of text.split("\n")) {
    const format = formatOfLine(line.slice(0, 160).replace(NO_BREAK_SPACE, " "));
    if (format) return format;
  }
  return receiverFormat(head, text);
}
