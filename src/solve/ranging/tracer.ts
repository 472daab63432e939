import { SlantwiseError } from "../../errors.ts";
import { Antennas, combinedCentre } from "../../gnss/antennas.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import { SatelliteBiases } from "../../gnss/model/biases.ts";
import { broadcastRanging } from "../../gnss/model/broadcast-ranging.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import { Omissions } from "../../gnss/model/omissions.ts";
import { PreciseRanging } from "../../gnss/model/precise-ranging.ts";
import type { RangingOrbits } from "../../gnss/model/satellite.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import { roughSite } from "../code/epoch.ts";
import type { TimingProducts } from "./products.ts";
import { type Emission, emissionOf, type Ionosphere, type Ray, traceRays } from "./rays.ts";
import { type Signal, type SignalOptions, SignalPicker } from "./signals.ts";
import { Smoother } from "./smoothing.ts";

const ORBIT_LOOK_AHEAD_S = 900;

export interface TracerOptions extends SignalOptions {
  readonly mode: TimingMode;
  /** The marker, in place of the header's. */
  readonly positionM?: Ecef;
  /** By default, precise where they come with their antenna offsets or are all there is. */
  readonly orbits?: "broadcast" | "precise" | RangingOrbits;
  /** The time constant of phase smoothing; 0 for none. See `DEFAULT_SMOOTHING_S`. */
  readonly smoothingS?: number;
}

/** Why an epoch has no rays. */
export type TraceGap = "signals" | "orbits" | "ionosphere" | "satellites";

export interface TracedEpoch {
  readonly rays: readonly Ray[];
  readonly signals: readonly Signal[];
  /** The antenna's phase centre, or a mobile receiver's first guess at it. */
  readonly site: Site;
  /** From the marker to the phase centre. */
  readonly antennaM: Enu;
}

/** On one frequency, the error of the model's change over the window limits its length. Two have no such limit. */
export const DEFAULT_SMOOTHING_S = { single: 600, dual: 7200 } as const;
const MAX_FIXED_HEIGHT_M = 10_000;

/** Turns one station's observations into corrected, smoothed rays, epoch after epoch. */
export class RayTracer {
  readonly omissions = new Omissions();
  readonly picker: SignalPicker;
  /** Null until an epoch is covered. The two are never mixed, for their time scales differ. */
  orbitKind: "broadcast" | "precise" | null = null;
  /** Where a mobile receiver was last. */
  guess: Site | null = null;
  private readonly antennas: Antennas;
  private readonly biases: SatelliteBiases;
  private readonly smoother: Smoother | null;
  private readonly broadcast: RangingOrbits;
  private readonly precise: PreciseRanging;
  private mounting: { station: StationInfo; site: Site | null; antennaM: Enu } | null = null;

  constructor(
    private readonly products: TimingProducts,
    private readonly options: TracerOptions,
  ) {
    const smoothingS = options.smoothingS ?? DEFAULT_SMOOTHING_S[options.dual ? "dual" : "single"];
    this.picker = new SignalPicker(options);
    this.antennas = new Antennas(products.antennas);
    this.biases = new SatelliteBiases(products, this.omissions);
    this.smoother = smoothingS > 0 ? new Smoother(smoothingS) : null;
    this.precise = new PreciseRanging(products.orbitSamples, products.satelliteClocks, this.antennas, this.omissions);
    const { orbits } = options;
    this.broadcast = typeof orbits === "object" ? orbits : broadcastRanging(new BroadcastOrbits(products.ephemerides));
    if (orbits) this.orbitKind = typeof orbits === "object" ? "broadcast" : orbits;
  }

