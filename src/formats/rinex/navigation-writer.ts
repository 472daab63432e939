import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { GalileoCoefficients, KlobucharCoefficients } from "../../gnss/products.ts";
import { WEEK_S } from "../../gnss/time.ts";
import { headerLine, minuteFields, programLine } from "./header.ts";

export interface NavigationContent {
  /** GPS and Galileo only; at least one. */
  readonly ephemerides: readonly KeplerEphemeris[];
  readonly klobuchar: KlobucharCoefficients;
  readonly galileo: GalileoCoefficients;
  readonly comments: readonly string[];
}

/** RINEX's "data sources" word: the signal that carried the message, and the pair that its clock refers to. */
const GALILEO_SOURCES = { INAV: 0b10_0000_0101, FNAV: 0b01_0000_0010 };
const GPS_FIT_HOURS = 4;
/** The transmission time is not kept; messages go on the air about this long before their reference time. */
const LEAD_S = 3600;

/** Fortran's Ew.d, with a two-digit exponent. */
function exponential(values: readonly number[], width: number, decimals: number): string {
  return values
    .map((value) =>
      value
        .toExponential(decimals)
        .replace(/e([+-])(\d)$/, "e$10$2")
        .toUpperCase()
        .padStart(width),
    )
    .join("");
}

function formatEphemeris(orbit: KeplerEphemeris): string {
  const isGps = orbit.message === "LNAV";
  const weekSeconds = orbit.toe % WEEK_S;
  const sources = isGps ? 1 : GALILEO_SOURCES[orbit.message === "FNAV" ? "FNAV" : "INAV"];
  const rows = [
    [orbit.issue, orbit.crsM, orbit.meanMotionDeltaRadS, orbit.meanAnomalyRad],
    [orbit.cucRad, orbit.eccentricity, orbit.cusRad, orbit.sqrtSemiMajorAxisSqrtM],
    [weekSeconds, orbit.cicRad, orbit.nodeRad, orbit.cisRad],
    [orbit.inclinationRad, orbit.crcM, orbit.perigeeRad, orbit.nodeRateRadS],
    [orbit.inclinationRateRadS, sources, Math.floor(orbit.toe / WEEK_S), 0],
    [orbit.accuracyM, orbit.healthy ? 0 : 63, orbit.groupDelayS, isGps ? orbit.issue : orbit.secondGroupDelayS],
    [weekSeconds - LEAD_S, isGps ? GPS_FIT_HOURS : 0],
  ];
  const clock = exponential([orbit.clockBiasS, orbit.clockDriftSPerS, orbit.clockDriftRateSPerS2], 19, 12);
  const head = `${orbit.id} ${minuteFields(orbit.toc)} ${String(orbit.toc % 60).padStart(2, "0")}${clock}\n`;
  return head + rows.map((row) => `    ${exponential(row, 19, 12)}\n`).join("");
}

/** A mixed RINEX 3.04 navigation file. */
export function formatNavigation({ ephemerides, klobuchar, galileo, comments }: NavigationContent): string {
  return [
    headerLine("     3.04           N: GNSS NAV DATA    M: MIXED", "RINEX VERSION / TYPE"),
    programLine(ephemerides[0].toe),
    ...comments.map((comment) => headerLine(comment, "COMMENT")),
    headerLine(`GPSA ${exponential(klobuchar.alpha, 12, 4)}`, "IONOSPHERIC CORR"),
    headerLine(`GPSB ${exponential(klobuchar.beta, 12, 4)}`, "IONOSPHERIC CORR"),
    headerLine(`GAL  ${exponential([...galileo, 0], 12, 4)}`, "IONOSPHERIC CORR"),
    headerLine("", "END OF HEADER"),
    ...ephemerides.map(formatEphemeris),
  ].join("");
}
