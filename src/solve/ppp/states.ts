// The filter's states, how they change with time, and how the measurements depend on them.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot } from "../../gnss/vectors.ts";
import { obliquity } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { Arc, typicalScales, verticalSigmaM } from "./arc.ts";
import { Kalman, type Row, type State } from "./kalman.ts";
import type { Measurement } from "./measurements.ts";
import { PPP } from "./tuning.ts";

const FREE_M2 = PPP.freeSigmaM ** 2;
const MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000;
/** A satellite's states are kept this long after it was last used. */
const KEPT_S = 600;
/** A common step between code and phase of this many times the code's noise is the receiver's doing. */
const CLOCK_JUMP_SIGMAS = 3;
/** Two such steps within this long are a drift between the two. */
const DIVERGENCE_S = 600;

const isGalileo = ({ signal }: Measurement): boolean => signal.id[0] === "E";

export class States {
  readonly kalman = new Kalman();
  /** The marker's x, y and z. */
  readonly position: readonly State[];
  readonly clock = this.kalman.add(0, FREE_M2);
  readonly wet = this.kalman.add(0, PPP.wet.sigmaM ** 2);
  /** Null with one system. */
  readonly systemBias: State | null;
  readonly arcs = new Map<SatelliteId, Arc>();
  hasGps = false;
  /** The phase's clock minus the code's. */
  private readonly phaseOffset = this.kalman.add(0, 0);
  /** That offset's random walk, and when it last had to be set anew. */
  private readonly divergence: { m2PerS: number; at?: GpsTime } = { m2PerS: 0 };
  /** The vertical error that all served delays share. */
  private commonIonosphere: State | null = null;

  constructor(markerM: Ecef, isKnown: boolean, hasTwoSystems: boolean) {
    this.position = [markerM.x, markerM.y, markerM.z].map((valueM) => this.kalman.add(valueM, isKnown ? 0 : FREE_M2));
    this.systemBias = hasTwoSystems ? this.kalman.add(0, FREE_M2) : null;
  }

  markerM(read = (state: State): number => this.kalman.value(state)): Ecef {
    const [x, y, z] = this.position.map(read);
    return { x, y, z };
  }

  /** Forgets the position, and starts it again from here. */
  freePosition({ x, y, z }: Ecef): void {
    for (const [axis, valueM] of [x, y, z].entries()) this.kalman.reset(this.position[axis], valueM, FREE_M2);
  }

  move({ x, y, z }: Ecef, covariance: readonly number[]): void {
    const { kalman, position } = this;
    for (const [axis, stepM] of [x, y, z].entries()) {
      kalman.shift(position[axis], stepM);
      for (let other = 0; other <= axis; other++) {
        kalman.addNoise(position[axis], covariance[3 * axis + other], position[other]);
      }
    }
  }

  /**
   * The time update, for all but the position. `jumpsM` are the steps in the satellites' corrections since the last
   * epoch, and `breaksPhase` ends every arc of phase.
   */
  advance(
    measurements: readonly Measurement[],
    step: { time: GpsTime; stepS: number; kind: SatelliteSource["kind"]; breaksPhase: boolean },
    jumpsM: ReadonlyMap<SatelliteId, number>,
  ): void {
    const { kalman, arcs } = this;
    const { time, stepS } = step;
    kalman.addNoise(this.wet, PPP.wet.walkMPerRootS ** 2 * stepS);
    kalman.addNoise(this.phaseOffset, this.divergence.m2PerS * stepS);
    if (this.systemBias) kalman.addNoise(this.systemBias, PPP.systemBiasWalkMPerRootS ** 2 * stepS);
    if (!measurements[0].signal.codes.second) {
      const sigmaM = Math.sqrt(PPP.ionosphere.commonShare) * median(measurements.map(verticalSigmaM));
      this.commonIonosphere ??= kalman.add(0, sigmaM ** 2);
      kalman.relax(this.commonIonosphere, sigmaM, stepS / PPP.ionosphere.timeS);
    }
    this.hasGps ||= !measurements.every(isGalileo);
    const current = new Map(measurements.map((each) => [each.signal.id, each.signal]));
    for (const [id, arc] of arcs) {
      const signal = current.get(id);
      if (time - arc.time > KEPT_S || (signal && signal.codes !== arc.codes)) {
        arc.remove();
        arcs.delete(id);
      } else if (!signal || step.breaksPhase) arc.endPhase();
    }
    const scales = typicalScales([...arcs.values()]);
    for (const each of measurements) {
      const { id } = each.signal;
      const arc = arcs.get(id);
      if (arc) arc.advance(each, time, step.kind, jumpsM.get(id) ?? 0);
      else arcs.set(id, new Arc(kalman, each, time, scales));
    }
  }

