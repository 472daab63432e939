import { EARTH_ROTATION_RAD_S, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { KeplerEphemeris, SatelliteState } from "../gnss/ephemeris.ts";
import type { Ecef } from "../gnss/frames.ts";
import { ephemerisState } from "../gnss/orbits/broadcast-orbits.ts";
import { type SatelliteId, satelliteId } from "../gnss/satellites.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime, WEEK_S } from "../gnss/time.ts";
import { cross, minus, plus, scaled, unit } from "../gnss/vectors.ts";
import { deriveKey, keyOfName, normal, uniform } from "./random.ts";

const TURN_RAD = 2 * Math.PI;
/** A new ephemeris this often, in force from half of it before its reference time. */
const ISSUE_INTERVAL_S = 7200;
/** Satellite clocks swing slowly, so that they stay within the broadcast range on any date. */
const CLOCK_SWING_RAD_S = TURN_RAD / (400 * DAY_S);
/** Signals arrive after 64 to 99 ms. These two bracket that, and subtract from a GPS time without rounding. */
export const SHORT_FLIGHT_S = 1 / 16;
export const LONG_FLIGHT_S = 1 / 8;
/** A day at 30 s, so that writing a network's files station by station works out the orbits once. */
const REMEMBERED_EPOCHS = 2900;

const DESIGNS = [
  { system: "G", planes: 6, slots: 5, sqrtAxis: 5153.65, inclinationDeg: 55, eccentricity: 0.015, gm: 3.986005e14 },
  { system: "E", planes: 3, slots: 8, sqrtAxis: 5440.6, inclinationDeg: 56, eccentricity: 5e-4, gm: 3.986004418e14 },
] as const;

/** One sigma of a broadcast ephemeris's errors, and of its clock's change over its two hours. */
const BROADCAST_ERRORS_M = {
  G: { radial: 0.15, along: 0.9, across: 0.4, clock: 0.4, clockChange: 0.3 },
  E: { radial: 0.12, along: 0.25, across: 0.15, clock: 0.15, clockChange: 0.1 },
};

export interface SimSatellite {
  readonly id: SatelliteId;
  readonly key: number;
  readonly design: (typeof DESIGNS)[number];
  readonly plane: number;
  readonly slot: number;
}

/** A satellite as receivers find it at one epoch. */
export interface Emission {
  readonly ephemeris: KeplerEphemeris;
  /** `SHORT_FLIGHT_S` and `LONG_FLIGHT_S` before the epoch. */
  readonly late: SatelliteState;
  readonly early: SatelliteState;
  /** The unit normal of the orbit's plane. */
  readonly normal: Ecef;
}

const wrapRad = (angleRad: number): number => angleRad - TURN_RAD * Math.round(angleRad / TURN_RAD);

/** The truth. Every issue describes one and the same orbit, so ranges do not step where the ephemeris changes. */
function ephemerisOf({ id, key, design, plane, slot }: SimSatellite, toe: GpsTime): KeplerEphemeris {
  const isGalileo = design.system === "E";
  const meanMotionDeltaRadS = isGalileo ? 3.1e-9 : 4.5e-9;
  const nodeRateRadS = isGalileo ? -5.5e-9 : -8.1e-9;
  const meanMotionRadS = Math.sqrt(design.gm / design.sqrtAxis ** 6) + meanMotionDeltaRadS;
  const perigeeRad = uniform(key, 1, -Math.PI, Math.PI);
  const placeRad = (TURN_RAD * (slot + plane / design.planes)) / design.slots + 0.05 * normal(key, 2);
  const nodeRad = (TURN_RAD * plane) / design.planes + (isGalileo ? 0.4 : 0) + nodeRateRadS * toe;
  const clockSwingS = uniform(key, 3, 5e-5, 4e-4);
  const clockPhaseRad = CLOCK_SWING_RAD_S * toe + uniform(key, 4, 0, TURN_RAD);
  const groupDelayS = isGalileo ? 3e-9 * normal(key, 5) : uniform(key, 5, -1.6e-8, 7e-9);
  return {
    kind: "kepler",
    id,
    message: isGalileo ? "INAV" : "LNAV",
    healthy: true,
    issue: (toe / ISSUE_INTERVAL_S) % 240,
    toe,
    toc: toe,
    clockBiasS: clockSwingS * Math.sin(clockPhaseRad),
    clockDriftSPerS: clockSwingS * CLOCK_SWING_RAD_S * Math.cos(clockPhaseRad),
    clockDriftRateSPerS2: 0,
    groupDelayS,
    secondGroupDelayS: isGalileo ? 1.1 * groupDelayS : 0,
    accuracyM: isGalileo ? 3.12 : 2,
    sqrtSemiMajorAxisSqrtM: design.sqrtAxis,
    eccentricity: design.eccentricity * uniform(key, 6, 0.1, 1),
    meanAnomalyRad: wrapRad(placeRad - perigeeRad + meanMotionRadS * toe),
    meanMotionDeltaRadS,
    perigeeRad,
    inclinationRad: (design.inclinationDeg + 0.5 * normal(key, 7)) * RAD_PER_DEG,
    inclinationRateRadS: 0,
    nodeRad: wrapRad(nodeRad - EARTH_ROTATION_RAD_S * floorTime(toe, WEEK_S)),
    nodeRateRadS,
    cucRad: 2e-6 * normal(key, 8),
    cusRad: 7e-6 + 2e-6 * normal(key, 9),
    cicRad: 8e-8 * normal(key, 10),
    cisRad: 8e-8 * normal(key, 11),
    crcM: 230 + 40 * normal(key, 12),
    crsM: 50 * normal(key, 13),
  };
}

/** As broadcast: each issue has errors of its own, half of whose variance lasts for the day. */
function withErrors(truth: KeplerEphemeris, { key, design }: SimSatellite): KeplerEphemeris {
  const [issueKey, dayKey] = [deriveKey(key, truth.toe), deriveKey(key, -floorTime(truth.toe, DAY_S))];
  const draw = (salt: number): number => (normal(issueKey, salt) + normal(dayKey, salt)) / Math.SQRT2;
  const { radial, along, across, clock, clockChange } = BROADCAST_ERRORS_M[design.system];
  const radiusM = design.sqrtAxis ** 2;
  return {
    ...truth,
    eccentricity: truth.eccentricity + (Math.SQRT2 * radial * draw(0)) / radiusM,
    meanAnomalyRad: truth.meanAnomalyRad + (along * draw(1)) / radiusM,
    inclinationRad: truth.inclinationRad + (Math.SQRT2 * across * draw(2)) / radiusM,
    clockBiasS: truth.clockBiasS + (clock * draw(3)) / SPEED_OF_LIGHT_M_S,
    clockDriftSPerS: truth.clockDriftSPerS + (clockChange * draw(4)) / SPEED_OF_LIGHT_M_S / ISSUE_INTERVAL_S,
  };
}

function emissionOf(ephemeris: KeplerEphemeris, time: GpsTime): Emission {
  const late = ephemerisState(ephemeris, addSeconds(time, -SHORT_FLIGHT_S));
  const early = ephemerisState(ephemeris, addSeconds(time, -LONG_FLIGHT_S));
  const velocityMS = scaled(minus(late.positionM, early.positionM), 1 / (LONG_FLIGHT_S - SHORT_FLIGHT_S));
  const inertialMS = plus(velocityMS, cross({ x: 0, y: 0, z: EARTH_ROTATION_RAD_S }, late.positionM));
  return { ephemeris, late, early, normal: unit(cross(late.positionM, inertialMS)) };
}

const issueAt = (time: GpsTime): GpsTime => floorTime(addSeconds(time, ISSUE_INTERVAL_S / 2), ISSUE_INTERVAL_S);

/** Thirty GPS and 24 Galileo satellites in their nominal planes, on any date. */
export class Constellation {
  readonly satellites: readonly SimSatellite[];
  private readonly emissionsByTime = new Map<GpsTime, readonly Emission[]>();
  private readonly hasBroadcastErrors: boolean;
  private issue: readonly KeplerEphemeris[] = [];

  constructor(key: number, hasBroadcastErrors: boolean) {
    this.hasBroadcastErrors = hasBroadcastErrors;
    this.satellites = DESIGNS.flatMap((design) =>
      Array.from({ length: design.planes * design.slots }, (_, index) => {
        const id = satelliteId(design.system, index + 1);
        return {
          id,
          key: keyOfName(key, id),
          design,
          plane: index % design.planes,
          slot: Math.floor(index / design.planes),
        };
      }),
    );
  }

  /** Those in force over the span, and the issue before, since some programs use none ahead of its reference time. */
  ephemerides(from: GpsTime, to: GpsTime): KeplerEphemeris[] {
    const list: KeplerEphemeris[] = [];
    const first = floorTime(addSeconds(from, -1), ISSUE_INTERVAL_S);
    for (let toe = first; toe <= issueAt(to); toe = addSeconds(toe, ISSUE_INTERVAL_S)) {
      for (const satellite of this.satellites) {
        const truth = ephemerisOf(satellite, toe);
        list.push(this.hasBroadcastErrors ? withErrors(truth, satellite) : truth);
      }
    }
    return list;
  }

  /** In the order of `satellites`. */
  emissionsAt(time: GpsTime): readonly Emission[] {
    const held = this.emissionsByTime.get(time);
    if (held) return held;
    const toe = issueAt(time);
    if (this.issue[0]?.toe !== toe) this.issue = this.satellites.map((satellite) => ephemerisOf(satellite, toe));
    const emissions = this.issue.map((ephemeris) => emissionOf(ephemeris, time));
    if (this.emissionsByTime.size >= REMEMBERED_EPOCHS) this.emissionsByTime.clear();
    this.emissionsByTime.set(time, emissions);
    return emissions;
  }
}
