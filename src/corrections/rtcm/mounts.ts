// The NTRIP mount points that the edge and the caster both offer (RTCM 10410.1).

import { readNmea } from "../../formats/receivers/nmea.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import { utcTime } from "../../gnss/time.ts";
import { RANGES } from "../query.ts";
import { type RtcmFormat, systemsOf } from "./encode.ts";

export interface Mount {
  readonly name: string;
  readonly title: string;
  readonly format: RtcmFormat;
  readonly bitsPerS: number;
}

export const MOUNTS: readonly Mount[] = [
  { name: "RTCM2", title: "Differential GPS corrections", format: { version: 2 }, bitsPerS: 900 },
  { name: "RTCM3", title: "Virtual station with code only", format: { version: 3 }, bitsPerS: 1800 },
  {
    name: "RTCM3_MSM7",
    title: "Virtual station with code and Doppler",
    format: { version: 3, msm: 7 },
    bitsPerS: 2800,
  },
  {
    name: "RTCM3_RTKLIB",
    title: "Virtual station with code and placeholder phase",
    format: { version: 3, phase: "placeholder" },
    bitsPerS: 1800,
  },
  {
    name: "RTCM3_BEIDOU",
    title: "Virtual station with code only and BeiDou",
    format: { version: 3, systems: "GEC" },
    bitsPerS: 3000,
  },
];

/** The header that is `true` where an answer comes from simulated data. */
export const SIMULATED_HEADER = "Slantwise-Simulated";

export interface TableFacts {
  readonly simulated: boolean;
  readonly needsLogin: boolean;
}

/** The fields of each mount point's `STR` line in a source table. */
export const mountRecords = ({ simulated, needsLogin }: TableFacts): (string | number)[][] =>
  MOUNTS.map(({ name, title, format, bitsPerS }) => {
    const msm = format.version === 3 ? (format.msm ?? 4) : null;
    const [more, system] = systemsOf(format).includes("C") ? [`,112${msm}(1)`, "+BDS"] : ["", ""];
    const content = msm
      ? ["RTCM 3.2", `1005(10),107${msm}(1),109${msm}(1)${more}`, 0, `GPS+GAL${system}`]
      : ["RTCM 2.3", "1(1),3(10)", 0, "GPS"];
    // No country or position; the client is to send GGA; the data are a network's and not one station's.
    const origin = ["Slantwise", "", "0.00", "0.00", 1, 1, "Slantwise"];
    const terms = ["none", needsLogin ? "B" : "N", "N", bitsPerS, simulated ? "SIMULATED DATA" : "none"];
    return [name, simulated ? `SIMULATED: ${title}` : title, ...content, ...origin, ...terms];
  });

/** A receiver's position. Without a stated height, the site is on the ellipsoid. */
export interface ReportedSite {
  readonly site: Site;
  readonly hasHeight: boolean;
}

export const NO_HEIGHT_TEXT = "no height is known, so the troposphere is that of sea level: give one";

/** Where a GGA sentence puts the receiver. Null if it is damaged, claims no fix, or has an impossible height. */
export function siteOfGga(sentence: string): ReportedSite | null {
  const fix = readNmea(sentence, utcTime(Date.now()));
  if (!fix?.place) return null;
  const { latDeg, lonDeg, heightM } = fix.place;
  if (heightM < RANGES.height[0] || heightM > RANGES.height[1]) return null;
  const site = new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM });
  return { site, hasHeight: fix.hasHeight };
}

export const atHeight = ({ latRad, lonRad }: Site, heightM: number): Site => new Site({ latRad, lonRad, heightM });
