import type { GnssSystem } from "../../../gnss/satellites.ts";

/** Band and attribute by the second character of a RINEX 2 type. Letters are the civil signals of 2.12 and 2.20. */
const RINEX2_SIGNALS: Readonly<Record<GnssSystem, Readonly<Record<string, string>>>> = {
  G: { 1: "1C", 2: "2X", 5: "5X", A: "1C", B: "1X", C: "2X" },
  R: { 1: "1C", 2: "2C", 3: "3X", A: "1C", D: "2C" },
  E: { 1: "1X", 5: "5X", 6: "6X", 7: "7X", 8: "8X" },
  // RINEX 2 never defined BeiDou. Band 1 is left out, because writers use it for both B1I and B1C.
  C: { 2: "2I", 6: "6I", 7: "7I" },
  J: { 1: "1C", 2: "2X", 5: "5X", 6: "6X", A: "1C", B: "1X", C: "2X" },
  I: { 5: "5A", 9: "9A" },
  S: { 1: "1C", 5: "5X", A: "1C" },
};
const P_CODE_ATTRIBUTES: Readonly<Partial<Record<GnssSystem, string>>> = { G: "W", R: "P" };

/** Phase, Doppler and strength name no code in RINEX 2, so the codes beside them tell which signal was tracked. */
function tracksPCode(band: string, written: readonly string[]): boolean {
  if (band === "1") return written.includes("LA") || (written.includes("P1") && !written.includes("C1"));
  return band === "2" && (written.includes("P2") || !written.includes("C2"));
}

function fromRinex2(system: GnssSystem, type: string, written: readonly string[]): string | null {
  const [kind, band] = type;
  const pAttribute = P_CODE_ATTRIBUTES[system];
  if (kind === "P") return pAttribute && (band === "1" || band === "2") ? `C${band}${pAttribute}` : null;
  const signal = RINEX2_SIGNALS[system][band];
  if (!signal || !"CLDS".includes(kind)) return null;
  return kind !== "C" && pAttribute && tracksPCode(band, written) ? kind + band + pAttribute : kind + signal;
}

/**
 * The RINEX 3.03+ code of a type as a header writes it, among the others `written` there.
 * Null for what is no measurement of that system, such as a channel number or GPS on band 7.
 */
export function standardType(
  system: GnssSystem,
  type: string,
  written: readonly string[],
  version: number,
): string | null {
  if (type.length === 2) return fromRinex2(system, type, written);
  if (!/^[CLDS]\d[A-Z]$/.test(type)) return null;
  // B1I was band 1 in 3.02, and some writers kept it there. From 3.04, 1X is B1C.
  const isB1I = system === "C" && type[1] === "1" && ("IQ".includes(type[2]) || (type[2] === "X" && version < 3.04));
  return isB1I ? `${type[0]}2${type[2]}` : type;
}
