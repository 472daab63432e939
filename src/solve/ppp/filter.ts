import type { Antennas, PhaseCentre } from "../../gnss/antennas.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import { Omissions } from "../../gnss/model/omissions.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { ClockMonitor } from "../code/clock-monitor.ts";
import { fixedMarker, phaseCentreOf } from "../ranging/mounting.ts";
import type { GapCause } from "../ranging/preprocessor.ts";
import type { SatelliteSource } from "../ranging/satellite-source.ts";
import { type SignalOptions, SignalPicker } from "../ranging/signals.ts";
import { fixOf, type PppFix, type PppMode } from "./fix.ts";
import {
  type EpochCorrections,
  type Measurement,
  measurementsOf,
  type Transmission,
  transmissionsOf,
} from "./measurements.ts";
import { correctionJumpsM, type Prediction, predictPosition } from "./prediction.ts";
import { screenAndUpdate } from "./screening.ts";
import { States } from "./states.ts";
import { PPP } from "./tuning.ts";
import type { Velocity } from "./velocity.ts";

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

/** Phase is not carried over a longer gap. */
const MAX_PHASE_GAP_S = 330;
/** After this long with several codes rejected, a cold start is tried, in case the states are the cause. */
const RETRY_AFTER_S = 10;
const SEVERAL = 2;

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
  private states: States | null = null;
  private last: { time: GpsTime; satellites: SatelliteSource; velocity: Velocity | null } | null = null;
  /** Epochs without a solution may have held a loss of lock. */
  private breaksPhase = false;
  /** The last epoch without several rejections, or with a trial of a cold start. */
  private checkedAt = Number.NEGATIVE_INFINITY;
  private centres: { station: StationInfo; byCodes: Map<Codes, PhaseCentre> } | null = null;

  constructor(private readonly options: PppOptions = {}) {
    const { systems = ["G", "E"], dual = false, mode = "mobile" } = options;
    this.mode = mode;
    this.picker = new SignalPicker({ civil: !dual, ...options, systems, dual });
  }

  /** Forgets everything, as at a cold start. */
  restart(): void {
    this.states = null;
    this.last = null;
  }

  /** Takes epochs in time order; an earlier one restarts it. Gives the fix, or why there is none. */
  update(epoch: ObservationEpoch, corrections: EpochCorrections): PppFix | GapCause {
    if (this.last && !(epoch.time > this.last.time)) this.restart();
    if (epoch.powerFailure) this.monitor.forgetClock();
    this.breaksPhase ||= epoch.powerFailure;
    const applied: EpochCorrections = this.options.dual ? { ...corrections, ionosphere: "dual" } : corrections;
    const isCold = this.states === null;
    let fix = this.solve(epoch, applied);
    this.breaksPhase = typeof fix === "string";
    if (typeof fix === "string" || this.options.exclusion === false) return fix;
    if (isCold && fix.alarm) this.states = null;
    else if (fix.alarm || fix.excluded.length >= SEVERAL) fix = this.retried(fix, epoch, applied);
    else this.checkedAt = epoch.time;
    const { clockNs, sigmaNs, checks, excluded } = fix;
    const tested = {
      clockNs,
      sigmaNs,
      checks,
      alarm: fix.alarm || checks === 0,
      misfit: null,
      faults: excluded.length,
    };
    return this.monitor.accepts(epoch.time, tested) ? fix : { ...fix, alarm: true };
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
    const start = this.predict(transmissions, epoch, stepS);
    if (!start) return "satellites";
    const remodel = (markerM: Ecef): Measurement[] => this.measure(transmissions, epoch, corrections, markerM);
    const measurements = remodel(start.markerM);
    const systems = new Set(measurements.map(({ signal }) => signal.id[0])).size;
    const unknowns = (mode === "mobile" || (mode === "static" && !this.states) ? 3 : 0) + (this.states ? 1 : systems);
    if (measurements.length < Math.max(1, unknowns)) {
      const uncovered = this.measure(transmissions, epoch, { satellites, ionosphere: "none" }, start.markerM);
      return uncovered.length > measurements.length ? "ionosphere" : "satellites";
    }

    this.states ??= new States(start.markerM, mode === "fixed", options.systems?.length !== 1);
    const { states } = this;
    if (start.move) states.move(start.move.moveM, start.move.covariance);
    else if (mode === "mobile") states.freePosition(start.markerM);
    const breaksPhase = this.breaksPhase || stepS > MAX_PHASE_GAP_S;
    const before = this.last?.satellites ?? satellites;
    const jumpsM = before === satellites ? new Map() : correctionJumpsM(measurements, before, time);
    states.advance(measurements, { time, stepS, kind: satellites.kind, breaksPhase }, jumpsM);
    states.alignClock(measurements, start.markerM, time);
    const screened = screenAndUpdate(states, {
      measurements,
      linearisedAtM: start.markerM,
      remodel,
      phaseNoiseM: PPP.phaseNoiseM[station.receiverClass ? "other" : "geodetic"],
      unknowns,
      stepS,
      faultSigmas: options.exclusion === false ? Number.POSITIVE_INFINITY : PPP.faultSigmas,
    });
    const { isResolved, used, excluded, slips } = screened;
    this.last = { time, satellites, velocity: isResolved ? start.velocity : null };
    const checks = options.exclusion === false ? 0 : Math.max(0, used.length - unknowns);
    const known = { time, excluded, slips, checks, alarm: !isResolved, orbits: satellites.kind };
    return fixOf(states, used, mode, start.velocity?.velocityMS, known);
  }

  /** The better of a troubled fix and, now and then, a cold start's. The filter goes on with the states behind it. */
  private retried(fix: PppFix, epoch: ObservationEpoch, corrections: EpochCorrections): PppFix {
    if (epoch.time - this.checkedAt < RETRY_AFTER_S) return fix;
    this.checkedAt = epoch.time;
    const { states, last } = this;
    this.states = null;
    const cold = this.solve(epoch, corrections);
    const isSound = typeof cold !== "string" && !cold.alarm && cold.checks > cold.excluded.length;
    if (isSound && (fix.alarm || cold.excluded.length + SEVERAL <= fix.excluded.length)) return cold;
    [this.states, this.last] = [states, last];
    return fix;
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
      windUpOf: (id: SatelliteId): number | undefined => this.states?.arcs.get(id)?.last.windUpCycles,
    };
    return measurementsOf(transmissions, receiver, time, corrections);
  }

  private predict(
    transmissions: readonly Transmission[],
    { time, station }: ObservationEpoch,
    stepS: number,
  ): Prediction | null {
    const lastM = this.states?.markerM() ?? null;
    if (this.mode === "mobile") return predictPosition(transmissions, time, lastM, this.last?.velocity ?? null, stepS);
    const knownM =
      lastM ?? (this.mode === "fixed" && fixedMarker(this.options.positionM ?? station.positionM).positionM);
    const markerM = knownM || predictPosition(transmissions, time, null, null, stepS)?.markerM;
    return markerM ? { markerM, velocity: null } : null;
  }
}
