// A satellite's own message and RTCM's ephemeris message hold the same fields at the same widths, in another order.
// So the bits are only put in RTCM's order here, and its reader gives them their scales and checks.
import { prnOf, type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { BitReader, BitWriter } from "../../rtcm/bits.ts";

/** A subframe, word or string, by its number. Each is the data bits alone, without parity. */
export type Pages = readonly (Uint8Array | undefined)[];

/** A run of bits: its page, where it starts and its length. Page 0 stands for zeros. */
type Run = readonly [page: number, start: number, bits: number];

export const bitsAt = (page: Uint8Array, start: number, bits: number): number =>
  new BitReader(page, start).unsigned(bits);

/** Runs written as `page:start+bits`. */
const runs = (...lines: string[]): Run[] =>
  lines.flatMap((line) => line.split(" ")).map((run) => run.split(/[:+]/).map(Number) as unknown as Run);

interface Layout {
  readonly rtcmType: number;
  readonly prnBits: number;
  /** The pages that an ephemeris needs are those from 1 to this. */
  readonly pageCount: number;
  readonly runs: readonly Run[];
  /** Runs that are equal if the pages belong to one issue of data. */
  readonly issues: readonly Run[];
}

/** IS-GPS-200 figure 20-1: toc to af0, and Crs to the node's rate. */
const [LNAV_CLOCK, LNAV_ORBIT] = ["1:176+62", "2:56+176 3:48+168"];
const LNAV = { pageCount: 3, issues: runs("1:168+8 2:48+8 3:216+8") };

const LAYOUTS: Readonly<Record<string, Layout>> = {
  G: {
    ...LNAV,
    rtcmType: 1019,
    prnBits: 6,
    runs: runs(
      "1:48+10 1:60+4 1:58+2 3:224+14 2:48+8",
      LNAV_CLOCK,
      "1:70+2 1:168+8",
      LNAV_ORBIT,
      "1:160+8 1:64+6 0:0+2",
    ),
  },
  J: {
    ...LNAV,
    rtcmType: 1044,
    prnBits: 4,
    runs: runs(LNAV_CLOCK, "2:48+8", LNAV_ORBIT, "3:224+14 1:58+2 1:48+10 1:60+10 1:160+8 1:70+2 1:168+8 0:0+1"),
  },
  // Galileo OS SIS ICD 4.3.5: I/NAV words 1 to 5.
  E: {
    rtcmType: 1046,
    prnBits: 6,
    pageCount: 5,
    issues: runs("1:6+10 2:6+10 3:6+10 4:6+10"),
    runs: runs(
      "5:73+12 1:6+10 3:120+8 2:112+14 4:54+14 4:120+6 4:99+21 4:68+31", // Week to af0.
      "3:104+16 3:40+16 1:30+32 3:56+16 1:62+32 3:72+16 1:94+32 1:16+14", // Crs to toe.
      "4:22+16 2:16+32 4:38+16 2:48+32 3:88+16 2:80+32 3:16+24", // Cic to the node's rate.
      "5:47+22 5:71+1 5:69+2 5:72+1 0:0+2", // Group delays and health.
    ),
  },
  // BDS-SIS-ICD-B1I 5.2.3: D1 subframes 1 to 3.
  C: {
    rtcmType: 1042,
    prnBits: 6,
    pageCount: 3,
    issues: runs("1:63+15 3:38+15"),
    runs: runs(
      "1:48+13 1:44+4 3:145+14 1:219+5 1:61+17 1:162+11 1:197+22 1:173+24 1:39+5", // Week to AODC.
      "2:172+18 2:38+16 2:72+32 2:54+18 2:104+50 2:190+34 3:38+15", // Crs to toe.
      "3:85+18 3:159+32 3:127+18 3:53+32 2:154+18 3:191+32 3:103+24", // Cic to the node's rate.
      "1:78+20 1:38+1", // Group delays and health.
    ),
  },
  // GLONASS ICD 4.4: strings 1 to 4.
  R: {
    rtcmType: 1020,
    prnBits: 6,
    pageCount: 4,
    issues: [],
    runs: runs(
      "0:0+16 2:5+1 2:8+8",
      ...[1, 2, 3].map((axis) => `${axis}:21+24 ${axis}:50+27 ${axis}:45+5`),
      "3:5+12 0:0+3 4:5+22 0:0+15 4:59+11 0:0+81",
    ),
  },
};

/** The RTCM message that the pages make. Null while one is missing, or they are of different issues. */
export function asRtcmEphemeris(id: SatelliteId, pages: Pages, glonassChannel: number | null): Uint8Array | null {
  const { rtcmType, prnBits, pageCount, runs: order, issues } = LAYOUTS[systemOf(id)];
  for (let page = 1; page <= pageCount; page++) if (!pages[page]) return null;
  const valueIn = ([page, start, bits]: Run): number =>
    page === 0 ? 0 : bitsAt(pages[page] as Uint8Array, start, bits);
  if (new Set(issues.map(valueIn)).size > 1) return null;
  const writer = new BitWriter().unsigned(12, rtcmType).unsigned(prnBits, prnOf(id));
  if (glonassChannel !== null) writer.unsigned(5, glonassChannel + 7);
  for (const [page, start, bits] of order) {
    for (let done = 0; done < bits; done += 32) {
      const count = Math.min(32, bits - done);
      writer.unsigned(count, valueIn([page, start + done, count]));
    }
  }
  return writer.finish();
}
