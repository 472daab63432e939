import { SlantwiseError } from "../../errors.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import type { Products } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { NtcmG } from "../../ionosphere/ntcm.ts";
import { broadcastKlobuchar, broadcastNtcm, ionexMaps } from "../../solve/ranging/product-models.ts";
import type { Ionosphere } from "../../solve/ranging/rays.ts";
import type { SatelliteSource } from "../../solve/ranging/satellite-source.ts";
import { loadIri } from "../iri-files.ts";
import { ServiceFeed, type ServiceFlags } from "./service.ts";

export const MODELS = ["none", "klobuchar", "ntcm", "iri", "ionex", "tomography", "dual"] as const;
export type ModelName = (typeof MODELS)[number];

export interface IonosphereFlags extends ServiceFlags {
  az?: number;
  iriFiles?: string;
  iriMaps?: "ursi" | "ccir";
  rz12?: number;
  ig12?: number;
}

/** The model in force at a time. Ask in time order: tomography downloads a grid for every five minutes. */
export type IonosphereAt = (time: GpsTime) => Promise<Ionosphere>;

/** What a run is corrected with, besides its products. */
export interface RunCorrections {
  readonly ionosphereAt: IonosphereAt;
  /** The service's orbits and clocks, in place of the products'. */
  readonly satellitesAt?: (time: GpsTime) => Promise<SatelliteSource>;
  readonly wantsRanges?: boolean;
  /** Tells the service's feed where the receiver is. */
  locate?(markerM: Ecef): void;
}

const printNote = (text: string): void => console.error(`warning: ${text}`);

function iri({ iriFiles, iriMaps, rz12, ig12 }: IonosphereFlags): IonosphereModel {
  if (iriFiles === undefined || rz12 === undefined) {
    const reason = "IRI needs its coefficient files and a sunspot number: give --iri-files FOLDER and --rz12 NUMBER";
    throw new SlantwiseError("missing-data", reason);
  }
  return loadIri(iriFiles, { rz12, ig12, maps: iriMaps });
}

/** Throws `missing-data`, saying what to supply, if the model cannot be built. */
export function ionosphereFor(
  name: ModelName,
  products: Products,
  flags: IonosphereFlags,
  onNote = printNote,
): IonosphereAt {
  if (name === "tomography") {
    const feed = new ServiceFeed(flags, name, onNote);
    return (time) => feed.tomographyAt(time);
  }
  const builders = {
    none: () => "none",
    dual: () => "dual",
    klobuchar: () => broadcastKlobuchar(products),
    ntcm: () => (flags.az === undefined ? broadcastNtcm(products) : new NtcmG(flags.az)),
    ionex: () => ionexMaps(products),
    iri: () => iri(flags),
  } satisfies Record<string, () => Ionosphere>;
  const model = builders[name]();
  if (name === "ntcm" && flags.az === undefined && products.galileo.length === 0) {
    onNote("with no Galileo coefficients, NTCM-G takes its activity level from Klobuchar's; --az sets it");
  }
  return async () => model;
}

type RangeFlags = IonosphereFlags & { ranges?: boolean };

/** The service's orbits, corrected if `ranges` is true, and models that share their downloads. Null if it is undefined. */
export function servedCorrections(
  products: Products,
  flags: RangeFlags,
  onNote: (text: string) => void,
): (Omit<RunCorrections, "ionosphereAt"> & { ionosphereOf(name: ModelName): IonosphereAt }) | null {
  const { ranges } = flags;
  if (ranges === undefined) return null;
  const feed = new ServiceFeed(flags, "--ranges", onNote);
  return {
    ionosphereOf(name) {
      if (name === "tomography") return (time) => feed.tomographyAt(time);
      if (name === "klobuchar" && products.klobuchar.length === 0) return (time) => feed.klobucharAt(time);
      return ionosphereFor(name, products, flags, onNote);
    },
    satellitesAt: (time) => feed.satellitesAt(time, ranges),
    wantsRanges: ranges,
    locate: (markerM) => {
      feed.site = Site.fromEcef(markerM);
    },
  };
}

/** A run's model and, where the flags ask for them, the service's orbits. */
export function correctionsFor(
  name: ModelName,
  products: Products,
  flags: RangeFlags,
  onNote = printNote,
): RunCorrections {
  const served = servedCorrections(products, flags, onNote);
  return { ...served, ionosphereAt: served?.ionosphereOf(name) ?? ionosphereFor(name, products, flags, onNote) };
}
