import { Antennas } from "../../gnss/antennas.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import { type Ecef, type Enu, Site } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import { Omissions } from "../../gnss/model/omissions.ts";
import type { ObservationEpoch, StationInfo } from "../../gnss/observations.ts";
import { roughSite } from "../code/epoch.ts";
import { fixedMarker, phaseCentreOf } from "./mounting.ts";
import { type OrbitChoice, ProductSources } from "./product-sources.ts";
import type { TimingProducts } from "./products.ts";
import { emissionsOf, type Ionosphere, modelRays, type Ray } from "./rays.ts";
import type { SatelliteSource } from "./satellite-source.ts";
import { type Signal, type SignalOptions, SignalPicker } from "./signals.ts";
import { Smoother } from "./smoothing.ts";

export interface PreprocessOptions extends SignalOptions {
  readonly mode: TimingMode;
  /** The marker, in place of the header's. */
  readonly positionM?: Ecef;
  readonly orbits?: OrbitChoice;
  /** The time constant of phase smoothing; 0 for none. See `DEFAULT_SMOOTHING_S`. */
  readonly smoothingS?: number;
}

/** Why an epoch has no solution. */
export type GapCause = "signals" | "orbits" | "ionosphere" | "satellites";

export interface ModelledEpoch {
  readonly rays: readonly Ray[];
  readonly signals: readonly Signal[];
  /** The antenna's phase centre, or a mobile receiver's first guess at it. */
  readonly site: Site;
  /** From the marker to the phase centre. */
  readonly antennaM: Enu;
}

/** On one frequency, the error of the model's change over the window limits its length. Two have no such limit. */
export const DEFAULT_SMOOTHING_S = { single: 600, dual: 7200 } as const;

/** Runs one station's epochs through signal selection, the observation model and smoothing, in that order. */
export class Preprocessor {
  readonly omissions = new Omissions();
  readonly picker: SignalPicker;
  /** Of the last epoch that had orbits. */
  orbitKind: SatelliteSource["kind"] | null;
  /** Where a mobile receiver was last. */
  guess: Site | null = null;
  private readonly antennas: Antennas;
  private readonly sources: ProductSources;
  private readonly smoother: Smoother | null;
  private mounting: { station: StationInfo; site: Site | null; antennaM: Enu } | null = null;

  constructor(
    products: TimingProducts,
    private readonly options: PreprocessOptions,
  ) {
    const smoothingS = options.smoothingS ?? DEFAULT_SMOOTHING_S[options.dual ? "dual" : "single"];
    this.picker = new SignalPicker(options);
    this.antennas = new Antennas(products.antennas);
    this.sources = new ProductSources(products, this.antennas, this.omissions, options.orbits);
    this.orbitKind = this.sources.chosen?.kind ?? null;
    this.smoother = smoothingS > 0 ? new Smoother(smoothingS) : null;
  }

  restart(): void {
    this.smoother?.reset();
  }

  /** `satellites` takes the place of the products' orbits, clocks and biases for this epoch. */
  trace(epoch: ObservationEpoch, ionosphere: Ionosphere, satellites?: SatelliteSource): ModelledEpoch | GapCause {
    const { time, station } = epoch;
    if (epoch.powerFailure) this.restart();
    const signals = this.picker.pick(epoch);
    if (signals.length === 0) return "signals";
    if (this.mounting?.station !== station) this.mounting = this.mount(station, signals[0].codes);
    const ids = signals.map(({ id }) => id);
    const source = satellites ?? this.sources.at(ids, time);
    const emissions = source
      ? emissionsOf(signals, time, source, station.receiverType, this.mounting.site ?? this.guess)
      : [];
    // A few stray ephemerides from another day are not coverage.
    if (!source || 3 * emissions.length < ids.filter((id) => id[0] === ids[0][0]).length) return "orbits";
    this.orbitKind = source.kind;
    const site = this.mounting.site ?? roughSite(emissions, time, this.guess);
    if (!site) return "satellites";
    const rays = modelRays(emissions, site, time, ionosphere);
    if (rays.length === 0) return modelRays(emissions, site, time, "none").length > 0 ? "ionosphere" : "satellites";
    const smoothed = rays.map((ray) => this.smoother?.smooth(ray, signals[ids.indexOf(ray.emission.id)], time) ?? ray);
    return { rays: smoothed, signals, site, antennaM: this.mounting.antennaM };
  }

  private mount(station: StationInfo, codes: Codes): NonNullable<Preprocessor["mounting"]> {
    const antennaM = phaseCentreOf(station, codes, this.antennas, this.omissions).offsetM;
    const marker = this.options.mode === "mobile" ? null : fixedMarker(this.options.positionM ?? station.positionM);
    return { station, site: marker && Site.fromEcef(marker.pointAt(antennaM)), antennaM };
  }
}
