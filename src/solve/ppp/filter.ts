import type { Antennas, PhaseCentre } from "../../gnss/antennas.ts";
import { RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from "../../gnss/constants.ts";
import { distanceM, type Ecef, Site } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import { Omissions } from "../../gnss/model/omissions.ts";
import { transmissionOf } from "../../gnss/model/satellite.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import { adjustPosition, pointPosition } from "../../gnss/point-position.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { median } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { dot, minus, plus } from "../../gnss/vectors.ts";
import { ClockMonitor } from "../code/clock-monitor.ts";
import { fixedMarker, phaseCentreOf } from "../ranging/mounting.ts";
import type { GapCause } from "../ranging/preprocessor.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { type SignalOptions, SignalPicker } from "../ranging/signals.ts";
import { adaptNoise } from "./adaptation.ts";
import { fixOf, type PppFix, type PppMode } from "./fix.ts";
import {
  type EpochCorrections,
  type Measurement,
  measurementsOf,
  type Transmission,
  transmissionsOf,
} from "./measurements.ts";
import { screenAndUpdate } from "./screening.ts";
import { type NoiseScales, States } from "./states.ts";
import { PPP } from "./tuning.ts";
import { displacement, dopplerVelocity, type Velocity } from "./velocity.ts";

export interface PppOptions extends Partial<SignalOptions> {
  /** Default `mobile`. */
  readonly mode?: PppMode;
  /** Default 10. */
  readonly maskDeg?: number;
  /** The marker in fixed mode, in place of the station's own. */
  readonly positionM?: Ecef;
  /** The calibration of the receiver's antenna. */
  readonly antennas?: Antennas;
  /** False turns the search for outliers and slips off, and alarms with it. */
  readonly exclusion?: boolean;
}

/** Beyond this, Doppler says little of the move between two epochs. */
const MAX_DOPPLER_STEP_S = 10;
/** Phase is not carried over a longer gap. */
const MAX_PHASE_GAP_S = 330;
/** The ionosphere alone moves a code position by tens of metres, so a last position this near is the better start. */
const NEAR_M = 50;
/** A code position with a residual of this many sigmas has a gross error in it. */
const GROSS_SIGMAS = 30;
/** After faults that could not be isolated for this long, the states are taken to be the cause. */
const RESTART_AFTER_S = 30;

/**
 * Precise point positioning: a forward Kalman filter on code and carrier phase, for GPS and Galileo.
 * @example
 * const filter = new PppFilter({ mode: "mobile" });
 * const fix = filter.update(epoch, gridCorrections(grid));
 * if (typeof fix !== "string" && !fix.alarm) console.log(fix.place, fix.sigmaM);
 */
export class PppFilter {
  /** The corrections that could not be applied. */
  readonly omissions = new Omissions();
  readonly picker: SignalPicker;
  private readonly mode: PppMode;
  private readonly monitor = new ClockMonitor();
  private scales: NoiseScales = { code: 1, phase: 1 };
  private states: States | null = null;
  private last: { time: GpsTime; satellites: SatelliteSource; velocity: Velocity | null } | null = null;
  /** Epochs without a solution may have held a loss of lock. */
  private breaksPhase = false;
  private resolvedAt = Number.NEGATIVE_INFINITY;
  private centres: { station: StationInfo; byCodes: Map<Codes, PhaseCentre> } | null = null;

  constructor(private readonly options: PppOptions = {}) {
    const { systems = ["G", "E"], dual = false, mode = "mobile" } = options;
    this.mode = mode;
    this.picker = new SignalPicker({ ...options, systems, dual });
  }

  /** Forgets everything, as at a cold start. */
  restart(): void {
    this.states = null;
    this.last = null;
    this.scales = { code: 1, phase: 1 };
  }

  /** Takes epochs in time order; an earlier one restarts it. Gives the fix, or why there is none. */
  update(epoch: ObservationEpoch, corrections: EpochCorrections): PppFix | GapCause {
    if (this.last && !(epoch.time > this.last.time)) this.restart();
    if (epoch.powerFailure) this.monitor.forgetClock();
    this.breaksPhase ||= epoch.powerFailure;
    const result = this.solve(epoch, this.options.dual ? { ...corrections, ionosphere: "dual" } : corrections);
    this.breaksPhase = typeof result === "string";
    return result;
  }

  /** An epoch's signals less the model at a marker. It does not change the estimates. */
  model(epoch: ObservationEpoch, corrections: EpochCorrections, markerM: Ecef): Measurement[] {
    const transmissions = transmissionsOf(this.picker.pick(epoch), epoch, corrections.satellites);
    return this.measure(transmissions, epoch, corrections, markerM);
  }

  private solve(epoch: ObservationEpoch, corrections: EpochCorrections): PppFix | GapCause {
    const { time, station } = epoch;
    const { mode, options } = this;
    const { satellites } = corrections;
    const signals = this.picker.pick(epoch);
    if (signals.length === 0) return "signals";
    const transmissions = transmissionsOf(signals, epoch, satellites);
    if (3 * transmissions.length < signals.filter(({ id }) => id[0] === signals[0].id[0]).length) return "orbits";
    const stepS = time - (this.last?.time ?? time);
    const start = this.predictPosition(transmissions, epoch, stepS);
    if (!start) return "satellites";
    const remodel = (markerM: Ecef): Measurement[] => this.measure(transmissions, epoch, corrections, markerM);
    const measurements = remodel(start.markerM);
    const systems = new Set(measurements.map(({ signal }) => signal.id[0])).size;
    const unknowns = (mode === "mobile" || (mode === "static" && !this.states) ? 3 : 0) + (this.states ? 1 : systems);
    if (measurements.length < Math.max(1, unknowns)) {
      const uncovered = this.measure(transmissions, epoch, { satellites, ionosphere: "none" }, start.markerM);
      return uncovered.length > measurements.length ? "ionosphere" : "satellites";
    }

    this.states ??= new States(start.markerM, mode === "fixed", options.systems?.length !== 1, this.scales);
    const { states } = this;
    if (start.move) states.move(start.move.moveM, start.move.covariance);
    else if (mode === "mobile") states.freePosition(start.markerM);
    const breaksPhase = this.breaksPhase || stepS > MAX_PHASE_GAP_S;
    const jumpsM = this.correctionJumpsM(measurements, satellites, time);
    states.advance(measurements, { time, stepS, kind: satellites.kind, breaksPhase }, jumpsM);
    states.alignClock(measurements, start.markerM);
    const screened = screenAndUpdate(states, {
      measurements,
      linearisedAtM: start.markerM,
      remodel,
      phaseNoiseM: PPP.phaseNoiseM[station.receiverClass ? "other" : "geodetic"],
      unknowns,
      faultSigmas: options.exclusion === false ? Number.POSITIVE_INFINITY : PPP.faultSigmas,
    });
    adaptNoise(states, screened, stepS);
    const { isResolved, used, excluded, slips } = screened;
    this.last = { time, satellites, velocity: isResolved ? start.velocity : null };
    const checks = options.exclusion === false ? 0 : Math.max(0, used.length - unknowns);
    const known = { time, excluded, slips, checks, alarm: !isResolved, orbits: satellites.kind };
    const fix = fixOf(states, used, mode, start.velocity?.velocityMS, known);
    if (isResolved) this.resolvedAt = time;
    else if (time - this.resolvedAt > RESTART_AFTER_S) this.states = null;
    if (options.exclusion === false) return fix;
    const tested = { ...fix, alarm: !isResolved || checks === 0, misfit: null, faults: excluded.length };
    return this.monitor.accepts(time, tested) ? fix : { ...fix, alarm: true };
  }

  private measure(
    transmissions: readonly Transmission[],
    { time, station }: ObservationEpoch,
    corrections: EpochCorrections,
    markerM: Ecef,
  ): Measurement[] {
    if (this.centres?.station !== station) this.centres = { station, byCodes: new Map() };
    const { byCodes } = this.centres;
    const receiver = {
      marker: Site.fromEcef(markerM),
      maskRad: (this.options.maskDeg ?? 10) * RAD_PER_DEG,
      centreOf: (codes: Codes): PhaseCentre => {
        if (!byCodes.has(codes))
          byCodes.set(codes, phaseCentreOf(station, codes, this.options.antennas, this.omissions));
        return byCodes.get(codes) as PhaseCentre;
      },
      windUpOf: (id: SatelliteId): number | undefined => this.states?.arcs.get(id)?.windUpCycles,
    };
    return measurementsOf(transmissions, receiver, time, corrections);
  }

  /** Where to model the epoch from: the last position moved on by Doppler, or else a position from the codes. */
  private predictPosition(
    transmissions: readonly Transmission[],
    { time, station }: ObservationEpoch,
    stepS: number,
  ): { markerM: Ecef; velocity: Velocity | null; move?: ReturnType<typeof displacement> } | null {
    const lastM = this.states?.markerM() ?? null;
    if (this.mode !== "mobile" && lastM) return { markerM: lastM, velocity: null };
    if (this.mode === "fixed") {
      return { markerM: fixedMarker(this.options.positionM ?? station.positionM).positionM, velocity: null };
    }
    const before = this.last?.velocity;
    if (lastM && before && stepS <= MAX_DOPPLER_STEP_S) {
      const velocity = dopplerVelocity(transmissions, plus(lastM, before.velocityMS, stepS));
      const move = velocity && displacement(before, velocity, stepS);
      if (move) return { markerM: plus(lastM, move.moveM), velocity, move };
    }
    const ranges = transmissions.map(({ signal, satellite }) => ({
      id: signal.id,
      positionM: satellite.positionM,
      rangeM: signal.rangeM + SPEED_OF_LIGHT_M_S * satellite.clockS,
    }));
    const all = adjustPosition([ranges], time, lastM, NEAR_M);
    const rough = all && all.worstSigmas < GROSS_SIGMAS ? all : (pointPosition([ranges], time, lastM) ?? all);
    if (!rough) return null;
    const markerM = lastM && distanceM(lastM, rough.positionM) < NEAR_M ? lastM : rough.positionM;
    return { markerM, velocity: this.mode === "mobile" ? dopplerVelocity(transmissions, markerM) : null };
  }

  /** How far new corrections have moved each range, beyond the common part that the clock takes up. */
  private correctionJumpsM(
    measurements: readonly Measurement[],
    satellites: SatelliteSource,
    time: GpsTime,
  ): Map<SatelliteId, number> {
    const before = this.last?.satellites ?? satellites;
    if (before === satellites) return new Map();
    const jumps = measurements.map(({ signal, satellite, terms, rangeSigmaM }): [SatelliteId, number] => {
      const old = transmissionOf(before, signal.id, signal.rangeM, time);
      if (!old) return [signal.id, rangeSigmaM];
      const orbitM = dot(minus(satellite.positionM, old.positionM), terms.lineOfSight);
      return [signal.id, orbitM - SPEED_OF_LIGHT_M_S * (satellite.clockS - old.clockS)];
    });
    const commonM = median(jumps.map(([, jumpM]) => jumpM));
    return new Map(jumps.map(([id, jumpM]) => [id, jumpM - commonM]));
  }
}
