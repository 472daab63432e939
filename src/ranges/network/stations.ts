// Which stations are in the filter, and the surveyed positions of all that have been.
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { distanceM, type Ecef, placeOf, Site } from "../../gnss/frames.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { summarise } from "../../gnss/statistics.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import type { ObservationBatch } from "../../observations/batch.ts";
import { solvePosition } from "../../observations/station-position.ts";
import { spreadEvenly } from "../../observations/thinning.ts";
import type { Arc } from "./arcs.ts";
import type { SparseKalman } from "./kalman.ts";
import { NOISE } from "./noise.ts";

/** A station's phase centre. Stored as JSON. */
export interface Survey {
  positionM: Ecef;
  /** Of x, y and z. */
  variancesM2: number[];
  /** Its code's variance over the usual one. */
  codeScale: number;
  /** When the station was last in the filter. */
  time: GpsTime;
}

/** A station in the filter. Stored as JSON. */
export interface Member {
  readonly since: GpsTime;
  readonly arcs: Record<SatelliteId, Arc>;
}

/** With some 20 arcs each, these bound the filter at about 700 states. */
export const MAX_MEMBERS = 16;
/** With more stations than that, one is replaced this often, so that each is surveyed in its turn. */
const SWAP_S = 1800;
const SURVEY_S = 2 * 3600;
/** A silent member keeps its place this long, if another station could take it. */
const SILENCE_S = 900;
const RETENTION_S = 30 * DAY_S;
const MAX_SURVEYS = 400;
/** Surveys share the error of the frame, which a returning station must not count twice. */
const RETURN_SIGMA_M = 0.03;
/** A code solution from a few minutes may be this far off. A stated position further from it is wrong. */
const STATED_WITHIN_M = 20;

const CODE_SCALE_TIME_S = 2 * 3600;
const LEAST_CODE_SCALE = 1;

const AXES = ["x", "y", "z"] as const;
export const positionNames = (station: string): string[] => AXES.map((axis) => `${station}/${axis}`);
export const wetName = (station: string): string => `${station}/wet`;
export const arcName = (station: string, id: SatelliteId): string => `${station}/${id}`;

/** The antenna reference point, as the header or the stream states it. */
export function statedPositionM({ positionM, antenna }: ObservationBatch): Ecef | null {
  return positionM && antenna ? Site.fromEcef(positionM).pointAt(antenna.offsetM) : positionM;
}

/** The stations' states in one Kalman filter. Those of position are zero between steps: `surveys` has the mean. */
export class StationStates {
  constructor(
    private readonly kalman: SparseKalman,
    readonly members: Map<string, Member>,
    readonly surveys: Map<string, Survey>,
  ) {}

  /** Chooses this step's members among `batches`, and makes the time update. */
  advance(batches: readonly ObservationBatch[], orbits: OrbitSource, previous: GpsTime, epoch: GpsTime): void {
    const { kalman, members, surveys } = this;
    for (const station of members.keys()) {
      for (const name of positionNames(station)) {
        kalman.addVariance(name, NOISE.positionWalkMPerRootS ** 2 * (epoch - previous));
      }
      kalman.addVariance(wetName(station), NOISE.wetWalkMPerRootS ** 2 * (epoch - previous));
    }
    for (const batch of batches) if (!surveys.has(batch.station)) this.locate(batch, orbits, epoch);
    const standby = batches.map(({ station }) => station).filter((id) => surveys.has(id) && !members.has(id));
    const silenceS = members.size + standby.length > MAX_MEMBERS ? SILENCE_S : DAY_S;
    for (const station of [...members.keys()]) {
      const isPresent = batches.some((batch) => batch.station === station);
      if (!isPresent && epoch - this.surveyOf(station).time > silenceS) this.release(station);
    }
    if (members.size < MAX_MEMBERS) this.fill(standby, epoch);
    else if (standby.length > 0 && Math.floor(epoch / SWAP_S) > Math.floor(previous / SWAP_S))
      this.swap(standby, epoch);

    const newestFirst = [...surveys].sort(([, a], [, b]) => b.time - a.time);
    for (const [rank, [station, { time }]] of newestFirst.entries()) {
      if (!members.has(station) && (rank >= MAX_SURVEYS || epoch - time > RETENTION_S)) surveys.delete(station);
    }
  }

