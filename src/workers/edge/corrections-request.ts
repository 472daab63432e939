// The fields of a request for corrections, and the query that they make.
import * as z from "zod/mini";
import {
  APPLIED_MODELS,
  type CorrectionsQuery,
  type QueriedSatellite,
  RANGES,
  thisSecond,
} from "../../corrections/query.ts";
import { parseSignal, SIGNAL_HINT } from "../../corrections/signals.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { parseSatelliteId, SATELLITE_HINT } from "../../gnss/parse.ts";
import type { GpsTime } from "../../gnss/time.ts";
import {
  booleanField,
  choiceField,
  type Field,
  field,
  fields,
  integerField,
  isScalar,
  numberField,
  optional,
  placeFields,
  satelliteIdField,
  siteOf,
  textField,
  timeFields,
  timeOf,
  type Values,
} from "./fields.ts";
import { API_LIMITS } from "./limits.ts";
import { MAX_FAULTS, nested } from "./validate.ts";

const signalField = textField(SIGNAL_HINT, `${SIGNAL_HINT}. Default L1.`, parseSignal);

export const rayFields = fields({
  id: optional(satelliteIdField),
  azimuth: optional(numberField(RANGES.azimuth, "Degrees clockwise from north.")),
  elevation: optional(numberField(RANGES.elevation, "Degrees above the horizon.")),
  signal: optional(signalField),
  used: optional(booleanField("False for one that the receiver leaves out of its solution. Default true.")),
  issue: optional(
    integerField(RANGES.issue, "With `ranges`: the IODE or IODnav that the receiver uses. Default: the one on air."),
  ),
});

/** Commas and semicolons, and spaces after a digit: `G05 G07` is two satellites, and `GPS 5` is one. */
const SEPARATOR = /[,;]|(?<=\d)\s+(?=[\dA-Za-z])/;
/** `ID`, `ID:AZIMUTH:ELEVATION` or `AZIMUTH:ELEVATION`, perhaps with `@SIGNAL`, and then `/ISSUE`. */
const SHORT_FORM = /^(?:([^:@]*):)??([^:@]*):([^:@]*)(?:@(.*))?$|^([^:@]*)@(.*)$/;

type Payload = z.core.ParsePayload;

function refuse(payload: Payload, path: PropertyKey[], message: string, input?: unknown): null {
  payload.issues.push({ code: "custom", message, input, path });
  return null;
}

function longForm(text: string): object | null {
  if (text.length >= 100) return null;
  const [, rest = text, issue] = /^(.*)\/(\d+)\s*$/.exec(text) ?? [];
  const match = SHORT_FORM.exec(rest);
  if (!match) return issue ? { id: rest, issue } : null;
  return { id: match[1] || match[5], azimuth: match[2], elevation: match[3], signal: match[4] ?? match[6], issue };
}

function rayFrom(item: unknown, index: number, payload: Payload): QueriedSatellite | null {
  const plainId = isScalar(item) ? parseSatelliteId(item) : null;
  if (plainId) return { id: plainId, direction: null, signal: null };
  const object = isScalar(item) ? longForm(String(item)) : item;
  if (!object || typeof object !== "object") return refuse(payload, [index], `must be ${SATELLITE_HINT}`, item);
  const ray = nested(rayFields, object, [index], payload);
  if (!ray) return null;
  const { id = null, azimuth, elevation, signal = null, used, issue } = ray;
  if (azimuth !== undefined && elevation !== undefined) {
    return {
      id,
      direction: { azimuthRad: azimuth * RAD_PER_DEG, elevationRad: elevation * RAD_PER_DEG },
      signal,
      used,
      issue,
    };
  }
  if (id && (azimuth ?? elevation) === undefined) return { id, direction: null, signal, used, issue };
  const missing = azimuth === undefined ? "azimuth" : "elevation";
  return refuse(payload, [index, missing], "is missing: give an id, or both azimuth and elevation");
}

