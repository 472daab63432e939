// What the code solver and the PPP solver have in common.
import type { UtcOffset } from "../formats/rinex/navigation-utc.ts";
import type { Dop } from "../gnss/dop.ts";
import type { Ecef, Enu } from "../gnss/frames.ts";
import type { IonosphereModel } from "../gnss/model/ionosphere.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { type GpsTime, WEEK_S } from "../gnss/time.ts";
import type { SolveOptions } from "./code/solution.ts";
import type { PreprocessOptions, Preprocessor } from "./ranging/preprocessor.ts";
import type { Ionosphere } from "./ranging/rays.ts";
import type { SatelliteSource } from "./ranging/satellite-source.ts";
import type { Tally } from "./tally.ts";

export interface TimingOptions extends PreprocessOptions, Pick<SolveOptions, "maskDeg" | "weighting" | "exclusion"> {
  /** Subtracted from the clock: the delays of antenna, cable and receiver, less that of the reference signal. */
  readonly delayNs?: number;
  /** The model that the receiver applies to its own clock, for `correctionNs`. Not for two frequencies. */
  readonly applied?: IonosphereModel | "none";
  /** Which solver the commands and the comparison use. Default `code`. */
  readonly solver?: "code" | "ppp";
  /** In mobile mode: the receiver stands still, so each position is the best from all epochs so far. */
  readonly isStatic?: boolean;
}

export interface ClockEpoch {
  /** The receiver's time tag. */
  readonly time: GpsTime;
  /** Receiver clock minus GPS time, or minus Galileo's where no GPS is used. */
  readonly clockNs: number;
  /** Receiver clock minus UTC as broadcast, leap seconds aside. Null without a navigation file that gives it. */
  readonly clockUtcNs: number | null;
  readonly sigmaNs: number;
  /** Galileo minus GPS, with the receiver's own share. Null unless both were used. */
  readonly systemBiasNs: number | null;
  readonly markerM: Ecef;
  /** Of the marker. Zero in fixed mode. */
  readonly sigmaM: Enu;
  /** From Doppler, in mobile PPP. */
  readonly velocityMS: Enu | null;
  readonly orbits: SatelliteSource["kind"];
  /** The satellites used, each with the clock that it alone gives. */
  readonly satellites: readonly { readonly id: SatelliteId; readonly elevationRad: number; readonly clockNs: number }[];
  readonly excluded: readonly SatelliteId[];
  readonly maskDeg: number;
  /** Do not trust the clock: the satellites disagree, or are too few to check it. */
  readonly alarm: boolean;
  /** The satellites to spare that agree with the solution, those below the mask included. */
  readonly checks: number;
  /** With `applied`: what a clock solved with that model alone has left of the ionosphere. Subtract it. */
  readonly correctionNs: number | null;
  readonly dop: Dop;
}

/** Solves one receiver's epochs in time order, from nothing later than each. */
export interface Solver {
  readonly options: TimingOptions;
  readonly tally: Tally;
  readonly preprocessor: Pick<Preprocessor, "omissions" | "picker" | "orbitKind">;
  /**
   * Null for a gap, which `tally` counts by its cause. `ionosphere` is ignored on two frequencies. `satellites` takes
   * the place of the products' orbits, clocks and biases.
   */
  solve(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): ClockEpoch | null;
  /** Forgets the epochs so far. */
  restart(): void;
  /** The surveyed position of the marker, in either mode. */
  surveyedMarkerM(): Ecef | null;
  /** Its 3-D standard deviation, where the solver states one. */
  surveySigmaM?(): number;
}

/** A clock against UTC, leap seconds aside, by the nearest broadcast polynomial (IS-GPS-200 20.3.3.5.2.4). */
export function utcClockNs(
  clockNs: number,
  offsets: readonly UtcOffset[],
  systems: readonly string[],
  time: GpsTime,
): number | null {
  const system = systems.includes("G") ? "G" : "E";
  let nearest: UtcOffset | null = null;
  for (const offset of offsets) {
    const reachS = nearest ? Math.abs(nearest.time - time) : WEEK_S;
    if (offset.system === system && Math.abs(offset.time - time) <= reachS) nearest = offset;
  }
  return nearest && clockNs + 1e9 * (nearest.biasS + nearest.driftSPerS * (time - nearest.time));
}
