// The fields of the ephemeris messages after the message number, in order (RTCM 10403.3 sections 3.5.7 to 3.5.20).
import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { GnssSystem } from "../../gnss/satellites.ts";

type Coding = "unsigned" | "signed" | "signMagnitude";
export type Field<Name> = readonly [name: Name | null, coding: Coding, bits: number, step: number];

const unsigned = <Name>(name: Name, bits: number, step = 1): Field<Name> => [name, "unsigned", bits, step];
const signed = <Name>(name: Name, bits: number, step: number): Field<Name> => [name, "signed", bits, step];
const magnitude = <Name>(name: Name, bits: number, step: number): Field<Name> => [name, "signMagnitude", bits, step];
const unused = (bits: number): Field<never> => [null, "unsigned", bits, 1];

/** π as the interface control documents fix it. */
// biome-ignore lint/suspicious/noApproximativeNumericConstant: the rounding is part of the standard
const SEMICIRCLE_RAD = 3.1415926535898;
const ANGLE_RAD = 2 ** -31 * SEMICIRCLE_RAD;
const RATE_RAD_S = 2 ** -43 * SEMICIRCLE_RAD;

/** Fields that a message and a `KeplerEphemeris` hold alike. */
type KeplerValue = Exclude<keyof KeplerEphemeris, "kind" | "id" | "message" | "healthy" | "toe" | "toc" | "accuracyM">;
type KeplerName = KeplerValue | "prn" | "week" | "toeS" | "tocS" | "accuracyIndex" | "health";
type KeplerFields = readonly Field<KeplerName>[];

export interface KeplerLayout {
  readonly system: GnssSystem;
  readonly message: KeplerEphemeris["message"];
  /** The GPS week that is the system's week 0, and how many weeks pass before its count wraps. */
  readonly firstWeek: number;
  readonly weekCount: number;
  readonly fields: KeplerFields;
}

function orbitFields(toe: Field<KeplerName>, harmonicBits: number, stepM: number, stepRad: number): KeplerFields {
  return [
    signed("crsM", harmonicBits, stepM),
    signed("meanMotionDeltaRadS", 16, RATE_RAD_S),
    signed("meanAnomalyRad", 32, ANGLE_RAD),
    signed("cucRad", harmonicBits, stepRad),
    unsigned("eccentricity", 32, 2 ** -33),
    signed("cusRad", harmonicBits, stepRad),
    unsigned("sqrtSemiMajorAxisSqrtM", 32, 2 ** -19),
    toe,
    signed("cicRad", harmonicBits, stepRad),
    signed("nodeRad", 32, ANGLE_RAD),
    signed("cisRad", harmonicBits, stepRad),
    signed("inclinationRad", 32, ANGLE_RAD),
    signed("crcM", harmonicBits, stepM),
    signed("perigeeRad", 32, ANGLE_RAD),
    signed("nodeRateRadS", 24, RATE_RAD_S),
  ];
}

const INCLINATION_RATE: Field<KeplerName> = signed("inclinationRateRadS", 14, RATE_RAD_S);
const LNAV_ORBIT = orbitFields(unsigned("toeS", 16, 16), 16, 2 ** -5, 2 ** -29);
const LNAV_CLOCK: KeplerFields = [
  unsigned("tocS", 16, 16),
  signed("clockDriftRateSPerS2", 8, 2 ** -55),
  signed("clockDriftSPerS", 16, 2 ** -43),
  signed("clockBiasS", 22, 2 ** -31),
];

const GPS: KeplerFields = [
  unsigned("prn", 6),
  unsigned("week", 10),
  unsigned("accuracyIndex", 4),
  unused(2),
  INCLINATION_RATE,
  unsigned("issue", 8),
  ...LNAV_CLOCK,
  unused(2),
  unsigned("issue", 8), // The low byte of IODC.
  ...LNAV_ORBIT,
  signed("groupDelayS", 8, 2 ** -31),
  unsigned("health", 6),
  unused(2),
];

const QZSS: KeplerFields = [
  unsigned("prn", 4),
  ...LNAV_CLOCK,
  unsigned("issue", 8),
  ...LNAV_ORBIT,
  INCLINATION_RATE,
  unused(2),
  unsigned("week", 10),
  unsigned("accuracyIndex", 4),
  unsigned("health", 6),
  signed("groupDelayS", 8, 2 ** -31),
  unused(2),
  unsigned("issue", 8),
  unused(1),
];

