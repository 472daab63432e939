// The filter's states, how they change with time, and how the measurements depend on them.
import { SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import type { Ecef } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot } from "../../gnss/vectors.ts";
import { obliquity } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { Kalman, type Row, type State } from "./kalman.ts";
import type { Measurement } from "./measurements.ts";
import { PPP } from "./tuning.ts";

/** One satellite's states. */
export interface Arc {
  /** The error of its orbit and clock: the slow part, and the clock's random walk since the source's last value. */
  readonly range: State;
  readonly clockNoise: State;
  clockNoiseM2: number;
  /** The error of its served delay, at the vertical. Null on two frequencies. */
  readonly ionosphere: State | null;
  /** What is left of its code bias, which is constant. */
  readonly codeBias: State;
  /** In units of the code's own sigma. */
  readonly multipath: State;
  /** Null while it has no phase. */
  ambiguity: State | null;
  readonly codes: Codes;
  time: GpsTime;
  issue: number | undefined;
  halfCycle: boolean;
  windUpCycles: number;
  /** The variance factor of its random walks. Clocks differ tenfold in stability, and so does the ionosphere by ray. */
  walkScale: number;
}

/** Variance factors of the code's noise, and of the random walks of a new arc. */
export interface NoiseScales {
  code: number;
  phase: number;
}

const FREE_M2 = PPP.freeSigmaM ** 2;
const MILLISECOND_M = SPEED_OF_LIGHT_M_S / 1000;
/** A satellite's states are kept this long after it was last used. */
const KEPT_S = 600;
/** A common step between code and phase beyond this is a jump of the receiver's clock, not noise. */
const CLOCK_JUMP_M = 30;

const isGalileo = ({ signal }: Measurement): boolean => signal.id[0] === "E";
const verticalSigmaM = ({ ionosphere, terms }: Measurement): number =>
  ionosphere.sigmaM / obliquity(terms.elevationRad);

export class States {
  readonly kalman = new Kalman();
  /** The marker's x, y and z. */
  readonly position: readonly State[];
  readonly clock = this.kalman.add(0, FREE_M2);
  readonly wet = this.kalman.add(0, PPP.wet.sigmaM ** 2);
  /** Null with one system. */
  readonly systemBias: State | null;
  readonly arcs = new Map<SatelliteId, Arc>();
  /** The vertical error that all served delays share. */
  private commonIonosphere: State | null = null;

  constructor(
    markerM: Ecef,
    isKnown: boolean,
    hasTwoSystems: boolean,
    readonly scales: NoiseScales,
  ) {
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
    if (this.systemBias) kalman.addNoise(this.systemBias, PPP.systemBiasWalkMPerRootS ** 2 * stepS);
    if (!measurements[0].signal.codes.second) {
      const sigmaM = Math.sqrt(PPP.ionosphere.commonShare) * median(measurements.map(verticalSigmaM));
      this.commonIonosphere ??= kalman.add(0, sigmaM ** 2);
      kalman.relax(this.commonIonosphere, sigmaM, stepS / PPP.ionosphere.timeS);
    }
    const current = new Map(measurements.map((each) => [each.signal.id, each.signal]));
    for (const [id, arc] of arcs) {
      const signal = current.get(id);
      if (time - arc.time > KEPT_S || (signal && signal.codes !== arc.codes)) this.dropArc(id);
      else if (!signal || step.breaksPhase || signal.lockLost || signal.halfCycle !== arc.halfCycle) this.endPhase(arc);
    }
    for (const measurement of measurements) {
      this.advanceArc(measurement, time, step.kind, jumpsM.get(measurement.signal.id) ?? 0);
    }
  }

  /** Starts the clock afresh at the codes' median, and carries the ambiguities over a jump between code and phase. */
  alignClock(measurements: readonly Measurement[], linearisedAtM: Ecef): void {
    const { kalman } = this;
    kalman.reset(this.clock, 0, FREE_M2);
    const codesM = measurements.map((each) => kalman.innovation(this.codeRow(each, linearisedAtM)));
    kalman.shift(this.clock, median(codesM));
    const stepsM = measurements.flatMap((each, at) => {
      const row = this.phaseRow(each, linearisedAtM, 0);
      return row ? kalman.innovation(row) - codesM[at] + kalman.value(this.clock) : [];
    });
    const stepM = median(stepsM);
    if (!(Math.abs(stepM) > CLOCK_JUMP_M)) return;
    const wholeM = MILLISECOND_M * Math.round(stepM / MILLISECOND_M);
    const isWhole = Math.abs(stepM - wholeM) < CLOCK_JUMP_M;
    const ambiguities = [...this.arcs.values()].flatMap(({ ambiguity }) => ambiguity ?? []);
    for (const [at, ambiguity] of ambiguities.entries()) {
      kalman.shift(ambiguity, isWhole ? wholeM : stepM);
      if (!isWhole) for (const other of ambiguities.slice(0, at + 1)) kalman.addNoise(ambiguity, FREE_M2, other);
    }
  }

