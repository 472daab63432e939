import type { Codes } from "../../gnss/model/codes.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { obliquity } from "../ranging/rays.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import type { Kalman, State } from "./kalman.ts";
import type { Measurement } from "./measurements.ts";
import { PPP } from "./tuning.ts";

/** Variance factors of a satellite's code noise, and of the random walks that its phase sees. */
export interface NoiseScales {
  code: number;
  phase: number;
}

/** Of the served delay, at the vertical. */
export const verticalSigmaM = ({ ionosphere, terms }: Measurement): number =>
  ionosphere.sigmaM / obliquity(terms.elevationRad);

/** What a new arc starts with. */
export function typicalScales(arcs: readonly Arc[]): NoiseScales {
  const typical = (kind: keyof NoiseScales): number => median(arcs.map(({ scales }) => scales[kind])) || 1;
  return { code: typical("code"), phase: typical("phase") };
}

const clockNoiseM2 = ({ satellite }: Measurement): number => (satellite.clockNoiseM ?? 0) ** 2;
const ownSigmaM = (measurement: Measurement): number =>
  Math.sqrt(1 - PPP.ionosphere.commonShare) * verticalSigmaM(measurement);

/** Of the slow part of the orbit and clock error. */
function slowSigmaM(measurement: Measurement): number {
  const totalM2 = measurement.rangeSigmaM ** 2;
  return Math.sqrt(Math.max(totalM2 - clockNoiseM2(measurement), totalM2 / 4));
}

/** One satellite's states during a pass. */
export class Arc {
  /** The error of its orbit and clock: the slow part, and the clock's random walk since the source's last value. */
  readonly range: State;
  readonly clockNoise: State;
  /** The error of its served delay, at the vertical, beyond the common one. Null on two frequencies. */
  readonly ionosphere: State | null;
  /** What is left of its code bias, which is constant. */
  readonly codeBias: State;
  /** In units of the code's own sigma. */
  readonly multipath: State;
  /** Null while it has no phase. */
  ambiguity: State | null = null;
  readonly codes: Codes;
  /** Clocks differ tenfold in stability, and multipath and the ionosphere differ from ray to ray. */
  readonly scales: NoiseScales;

  constructor(
    private readonly kalman: Kalman,
    public last: Measurement,
    public time: GpsTime,
    scales: NoiseScales,
  ) {
    const { signal, bias } = last;
    this.codes = signal.codes;
    this.scales = { ...scales };
    this.range = kalman.add(0, slowSigmaM(last) ** 2);
    this.clockNoise = kalman.add(0, scales.phase * clockNoiseM2(last));
    this.ionosphere = signal.codes.second ? null : kalman.add(0, ownSigmaM(last) ** 2);
    this.codeBias = kalman.add(0, bias.sigmaM ** 2 + (PPP.codeBiasShare * signal.noiseM) ** 2);
    this.multipath = kalman.add(0, 1);
  }

  /** The time update. `jumpM` is the step that new corrections have made in the modelled range. */
  advance(measurement: Measurement, time: GpsTime, kind: SatelliteSource["kind"], jumpM: number): void {
    const { kalman, last, scales } = this;
    const { signal, satellite } = measurement;
    const stepS = time - this.time;
    const sigmaM = slowSigmaM(measurement);
    const [beforeM2, nowM2] = [clockNoiseM2(last), clockNoiseM2(measurement)];
    const walk = PPP.rangeWalkMPerRootS[kind === "corrected" && !satellite.isCorrected ? "broadcast" : kind];
    // A new ephemeris has an error of its own, unless a correction takes that out.
    if (satellite.issue !== last.satellite.issue && !satellite.isCorrected) kalman.reset(this.range, 0, sigmaM ** 2);
    else {
      kalman.relax(this.range, sigmaM, (scales.phase * walk ** 2 * stepS) / (2 * sigmaM ** 2));
      // New corrections catch up with the true clock, and revise their own error. Only the second moves this state.
      const revisedM2 = Math.max(0, slowSigmaM(last) ** 2 - sigmaM ** 2);
      const share = revisedM2 / (revisedM2 + Math.abs(beforeM2 - nowM2)) || 0;
      kalman.shift(this.range, -share * jumpM);
      kalman.addNoise(this.range, PPP.jumpShare * jumpM ** 2);
    }
    // The walk's variance grows with the source's age, and shrinks when a newer value comes.
    const kept = nowM2 < beforeM2 ? nowM2 / beforeM2 : 1;
    kalman.scale(this.clockNoise, kept);
    kalman.addNoise(this.clockNoise, scales.phase * (nowM2 - kept ** 2 * beforeM2));
    if (this.ionosphere) {
      kalman.relax(this.ionosphere, ownSigmaM(measurement), (scales.phase * stepS) / PPP.ionosphere.timeS);
    }
    kalman.relax(this.multipath, 1, stepS / PPP.multipath.timeS);
    if (Number.isNaN(signal.phaseM) || signal.lockLost || signal.halfCycle !== last.signal.halfCycle) this.endPhase();
    this.last = measurement;
    this.time = time;
  }

  /** Moves a variance factor towards normalised residuals of unit variance. */
  adapt(kind: keyof NoiseScales, statistic: number, stepS: number): void {
    const { timeS, mostGain, mostScale } = PPP.adaptation;
    const excess = Math.min(PPP.faultSigmas ** 2, statistic ** 2) - 1;
    const scale = this.scales[kind] * (1 + Math.min(mostGain, stepS / timeS) * excess);
    this.scales[kind] = Math.max(1, Math.min(mostScale, scale));
  }

  endPhase(): void {
    if (this.ambiguity) this.kalman.remove(this.ambiguity);
    this.ambiguity = null;
  }

  remove(): void {
    this.endPhase();
    for (const state of [this.range, this.clockNoise, this.ionosphere, this.codeBias, this.multipath]) {
      if (state) this.kalman.remove(state);
    }
  }
}
