// Estimates the errors of the satellites' orbits and clocks from the stations' ionosphere-free code and phase.
import type { CodeBiases } from "../../gnss/code-biases.ts";
import { Site } from "../../gnss/frames.ts";
import type { TimingSystem } from "../../gnss/model/codes.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { groupBy, summarise } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { type ObservationBatch, sliceBatch } from "../../observations/batch.ts";
import { productBiases, relativeBias } from "../biases.ts";
import type { SatelliteCorrection } from "../corrections.ts";
import type { RangeStationReport } from "../report.ts";
import type { Orbits } from "./apriori.ts";
import { followArcs, MAX_GAP_S } from "./arcs.ts";
import { type Row, SparseKalman } from "./kalman.ts";
import { type Measurement, type Ray, raysOf } from "./measurements.ts";
import { NOISE } from "./noise.ts";
import { caBiasName, type Satellite, SatelliteStates } from "./satellites.ts";
import { innovationsOf, screen } from "./screening.ts";
import { arcName, type Member, StationStates, type Survey, statedPositionM } from "./stations.ts";

/** Everything beside the Kalman filter. Stored as JSON. */
export interface NetworkState {
  readonly satellites: Record<SatelliteId, Satellite>;
  readonly members: readonly (readonly [string, Member])[];
  readonly surveys: readonly (readonly [string, Survey])[];
}

export interface NetworkProducts extends Orbits {
  readonly biases: CodeBiases;
}

const RECEIVER_CLOCK = "receiver clock";
/** Wide enough to be free, about a first guess from the innovations. */
const FREE_M2 = 100 ** 2;
const OUTLIER_SIGMAS = 4;
/** Fewer satellites than this do not define a clock. */
const LEAST_OBSERVED = 4;
/** A position with a larger sigma is not reported as surveyed. */
const SURVEYED_M = 2;
/** No product has a sigma this large. */
const UNKNOWN_BIAS_M = 0.3;

export class NetworkFilter {
  private readonly satellites: SatelliteStates;
  private readonly stations: StationStates;

  constructor(
    { satellites, members, surveys }: NetworkState,
    readonly kalman = new SparseKalman(),
  ) {
    this.satellites = new SatelliteStates(kalman, satellites);
    this.stations = new StationStates(kalman, new Map(members), new Map(surveys));
  }

  get state(): NetworkState {
    const { satellites, stations } = this;
    return { satellites: satellites.held, members: [...stations.members], surveys: [...stations.surveys] };
  }

  /** Takes the samples in (`previous`, `epoch`]. */
  step(
    previous: GpsTime,
    epoch: GpsTime,
    all: readonly ObservationBatch[],
    products: NetworkProducts,
  ): RangeStationReport[] {
    const { kalman, satellites, stations } = this;
    const sorted = all.toSorted((a, b) => (a.station < b.station ? -1 : 1));
    const batches = sorted
      .map((batch) => sliceBatch(batch, previous, epoch))
      .filter(({ epochs }) => epochs.some(({ samples }) => samples.some(({ phaseM }) => phaseM !== undefined)));
    satellites.advance(products, previous, epoch);
    this.advanceCaBiases(products.biases, epoch, epoch - previous);
    stations.advance(batches, products.broadcast, previous, epoch);
    let rays = this.observe(batches, epoch, epoch - previous, products.biases);
    for (const station of screen(kalman, satellites, rays, epoch - previous)) {
      stations.release(station);
      stations.surveys.delete(station);
      rays = rays.filter(({ code }) => code.station !== station);
    }
    this.update(rays);

    const byStation = groupBy(rays, ({ code }) => code.station);
    const residualsM = (station: string, kind: "code" | "phase"): number | null => {
      const own = innovationsOf(kalman, byStation.get(station)?.map((ray) => ray[kind]) ?? []).flat();
      return own.length > 0 ? summarise(own.map(({ innovationM }) => innovationM)).rms : null;
    };
    const fits = sorted.map(({ station }) => ({
      codeResidualM: residualsM(station, "code"),
      phaseResidualM: residualsM(station, "phase"),
    }));
    stations.recordSurveys();
    for (const [station, own] of byStation) {
      stations.surveyOf(station).time = epoch;
      const codes = innovationsOf(
        kalman,
        own.map(({ code }) => code),
      ).flat();
      stations.scaleCodeNoise(
        station,
        codes.map(({ innovationM, varianceM2 }) => innovationM ** 2 / varianceM2),
        epoch - previous,
      );
    }
    for (const [id, held] of Object.entries(satellites.held))
      held.arcs = rays.filter(({ code }) => code.id === id).length;
    return sorted.map((batch, i) => {
      const { station } = batch;
      const isWaiting = stations.surveys.has(station) && !stations.members.has(station);
      const isUsable = isWaiting && batches.some((each) => each.station === station);
      const state = byStation.has(station) ? "used" : isUsable ? "standby" : "unusable";
      return { station, state, ...this.surveyReport(batch), ...fits[i] };
    });
  }

  /** The satellites of a system that the stations tracked in the last step. */
  observed(system: TimingSystem): SatelliteId[] {
    const { apriori, held } = this.satellites;
    return [...apriori.keys()].filter((id) => id[0] === system && held[id].arcs > 0);
  }