function itemsOf(input: unknown): unknown[] {
  if (typeof input !== "string") return Array.isArray(input) ? input : [input];
  // Splitting at a plain comma is several times as fast, and is the usual case.
  return input.split(/[\s;]/.test(input) ? SEPARATOR : ",").filter((item) => item.trim() !== "");
}

function raysFrom(input: unknown, payload: Payload): QueriedSatellite[] {
  const items = itemsOf(input);
  if (items.length <= API_LIMITS.satellites) {
    // A refusal shows only the first few faults, so the rest need not be looked for.
    return items.map(
      (item, index) => (payload.issues.length < MAX_FAULTS ? rayFrom(item, index, payload) : null) as QueriedSatellite,
    );
  }
  refuse(payload, [], `must be a list of at most ${API_LIMITS.satellites}`, items);
  return [];
}

const satellitesField: Field<QueriedSatellite[]> = z.transform(raysFrom).register(z.globalRegistry, {
  type: "array",
  maxItems: API_LIMITS.satellites,
  items: { anyOf: [{ type: ["string", "integer"] }, { $ref: "#/components/schemas/Ray" }] },
  description:
    "Ids such as `G05`, or directions. As text, a direction is `G07:71.2:33`, a signal is `G05@L5` and an issue of data is `G05/57`. Default: all in view.",
});

const SYSTEM_NAMES = /gps|gal(?:ileo)?|bds|beidou|glo(?:nass)?/gi;

/** Reads `GE` or `gps,galileo`, and gives the letters. */
export function systemsFrom(input: unknown): string | null {
  const parts = [input].flat();
  if (!parts.every((part) => typeof part === "string")) return null;
  const named = parts.join().replace(SYSTEM_NAMES, (name) => parseSatelliteId(`${name}1`)?.[0] ?? name);
  const letters = named.toUpperCase().replace(/[\s,;]/g, "");
  return /^[GECRJ]+$/.test(letters) ? letters : null;
}

export const correctionsFields = {
  ...placeFields,
  ...timeFields,
  satellites: optional(satellitesField),
  systems: optional(
    field(
      "letters from G, E, C, R and J",
      { type: "string", description: "Without `satellites`, the systems in view: such as `GE` for GPS and Galileo." },
      systemsFrom,
    ),
  ),
  signal: optional(signalField),
  mode: optional(
    choiceField(
      ["fixed", "mobile"],
      "Whether the receiver solves its clock alone, or its position too. Default fixed.",
    ),
  ),
  mask: optional(numberField(RANGES.mask, "The elevation mask in degrees. Default 0.")),
  weighting: optional(
    choiceField(["elevation", "equal"], "The receiver's weights: sin² of elevation (default), or equal."),
  ),
  model: optional(
    choiceField(["best", "klobuchar"], "`klobuchar` answers as a plain GPS receiver would, for comparison."),
  ),
  applied: optional(
    choiceField(APPLIED_MODELS, "The receiver's own model. With `klobuchar`, the answer is what remains after it."),
  ),
  ranges: optional(booleanField("Also correct each satellite's orbit, clock and bias. `timing` then covers both.")),
  tides: optional(
    booleanField("Also take the solid Earth tide out of `timing`, for a receiver that does not model it."),
  ),
  only: optional(choiceField(["timing"], "`timing` leaves the list of satellites empty.")),
};

export type CorrectionsInput = Values<typeof correctionsFields>;

/** `prefix` leads a field's name in a refusal. */
export function queryOf(input: CorrectionsInput, prefix = "", now?: GpsTime): CorrectionsQuery {
  const {
    satellites: rays,
    systems,
    signal,
    mode,
    mask: maskDeg,
    weighting,
    model,
    applied,
    ranges,
    tides,
    only,
  } = input;
  return {
    site: siteOf(input, prefix),
    time: timeOf(input, prefix) ?? now ?? thisSecond(),
    rays,
    systems,
    signal,
    mode,
    maskDeg,
    weighting,
    model,
    applied,
    ranges,
    tides,
    only,
  };
}