  /**
   * Starts the clock afresh at the codes' median. Receivers step their clock by milliseconds in code or phase alone,
   * and in some cheap ones the two drift apart, so the phase's own offset follows any common change between them.
   */
  alignClock(measurements: readonly Measurement[], linearisedAtM: Ecef, time: GpsTime): void {
    const { kalman } = this;
    kalman.reset(this.clock, 0, FREE_M2);
    const codesM = measurements.map((each) => kalman.innovation(this.codeRow(each, linearisedAtM)));
    const stepM = median(
      measurements.flatMap((each, at) => {
        const row = this.phaseRow(each, linearisedAtM, 0);
        return row ? kalman.innovation(row) - codesM[at] : [];
      }),
    );
    kalman.shift(this.clock, median(codesM));
    this.divergence.at ??= time;
    const limitM = CLOCK_JUMP_SIGMAS * median(measurements.map((each) => this.codeSigmaM(each)));
    if (!(Math.abs(stepM) > limitM)) return;
    const wholeM = MILLISECOND_M * Math.round(stepM / MILLISECOND_M);
    const isWhole = Math.abs(stepM - wholeM) < limitM;
    kalman.shift(this.phaseOffset, isWhole ? wholeM : stepM);
    if (isWhole) return;
    kalman.addNoise(this.phaseOffset, FREE_M2);
    const sinceS = Math.max(1, time - this.divergence.at);
    if (sinceS < DIVERGENCE_S) this.divergence.m2PerS = Math.max(this.divergence.m2PerS, limitM ** 2 / sinceS);
    this.divergence.at = time;
  }

  /** Gives a phase that has none a new, free ambiguity. */
  startPhase(measurement: Measurement, linearisedAtM: Ecef): void {
    const arc = this.arcOf(measurement);
    if (arc.ambiguity || Number.isNaN(measurement.phaseM)) return;
    arc.ambiguity = this.kalman.add(0, 10 * FREE_M2);
    this.kalman.shift(arc.ambiguity, this.kalman.innovation(this.phaseRow(measurement, linearisedAtM, 0) as Row));
  }

  arcOf({ signal }: Measurement): Arc {
    return this.arcs.get(signal.id) as Arc;
  }

  codeRow(measurement: Measurement, linearisedAtM: Ecef): Row {
    const sigmaM = this.codeSigmaM(measurement);
    const { share } = PPP.multipath;
    const row = this.sharedRow(measurement, linearisedAtM, 1, measurement.codeM, (1 - share) * sigmaM ** 2);
    const { multipath, codeBias } = this.arcOf(measurement);
    row.states.push(multipath, codeBias);
    row.gains.push(Math.sqrt(share) * sigmaM, 1);
    return row;
  }

  /** Null without an ambiguity. `noiseM` is that of one carrier at the zenith. */
  phaseRow(measurement: Measurement, linearisedAtM: Ecef, noiseM: number): Row | null {
    const { ambiguity } = this.arcOf(measurement);
    if (!ambiguity) return null;
    const { phaseSigmaM, codes } = measurement.signal;
    const sigmaM =
      Math.max(noiseM * measurement.noiseGain, phaseSigmaM || 0) * Math.hypot(1 + codes.secondShare, codes.secondShare);
    const row = this.sharedRow(measurement, linearisedAtM, -1, measurement.phaseM, sigmaM ** 2);
    row.states.push(ambiguity, this.phaseOffset);
    row.gains.push(1, 1);
    return row;
  }

  /** The estimated error of the served slant delay. */
  ionosphereErrorM(measurement: Measurement): number {
    const { ionosphere } = this.arcOf(measurement);
    if (!ionosphere || !this.commonIonosphere) return 0;
    const verticalM = this.kalman.value(ionosphere) + this.kalman.value(this.commonIonosphere);
    return verticalM * obliquity(measurement.terms.elevationRad);
  }

  private codeSigmaM(measurement: Measurement): number {
    return measurement.signal.noiseM * measurement.noiseGain * Math.sqrt(this.arcOf(measurement).scales.code);
  }

  private sharedRow(
    measurement: Measurement,
    linearisedAtM: Ecef,
    ionosphereSign: number,
    residualM: number,
    variance: number,
  ): Row & { states: State[]; gains: number[] } {
    const { lineOfSight, wetMapping, elevationRad } = measurement.terms;
    const arc = this.arcOf(measurement);
    const [x, y, z] = this.position;
    const states = [x, y, z, this.clock, this.wet, arc.range, arc.clockNoise];
    const gains = [-lineOfSight.x, -lineOfSight.y, -lineOfSight.z, 1, wetMapping, 1, 1];
    if (this.systemBias && isGalileo(measurement)) {
      states.push(this.systemBias);
      gains.push(1);
    }
    if (arc.ionosphere && this.commonIonosphere) {
      const gain = ionosphereSign * obliquity(elevationRad);
      states.push(arc.ionosphere, this.commonIonosphere);
      gains.push(gain, gain);
    }
    return { states, gains, value: residualM - dot(lineOfSight, linearisedAtM), variance };
  }
}