  /** For every healthy satellite of a system, or none if too few are tracked. Those out of sight have a large sigma. */
  corrections(system: TimingSystem, epoch: GpsTime, biases: CodeBiases): SatelliteCorrection[] {
    const observed = this.observed(system);
    if (observed.length < LEAST_OBSERVED) return [];
    const ids = [...this.satellites.apriori.keys()].filter((id) => id[0] === system);
    return this.satellites.corrections(ids, observed, epoch).map((each) => {
      const { id } = each.ephemeris;
      const name = caBiasName(id);
      const estimate = this.kalman.has(name)
        ? { biasM: this.kalman.mean(name), sigmaM: Math.sqrt(this.kalman.covariance(name)) }
        : undefined;
      return { ...each, ...productBiases(biases, id, epoch, estimate) };
    });
  }

  /** Without a bias product, stations on C/A and on P(Y) together show the bias between the two. */
  private advanceCaBiases(biases: CodeBiases, epoch: GpsTime, elapsedS: number): void {
    const { kalman } = this;
    for (const id of [...this.satellites.apriori.keys()].filter((each) => each[0] === "G")) {
      const name = caBiasName(id);
      const sigmaM = relativeBias(biases, id, "C1C", epoch)?.sigmaM ?? 0;
      if (sigmaM < UNKNOWN_BIAS_M) {
        if (kalman.has(name)) kalman.remove(name);
      } else if (kalman.has(name)) kalman.addVariance(name, NOISE.biasWalkMPerRootS ** 2 * elapsedS);
      else kalman.reset(name, 0, sigmaM ** 2);
    }
  }

  /** Follows the members' arcs, and drops the ambiguities of those that have ended. */
  private observe(batches: readonly ObservationBatch[], epoch: GpsTime, elapsedS: number, biases: CodeBiases): Ray[] {
    const { kalman, stations, satellites } = this;
    return [...stations.members].flatMap(([station, { arcs }]) => {
      const observations = followArcs(arcs, batches.find((batch) => batch.station === station)?.epochs ?? []);
      const rays = raysOf(station, stations.surveyOf(station), observations, { epoch, kalman, satellites, biases });
      for (const [id, arc] of Object.entries(arcs)) {
        const name = arcName(station, id);
        const hasEnded = epoch - arc.time > MAX_GAP_S;
        const isUnused = observations.some((each) => each.arc === arc) && !rays.some((ray) => ray.arc === arc);
        if (hasEnded || isUnused) arc.isEstimated = false;
        if (arc.isEstimated) kalman.addVariance(name, NOISE.ambiguityWalkMPerRootS ** 2 * elapsedS);
        else if (kalman.has(name)) kalman.remove(name);
        if (hasEnded && !rays.some((ray) => ray.arc === arc)) delete arcs[id];
      }
      return rays;
    });
  }

  /** Phases with a known ambiguity come first, then the codes, and last the phases that only define an ambiguity. */
  private update(rays: readonly Ray[]): void {
    const { kalman } = this;
    const started = rays.filter(({ arc }) => !arc.isEstimated);
    for (const { phase } of started) kalman.reset(arcName(phase.station, phase.id), 0, FREE_M2);
    kalman.reset(RECEIVER_CLOCK, 0, FREE_M2);
    for (const own of groupBy(rays, ({ code }) => code.station).values()) {
      const [continuing = []] = innovationsOf(
        kalman,
        own.filter(({ arc }) => arc.isEstimated).map(({ phase }) => phase),
      );
      this.updateGroup(continuing, true);
      for (const { arc, phase } of own.filter(({ arc }) => !arc.isEstimated)) {
        const row: Row = [...phase.row, [RECEIVER_CLOCK, 1]];
        kalman.shift(arcName(phase.station, phase.id), phase.valueM - kalman.predict(row));
        kalman.update(row, phase.valueM, phase.varianceM2);
        arc.isEstimated = true;
      }
    }
    for (const group of innovationsOf(
      kalman,
      rays.map(({ code }) => code),
    ))
      if (group.length > 1) this.updateGroup(group, false);
    kalman.flush();
  }

  /** The most consistent go first, so that the receiver's clock is known by the time that an outlier is tested. */
  private updateGroup(
    group: readonly (Measurement & { innovationM: number; clockM: number })[],
    isPhase: boolean,
  ): void {
    const { kalman } = this;
    kalman.reset(RECEIVER_CLOCK, group[0]?.clockM ?? 0, FREE_M2);
    for (const each of group.toSorted((a, b) => Math.abs(a.innovationM) - Math.abs(b.innovationM))) {
      const row: Row = [...each.row, [RECEIVER_CLOCK, 1]];
      const innovationM = each.valueM - kalman.predict(row);
      const isOutlier = innovationM ** 2 > OUTLIER_SIGMAS ** 2 * (kalman.variance(row) + each.varianceM2);
      if (isOutlier && !isPhase) continue;
      if (isOutlier)
        kalman.reset(
          arcName(each.station, each.id),
          kalman.mean(arcName(each.station, each.id)) + innovationM,
          FREE_M2,
        );
      kalman.update(row, each.valueM, each.varianceM2);
    }
  }

  private surveyReport(batch: ObservationBatch): Pick<RangeStationReport, "positionM" | "offsetM" | "sigmaM"> {
    const survey = this.stations.surveys.get(batch.station);
    const sigmaM = Math.sqrt(survey?.variancesM2.reduce((sum, each) => sum + each) ?? Number.NaN);
    if (!survey || sigmaM > SURVEYED_M) return { positionM: null, offsetM: null, sigmaM: null };
    const statedM = statedPositionM(batch);
    return {
      positionM: survey.positionM,
      offsetM: statedM && Site.fromEcef(statedM).offsetTo(survey.positionM),
      sigmaM,
    };
  }
}
