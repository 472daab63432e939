import { type Grid, HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import type { Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import type { Products } from "../../gnss/products.ts";
import { addSeconds, floorTime, type GpsTime } from "../../gnss/time.ts";
import { NtcmG } from "../../ionosphere/ntcm.ts";
import { broadcastKlobuchar, broadcastNtcm, ionexMaps } from "../../solve/ranging/product-models.ts";
import type { Ionosphere } from "../../solve/ranging/rays.ts";
import { loadIri } from "../iri-files.ts";
import { serverGrids } from "../server-grids.ts";

export const MODELS = ["none", "klobuchar", "ntcm", "iri", "ionex", "tomography", "dual"] as const;
export type ModelName = (typeof MODELS)[number];

export interface IonosphereFlags {
  server?: string;
  region?: string;
  age?: number;
  az?: number;
  iriFiles?: string;
  iriMaps?: "ursi" | "ccir";
  rz12?: number;
  ig12?: number;
}

/** The model in force at a time. Ask in time order: tomography downloads a grid for every five minutes. */
export type IonosphereAt = (time: GpsTime) => Promise<Ionosphere>;

/** Low rays often leave the grid. One this high does so only if the receiver is outside its coverage. */
const HIGH_RAY_RAD = Math.PI / 4;
const NO_GRID: IonosphereModel = { name: "tomography", slant: () => null };

/** A new grid takes over from the last during its five minutes: a step at each change would spoil short-term stability. */
function fadingIn(model: IonosphereModel, before: IonosphereModel, start: GpsTime): IonosphereModel {
  return {
    name: model.name,
    slant(site, direction, time) {
      const slant = model.slant(site, direction, time);
      const old = slant && before.slant(site, direction, time);
      if (!slant || !old) return slant;
      const oldShare = Math.max(0, 1 - (time - start) / HISTORY_STEP_S);
      return { ...slant, tecu: slant.tecu + oldShare * (old.tecu - slant.tecu) };
    },
  };
}

function namingFallbacks(model: IonosphereModel, onNote: (text: string) => void): IonosphereModel {
  return {
    name: model.name,
    slant(site, direction, time) {
      const slant = model.slant(site, direction, time);
      if (slant && slant.source !== model.name && direction.elevationRad > HIGH_RAY_RAD) {
        onNote(`at times the grid does not cover the sky above this receiver, and ${slant.source} answers for it`);
      }
      return slant;
    },
  };
}

function tomography({ server, region, age = 0 }: IonosphereFlags, onNote: (text: string) => void): IonosphereAt {
  if (!server) throw new SlantwiseError("missing-data", "tomography needs a Slantwise service: give --server URL");
  const grids = serverGrids({ server, region });
  let held: { slot: GpsTime; own: IonosphereModel; model: IonosphereModel } | undefined;
  // The receiver's place picks the regions. It is known once a ray has been asked for; until then, all are fetched.
  let site: Site | undefined;
  const said = new Set<string>();
  const noteOnce = (text: string): void => {
    if (!said.has(text)) onNote(text);
    said.add(text);
  };
  return async (time) => {
    const slot = floorTime(addSeconds(time, -60 * age), HISTORY_STEP_S);
    if (held?.slot === slot) return held.model;
    if (held && slot < held.slot) site = undefined;
    const blend = await grids.around(slot, site);
    if (blend?.simulated) noteOnce("the service's grids are simulated");
    const isCurrent = ({ epoch, voxels }: Grid): boolean =>
      time - epoch <= (voxels?.horizonS ?? HISTORY_STEP_S + 60 * age);
    const source = blend?.grids.some(isCurrent) ? namingFallbacks(blend, noteOnce) : NO_GRID;
    const own: IonosphereModel = {
      name: source.name,
      slant(from, direction, at) {
        site = from;
        return source.slant(from, direction, at);
      },
    };
    const before = held?.slot === slot - HISTORY_STEP_S ? held.own : NO_GRID;
    held = { slot, own, model: fadingIn(own, before, addSeconds(slot, 60 * age)) };
    return held.model;
  };
}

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
  onNote = (text: string): void => console.error(`warning: ${text}`),
): IonosphereAt {
  if (name === "tomography") return tomography(flags, onNote);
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