  /** Gives a phase that has none a new, free ambiguity. */
  startPhase(measurement: Measurement, linearisedAtM: Ecef): void {
    const arc = this.arcOf(measurement);
    if (arc.ambiguity || Number.isNaN(measurement.phaseM)) return;
    arc.ambiguity = this.kalman.add(0, 10 * FREE_M2);
    this.kalman.shift(arc.ambiguity, this.kalman.innovation(this.phaseRow(measurement, linearisedAtM, 0) as Row));
  }

  endPhase(arc: Arc): void {
    if (arc.ambiguity) this.kalman.remove(arc.ambiguity);
    arc.ambiguity = null;
  }

  arcOf({ signal }: Measurement): Arc {
    return this.arcs.get(signal.id) as Arc;
  }

  codeRow(measurement: Measurement, linearisedAtM: Ecef): Row {
    const sigmaM = measurement.signal.noiseM * measurement.noiseGain * Math.sqrt(this.scales.code);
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
    row.states.push(ambiguity);
    row.gains.push(1);
    return row;
  }

  /** The estimated error of the served slant delay. */
  ionosphereErrorM(measurement: Measurement): number {
    const { ionosphere } = this.arcOf(measurement);
    if (!ionosphere || !this.commonIonosphere) return 0;
    const verticalM = this.kalman.value(ionosphere) + this.kalman.value(this.commonIonosphere);
    return verticalM * obliquity(measurement.terms.elevationRad);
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
    const states = [...this.position, this.clock, this.wet, arc.range, arc.clockNoise];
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

  private advanceArc(measurement: Measurement, time: GpsTime, kind: SatelliteSource["kind"], jumpM: number): void {
    const { kalman, scales } = this;
    const { signal, satellite, windUpCycles, bias, rangeSigmaM } = measurement;
    const clockNoiseM2 = (satellite.clockNoiseM ?? 0) ** 2;
    const sigmaM = Math.sqrt(Math.max(rangeSigmaM ** 2 - clockNoiseM2, rangeSigmaM ** 2 / 4));
    const ownSigmaM = Math.sqrt(1 - PPP.ionosphere.commonShare) * verticalSigmaM(measurement);
    const seen = { time, issue: satellite.issue, halfCycle: signal.halfCycle, windUpCycles, clockNoiseM2 };
    const arc = this.arcs.get(signal.id);
    if (!arc) {
      const ionosphere = signal.codes.second ? null : kalman.add(0, ownSigmaM ** 2);
      const [range, multipath] = [kalman.add(0, sigmaM ** 2), kalman.add(0, 1)];
      const codeBias = kalman.add(0, bias.sigmaM ** 2 + (PPP.codeBiasShare * signal.noiseM) ** 2);
      const clockNoise = kalman.add(0, scales.phase * clockNoiseM2);
      const states = { range, clockNoise, ionosphere, multipath, codeBias, ambiguity: null };
      this.arcs.set(signal.id, { ...states, ...seen, codes: signal.codes, walkScale: scales.phase });
      return;
    }
    const stepS = time - arc.time;
    const walkM2 =
      arc.walkScale *
      PPP.range.walkMPerRootS[satellite.isCorrected ? kind : kind === "precise" ? kind : "broadcast"] ** 2 *
      stepS;
    // A new ephemeris has an error of its own. A correction that comes with it has been converted, and is continuous.
    const isNewEphemeris = satellite.issue !== arc.issue && !satellite.isCorrected;
    if (isNewEphemeris) kalman.reset(arc.range, 0, sigmaM ** 2);
    else kalman.relax(arc.range, sigmaM, walkM2 / (2 * sigmaM ** 2));
    // A new correction moves the range by a change in the truth that it has caught up with, or in its own error.
    kalman.shift(arc.range, -jumpM / 2);
    kalman.addNoise(arc.range, (jumpM / 2) ** 2);
    if (clockNoiseM2 >= arc.clockNoiseM2)
      kalman.addNoise(arc.clockNoise, arc.walkScale * (clockNoiseM2 - arc.clockNoiseM2));
    else {
      const kept = clockNoiseM2 / arc.clockNoiseM2;
      kalman.scale(arc.clockNoise, kept);
      kalman.addNoise(arc.clockNoise, arc.walkScale * clockNoiseM2 * (1 - kept));
    }
    if (arc.ionosphere) kalman.relax(arc.ionosphere, ownSigmaM, (arc.walkScale * stepS) / PPP.ionosphere.timeS);
    kalman.relax(arc.multipath, 1, stepS / PPP.multipath.timeS);
    if (Number.isNaN(measurement.phaseM)) this.endPhase(arc);
    Object.assign(arc, seen);
  }

  private dropArc(id: SatelliteId): void {
    const { range, clockNoise, ionosphere, multipath, codeBias, ambiguity } = this.arcs.get(id) as Arc;
    for (const state of [range, clockNoise, ionosphere, multipath, codeBias, ambiguity])
      if (state) this.kalman.remove(state);
    this.arcs.delete(id);
  }
}