  surveyOf(station: string): Survey {
    return this.surveys.get(station) as Survey;
  }

  /** Moves the estimated change of each member's position into its survey. */
  recordSurveys(): void {
    for (const station of this.members.keys()) {
      const survey = this.surveyOf(station);
      const names = positionNames(station);
      const [x, y, z] = names.map((name, i) => survey.positionM[AXES[i]] + this.kalman.mean(name));
      for (const name of names) this.kalman.shift(name, -this.kalman.mean(name));
      survey.positionM = { x, y, z };
      survey.variancesM2 = names.map((name) => this.kalman.covariance(name));
    }
  }

  /** Weights down a station with a noisy receiver or much multipath. `squares` are its residuals over their sigmas. */
  scaleCodeNoise(station: string, squares: readonly number[], elapsedS: number): void {
    const survey = this.surveyOf(station);
    const ratio = summarise(squares.map((square) => Math.min(square, 9))).mean / NOISE.codeResidualShare;
    survey.codeScale = Math.max(
      LEAST_CODE_SCALE,
      survey.codeScale * (1 + Math.min(1, elapsedS / CODE_SCALE_TIME_S) * (ratio - 1)),
    );
  }

  /** Takes a station out of the filter. Its survey is kept. */
  release(station: string): void {
    for (const name of this.kalman.names.filter((each) => each.startsWith(`${station}/`))) this.kalman.remove(name);
    this.members.delete(station);
  }

  private locate(batch: ObservationBatch, orbits: OrbitSource, time: GpsTime): void {
    const statedM = statedPositionM(batch);
    const fix = solvePosition(batch.epochs, orbits, statedM);
    if (!fix || fix.sigmaM > STATED_WITHIN_M) return;
    const positionM = statedM && distanceM(statedM, fix.positionM) < STATED_WITHIN_M ? statedM : fix.positionM;
    this.surveys.set(batch.station, {
      positionM,
      variancesM2: AXES.map(() => NOISE.startPositionM ** 2),
      codeScale: 1,
      time,
    });
  }

  private admit(station: string, epoch: GpsTime): void {
    const { variancesM2, time } = this.surveyOf(station);
    const addedM2 = RETURN_SIGMA_M ** 2 + NOISE.positionWalkMPerRootS ** 2 * Math.abs(epoch - time);
    for (const [i, name] of positionNames(station).entries()) this.kalman.reset(name, 0, variancesM2[i] + addedM2);
    this.kalman.reset(wetName(station), 0, NOISE.wetDelayM ** 2);
    this.members.set(station, { since: epoch, arcs: {} });
  }

  private fill(standby: readonly string[], epoch: GpsTime): void {
    const isMember = (station: string): boolean => this.members.has(station);
    const place = (station: string): ReturnType<typeof placeOf> => placeOf(this.surveyOf(station).positionM);
    for (const station of spreadEvenly([...this.members.keys(), ...standby], MAX_MEMBERS, place, isMember)) {
      if (!isMember(station)) this.admit(station, epoch);
    }
  }

  /** The station that has waited longest replaces the member nearest to another, which keeps the members spread out. */
  private swap(standby: readonly string[], epoch: GpsTime): void {
    const members = [...this.members];
    const nearestM = (station: string): number =>
      Math.min(
        ...members
          .filter(([other]) => other !== station)
          .map(([other]) => distanceM(this.surveyOf(station).positionM, this.surveyOf(other).positionM)),
      );
    const [leaving] = members
      .filter(([, { since }]) => epoch - since >= SURVEY_S)
      .sort(([a, first], [b, second]) => nearestM(a) - nearestM(b) || second.since - first.since);
    if (!leaving) return;
    this.release(leaving[0]);
    this.admit(standby.toSorted((a, b) => this.surveyOf(a).time - this.surveyOf(b).time)[0], epoch);
  }
}
