import { L1_HZ, metersPerTecu, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import { distanceM, type Ecef, Site } from "../gnss/frames.ts";
import { windUpCycles } from "../gnss/model/attitude.ts";
import { modelledRangeM, ObservationModel } from "../gnss/model/observation-model.ts";
import { sunAndMoonAt } from "../gnss/model/sun-moon.ts";
import type { ObservationEpoch, SatelliteObservations, StationInfo } from "../gnss/observations.ts";
import { carrierHz } from "../gnss/satellites.ts";
import { DAY_S, type GpsTime } from "../gnss/time.ts";
import { dot, minus, plus, scaled } from "../gnss/vectors.ts";
import {
  type Constellation,
  type Emission,
  LONG_FLIGHT_S,
  SHORT_FLIGHT_S,
  type SimSatellite,
} from "./constellation.ts";
import type { SimulatedIonosphere } from "./ionosphere.ts";
import { type SimStation, siteOf } from "./network.ts";
import { deriveKey, keyOfName, normal, uniform } from "./random.ts";

/** Code and phase on the first band, then on the second. */
export const OBSERVATION_TYPES = {
  G: ["C1C", "L1C", "C2W", "L2W"],
  E: ["C1C", "L1C", "C5Q", "L5Q"],
} as const;

const CARRIERS_HZ = { G: [L1_HZ, carrierHz("G", 2) as number], E: [L1_HZ, carrierHz("E", 5) as number] } as const;
const SIN_MASK = Math.sin(5 * RAD_PER_DEG);
const ZENITH_CODE_NOISE_M = 0.15;
const ZENITH_PHASE_NOISE_M = 0.001;
const ZENITH_MULTIPATH_M = 0.12;
/** The wet delay swings by this much about the climatology's, over a day and a half. */
const ZENITH_WET_SWING_M = 0.05;
/** The part of a satellite's bias that its broadcast group delay leaves out. */
const UNBROADCAST_BIAS_S = 0.25e-9;
/** Each satellite slips once in a span this long, whether in view or not. */
const SLIP_INTERVAL_S = 12 * 3600;
const FLAGGED_SHARE = 0.5;
const CLOCK_STEP_S = 1e-3;
const LOCK_KEPT: readonly number[] = [0, 0, 0, 0];
const LOCK_LOST: readonly number[] = [0, 1, 0, 1];

/** A steered clock stays within a microsecond. The others run free, and step by 1 ms in code and phase, or in code alone. */
const CLOCK_KINDS = ["steered", "steered", "steered", "steps", "steps-code"] as const;

const toMilli = (value: number): number => Math.round(value * 1000) / 1000;

/** The number of the stretch between two slips that `timeS` falls in. */
function stretchAt(linkKey: number, timeS: number): number {
  const span = Math.floor(timeS / SLIP_INTERVAL_S);
  return span + (timeS / SLIP_INTERVAL_S - span >= uniform(linkKey, span) ? 1 : 0);
}

/** Mostly small, so that many slips are the hard ones of a cycle or two. */
function ambiguityCycles(linkKey: number, stretch: number, band: number): number {
  const spread = uniform(deriveKey(linkKey, stretch), 0) < 0.3 ? 40 : 1.5;
  return (deriveKey(linkKey, -1 - band) >> 18) + Math.round(spread * normal(deriveKey(linkKey, stretch), 1 + band));
}

/** Where the satellite was when the signal left, in the Earth-fixed frame of that instant. */
function emitterM({ late, early }: Emission, receiverM: Ecef, clockS: number): Ecef {
  const flightS = distanceM(late.positionM, receiverM) / SPEED_OF_LIGHT_M_S;
  const share = (flightS + clockS - SHORT_FLIGHT_S) / (LONG_FLIGHT_S - SHORT_FLIGHT_S);
  return plus(late.positionM, minus(early.positionM, late.positionM), share);
}

/**
 * Wind-up whose whole cycles follow from the time alone. A yaw-steered satellite stays within a quarter turn of
 * facing its orbit's normal, on the Sun's side, and the wind-up of that attitude wraps only on rays over a pole.
 */
function continuousWindUpCycles({ late: { positionM }, normal }: Emission, site: Site, sunM: Ecef): number {
  const facingCycles = windUpCycles(positionM, site, scaled(normal, 1e11));
  return windUpCycles(positionM, site, sunM, facingCycles + (dot(normal, sunM) < 0 ? 0.5 : 0));
}

/** One station's receiver. What it measures depends on the time alone, never on what was asked before. */
export class Receiver {
  readonly info: StationInfo;
  private readonly site: Site;
  private readonly key: number;
  private readonly clockKind: (typeof CLOCK_KINDS)[number];
  private readonly offsetAt: SimStation["offsetAt"];
  private readonly constellation: Constellation;
  private readonly ionosphere: SimulatedIonosphere;

  constructor(key: number, station: SimStation, constellation: Constellation, ionosphere: SimulatedIonosphere) {
    this.site = siteOf(station);
    this.key = keyOfName(key, station.id);
    this.clockKind = CLOCK_KINDS[Math.floor(uniform(this.key, 0, 0, CLOCK_KINDS.length))];
    this.offsetAt = station.offsetAt;
    this.constellation = constellation;
    this.ionosphere = ionosphere;
    this.info = {
      markerName: station.id,
      positionM: this.site.positionM,
      antennaOffsetM: { east: 0, north: 0, up: 0 },
      receiverType: "SIMULATED",
      antennaType: "SIMULATED",
      glonassChannels: new Map(),
    };
  }

  /** Receiver clock minus GPS time, as the ionosphere-free code sees it. */
  clockS(time: GpsTime): number {
    const freeS = this.oscillatorS(time);
    return freeS - CLOCK_STEP_S * Math.round(freeS / CLOCK_STEP_S);
  }

  /** `intervalS` is the time since the previous epoch, over which a loss of lock is reported. */
  observe(time: GpsTime, intervalS: number): ObservationEpoch {
    const clockS = this.clockS(time);
    const phaseClockS = this.clockKind === "steps-code" ? this.oscillatorS(time) : clockS;
    const site = this.offsetAt ? Site.fromEcef(this.site.pointAt(this.offsetAt(time))) : this.site;
    const model = new ObservationModel(site, time, { precise: true });
    const wetM = ZENITH_WET_SWING_M * Math.sin(2 * Math.PI * (time / (1.5 * DAY_S) + uniform(this.key, 1)));
    const epoch = { time, intervalS, clockS, phaseClockS, model, wetM, sunM: sunAndMoonAt(time).sunM };
    const { positionM: here, up } = site;
    const satellites: SatelliteObservations[] = [];
    this.constellation.emissionsAt(time).forEach((emission, index) => {
      const { x, y, z } = emission.late.positionM;
      const riseM = (x - here.x) * up.x + (y - here.y) * up.y + (z - here.z) * up.z;
      if (riseM < 0) return;
      const sinElevation = riseM / distanceM(emission.late.positionM, here);
      if (sinElevation < SIN_MASK) return;
      const satellite = this.constellation.satellites[index];
      satellites.push(this.measure(satellite, emission, sinElevation, epoch));
    });
    return { time, station: this.info, powerFailure: false, satellites };
  }

  private oscillatorS(time: GpsTime): number {
    const swing = Math.sin((2 * Math.PI * time) / DAY_S + uniform(this.key, 2, 0, 2 * Math.PI));
    return this.clockKind === "steered" ? 1e-7 * normal(this.key, 3) + 5e-9 * swing : 2.2 * CLOCK_STEP_S * swing;
  }

  private measure(
    satellite: SimSatellite,
    emission: Emission,
    sinElevation: number,
    epoch: ReceiverEpoch,
  ): SatelliteObservations {
    const { system } = satellite.design;
    const { site } = epoch.model;
    const positionM = emitterM(emission, site.positionM, epoch.clockS);
    const terms = epoch.model.terms({ positionM, clockS: emission.late.clockS ?? 0 });
    const tecu = this.ionosphere.tecuAlong(site.positionM, terms.lineOfSight, epoch.time);
    const sharedM = modelledRangeM(terms) + epoch.wetM * terms.wetMapping;
    const turnCycles = continuousWindUpCycles(emission, site, epoch.sunM);

    const linkKey = deriveKey(this.key, satellite.key);
    const noiseKey = deriveKey(deriveKey(linkKey, Math.floor(epoch.time)), Math.round((epoch.time % 1) * 1000));
    const stretch = stretchAt(linkKey, epoch.time);
    const noiseGain = 1 / (0.1 + 0.9 * sinElevation);
    const values: number[] = [];
    for (let band = 0; band < 2; band++) {
      const frequencyHz = CARRIERS_HZ[system][band];
      const wavelengthM = SPEED_OF_LIGHT_M_S / frequencyHz;
      const ionosphereM = tecu * metersPerTecu(frequencyHz);
      // A reflection off the ground, one to three metres below the antenna.
      const echoRad = (4 * Math.PI * uniform(this.key, 4, 1, 3) * sinElevation) / wavelengthM;
      const multipathM = ZENITH_MULTIPATH_M * Math.cos(echoRad);
      const codeErrorM = noiseGain * (multipathM + ZENITH_CODE_NOISE_M * normal(noiseKey, band));
      const phaseErrorM = noiseGain * (0.01 * multipathM + ZENITH_PHASE_NOISE_M * normal(noiseKey, 2 + band));
      const delayS = epoch.clockS + this.hardwareDelayS(satellite, emission, frequencyHz);
      const phaseM = sharedM + SPEED_OF_LIGHT_M_S * epoch.phaseClockS - ionosphereM + phaseErrorM;
      values.push(
        toMilli(sharedM + SPEED_OF_LIGHT_M_S * delayS + ionosphereM + codeErrorM),
        toMilli(phaseM / wavelengthM + turnCycles + ambiguityCycles(linkKey, stretch, band)),
      );
    }
    const slipped = stretch !== stretchAt(linkKey, epoch.time - epoch.intervalS);
    const flagged = slipped && uniform(deriveKey(linkKey, stretch), 3) < FLAGGED_SHARE;
    return { id: satellite.id, types: OBSERVATION_TYPES[system], values, lossOfLock: flagged ? LOCK_LOST : LOCK_KEPT };
  }

  /** The satellite's and the receiver's code delays. Each scales as 1/f², by the convention that defines clocks. */
  private hardwareDelayS({ key, design }: SimSatellite, { ephemeris }: Emission, frequencyHz: number): number {
    const isGalileo = design.system === "E";
    const receiverS = 8e-9 * normal(this.key, 5) + (isGalileo ? 1.5e-9 * normal(this.key, 6) : 0);
    const firstBandS = receiverS + ephemeris.groupDelayS + UNBROADCAST_BIAS_S * normal(key, -1);
    return firstBandS * (L1_HZ / frequencyHz) ** 2;
  }
}

/** What all satellites share at one epoch. */
interface ReceiverEpoch {
  readonly time: GpsTime;
  readonly intervalS: number;
  readonly clockS: number;
  readonly phaseClockS: number;
  readonly model: ObservationModel;
  /** The zenith wet delay beyond the model's. */
  readonly wetM: number;
  readonly sunM: Ecef;
}