const GALILEO: KeplerFields = [
  unsigned("prn", 6),
  unsigned("week", 12),
  unsigned("issue", 10),
  unsigned("accuracyIndex", 8),
  INCLINATION_RATE,
  unsigned("tocS", 14, 60),
  signed("clockDriftRateSPerS2", 6, 2 ** -59),
  signed("clockDriftSPerS", 21, 2 ** -46),
  signed("clockBiasS", 31, 2 ** -34),
  ...orbitFields(unsigned("toeS", 14, 60), 16, 2 ** -5, 2 ** -29),
  signed("groupDelayS", 10, 2 ** -32),
];
const FNAV: KeplerFields = [...GALILEO, unsigned("health", 3), unused(7)];
const INAV: KeplerFields = [...GALILEO, signed("secondGroupDelayS", 10, 2 ** -32), unsigned("health", 6), unused(2)];

const BEIDOU: KeplerFields = [
  unsigned("prn", 6),
  unsigned("week", 13),
  unsigned("accuracyIndex", 4),
  INCLINATION_RATE,
  unsigned("issue", 5),
  unsigned("tocS", 17, 8),
  signed("clockDriftRateSPerS2", 11, 2 ** -66),
  signed("clockDriftSPerS", 22, 2 ** -50),
  signed("clockBiasS", 24, 2 ** -33),
  unused(5),
  ...orbitFields(unsigned("toeS", 17, 8), 18, 2 ** -6, 2 ** -31),
  signed("groupDelayS", 10, 1e-10),
  signed("secondGroupDelayS", 10, 1e-10),
  unsigned("health", 1),
];
const BEIDOU_LAYOUT: KeplerLayout = { system: "C", message: "D1", firstWeek: 1356, weekCount: 8192, fields: BEIDOU };

export const KEPLER_LAYOUTS: ReadonlyMap<number, KeplerLayout> = new Map([
  [1019, { system: "G", message: "LNAV", firstWeek: 0, weekCount: 1024, fields: GPS }],
  [1042, BEIDOU_LAYOUT],
  [1044, { system: "J", message: "LNAV", firstWeek: 0, weekCount: 1024, fields: QZSS }],
  [1045, { system: "E", message: "FNAV", firstWeek: 1024, weekCount: 4096, fields: FNAV }],
  [1046, { system: "E", message: "INAV", firstWeek: 1024, weekCount: 4096, fields: INAV }],
  // BeiDou's number while its message was a draft.
  [63, BEIDOU_LAYOUT],
]);

type Axis = "x" | "y" | "z";
type GlonassName =
  | `${Axis}${"M" | "VelocityMS" | "AccelerationMS2"}`
  | ("slot" | "biasedChannel" | "unhealthy" | "toeS" | "gamma" | "tauS" | "day" | "hasCycle" | "cycle");

export const GLONASS_TYPE = 1020;
export const GLONASS_FIELDS: readonly Field<GlonassName>[] = [
  unsigned("slot", 6),
  unsigned("biasedChannel", 5),
  unused(16),
  unsigned("unhealthy", 1),
  unused(1),
  unsigned("toeS", 7, 900),
  ...(["x", "y", "z"] as const).flatMap((axis): Field<GlonassName>[] => [
    magnitude(`${axis}VelocityMS` as const, 24, 1000 * 2 ** -20),
    magnitude(`${axis}M` as const, 27, 1000 * 2 ** -11),
    magnitude(`${axis}AccelerationMS2` as const, 5, 1000 * 2 ** -30),
  ]),
  unused(1),
  magnitude("gamma", 11, 2 ** -40),
  unused(3),
  magnitude("tauS", 22, 2 ** -30),
  unused(15),
  unsigned("day", 11), // NT, from 1 in each four-year cycle.
  unused(2),
  unsigned("hasCycle", 1),
  unused(43),
  unsigned("cycle", 5), // N4, from 1 in 1996.
  unused(30),
];

/** The accuracy in metres that an index stands for: Galileo's SISA, else the nominal URA. */
export function accuracyOfIndexM(system: GnssSystem, index: number): number {
  if (system !== "E") return index <= 6 ? Math.round(10 * 2 ** (1 + index / 2)) / 10 : 2 ** (index - 2);
  if (index < 50) return index * 0.01;
  if (index < 75) return 0.5 + (index - 50) * 0.02;
  if (index < 100) return 1 + (index - 75) * 0.04;
  // Beyond 125 there is no prediction, which RINEX writes as −1.
  return index <= 125 ? 2 + (index - 100) * 0.16 : -1;
}