  trace(epoch: ObservationEpoch, ionosphere: Ionosphere): TracedEpoch | TraceGap {
    const { time, station } = epoch;
    if (epoch.powerFailure) this.smoother?.reset();
    const signals = this.picker.pick(epoch);
    if (signals.length === 0) return "signals";
    if (this.mounting?.station !== station) this.mounting = this.mount(station, signals[0].codes);
    const emissions = this.emissionsOf(signals, station, time);
    // A few stray ephemerides from another day are not coverage.
    if (3 * emissions.length < signals.filter(({ id }) => id[0] === signals[0].id[0]).length) return "orbits";
    const site = this.mounting.site ?? roughSite(emissions, time, this.guess);
    if (!site) return "satellites";
    const rays = traceRays(emissions, site, time, ionosphere);
    if (rays.length === 0) {
      return traceRays(emissions, site, time, "none").length > 0 ? "ionosphere" : "satellites";
    }
    const signalOf = (ray: Ray): Signal => signals.find(({ id }) => id === ray.emission.id) as Signal;
    const smoothed = rays.map((ray) => this.smoother?.smooth(ray, signalOf(ray), time) ?? ray);
    return { rays: smoothed, signals, site, antennaM: this.mounting.antennaM };
  }

  private emissionsOf(signals: readonly Signal[], station: StationInfo, time: GpsTime): Emission[] {
    this.orbitKind ??= this.chooseOrbits(signals, time);
    if (!this.orbitKind) return [];
    const orbits = this.orbitKind === "precise" ? this.precise : this.broadcast;
    const emissions: Emission[] = [];
    for (const signal of signals) {
      const located = emissionOf(signal, time, orbits);
      if (!located) continue;
      const { id, rangeM, noiseM, trust, positionM, sigmaM } = located;
      const bias = this.biases.biasOf(id, signal.codes, station.receiverType, time);
      emissions.push({
        id,
        rangeM: rangeM - bias.biasM,
        noiseM,
        trust,
        positionM,
        sigmaM: Math.hypot(sigmaM, bias.sigmaM),
      });
    }
    return emissions;
  }

  private chooseOrbits(signals: readonly Signal[], time: GpsTime): "broadcast" | "precise" | null {
    const forAThird = (test: (id: string) => unknown): boolean =>
      3 * signals.filter(({ id }) => test(id)).length >= signals.length;
    const hasBroadcast = forAThird((id) => this.broadcast.stateAt(id, time));
    // Yesterday's navigation file reaches just into today, and the choice holds for the whole run.
    const soon = addSeconds(time, ORBIT_LOOK_AHEAD_S);
    const isRunningOut =
      !forAThird((id) => this.broadcast.stateAt(id, soon)) && forAThird((id) => this.precise.stateAt(id, soon));
    if (hasBroadcast && !isRunningOut && !forAThird((id) => this.precise.centreOf(id, time))) {
      if (this.products.orbitSamples.length > 0) {
        this.omissions.add("precise orbits, which need their ANTEX file to do better than the broadcast ones");
      }
      return "broadcast";
    }
    return forAThird((id) => this.precise.stateAt(id, time)) ? "precise" : hasBroadcast ? "broadcast" : null;
  }

  private mount(station: StationInfo, codes: Codes): NonNullable<RayTracer["mounting"]> {
    const centreM = this.phaseCentreM(station.antennaType, codes);
    const { east, north, up } = station.antennaOffsetM;
    const antennaM = { east: east + centreM.east, north: north + centreM.north, up: up + centreM.up };
    if (this.options.mode === "mobile") return { station, site: null, antennaM };
    const markerM = this.options.positionM ?? station.positionM;
    const place = { field: "position" };
    if (!markerM) throw new SlantwiseError("missing-data", "the observations give no position", place);
    const marker = Site.fromEcef(markerM);
    if (!(Math.abs(marker.heightM) < MAX_FIXED_HEIGHT_M)) {
      const reason = `the position ${markerM.x},${markerM.y},${markerM.z} is not on the Earth's surface`;
      throw new SlantwiseError("bad-input", reason, place);
    }
    return { station, site: Site.fromEcef(marker.pointAt(antennaM)), antennaM };
  }

  private phaseCentreM(antennaType: string, { second, secondShare }: Codes): Enu {
    const first = this.antennas.receiverCentre(antennaType, "G", 1);
    if (!first) {
      const cure = this.products.antennas.length > 0 ? `"${antennaType}" is not in the` : "supply an";
      this.omissions.add(`receiver antenna offset, worth about 0.2 ns: ${cure} ANTEX file`);
      return { east: 0, north: 0, up: 0 };
    }
    const other = second ? this.antennas.receiverCentre(antennaType, "G", Number(second[1])) : null;
    return combinedCentre(first, other, secondShare).offsetM;
  }
}
