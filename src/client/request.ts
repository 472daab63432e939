// A request as the API takes it, and the same as the evaluator does.
import { type CorrectionsQuery, type QueriedSatellite, RANGES, thisSecond } from "../corrections/query.ts";
import { parseSignal } from "../corrections/signals.ts";
import { SlantwiseError } from "../errors.ts";
import { RAD_PER_DEG } from "../gnss/constants.ts";
import { Site } from "../gnss/frames.ts";
import { parseSatelliteId, parseTime } from "../gnss/parse.ts";
import type { GpsTime } from "../gnss/time.ts";

/** A Date, ISO 8601, or Unix time in seconds or milliseconds. */
export type Instant = Date | string | number;

/** Give an id, or both azimuth and elevation in degrees, or all three. */
export interface SatelliteRequest {
  readonly id?: string | number;
  readonly azimuth?: number;
  readonly elevation?: number;
  readonly signal?: string | number;
  /** False for one that the receiver leaves out of its solution. */
  readonly used?: boolean;
  /** With `ranges`: the IODE or IODnav of the ephemeris that the receiver uses. Default: the one on air. */
  readonly issue?: number;
}

export interface CorrectionsRequest {
  /** Degrees on WGS 84. */
  readonly lat: number;
  readonly lon: number;
  /** Metres above the ellipsoid. Default 0. */
  readonly height?: number;
  /** Default now. */
  readonly time?: Instant;
  /** Use only observations up to this instant. */
  readonly asOf?: Instant;
  /** Default: all in view. */
  readonly satellites?: readonly (string | number | SatelliteRequest)[];
  /** Without `satellites`, the letters of the systems in view, such as `GE`. */
  readonly systems?: string;
  /** A name such as `L5` or `E5b`, or a frequency in MHz or Hz. Default `L1`. */
  readonly signal?: string | number;
  /** Default `fixed`. */
  readonly mode?: "fixed" | "mobile";
  /** The elevation mask in degrees. Default 0. */
  readonly mask?: number;
  /** Default `elevation`, which is sin² of it. */
  readonly weighting?: "elevation" | "equal";
  /** `klobuchar` answers as a plain GPS receiver would, for comparison. Default `best`. */
  readonly model?: "best" | "klobuchar";
  /** The receiver's own model. With `klobuchar`, the answer is what remains after it. Default `none`. */
  readonly applied?: "none" | "klobuchar";
  /** Also correct each satellite's orbit, clock and bias. */
  readonly ranges?: boolean;
  /** Also take the solid Earth tide out of `timing`. */
  readonly tides?: boolean;
  /** `timing` leaves the list of satellites empty. */
  readonly only?: "timing";
}

const FIELDS =
  "lat lon height time asOf satellites systems signal mode mask weighting model applied ranges tides only".split(" ");
const SATELLITE_FIELDS = "id azimuth elevation signal used issue".split(" ");

function refuse(field: string, reason: string): never {
  throw new SlantwiseError("bad-input", `${field} ${reason}`, { field });
}

/** Types stop a misspelt field only where there are types. */
function checkNames(object: object, known: readonly string[], prefix = ""): void {
  for (const name in object) if (!known.includes(name)) refuse(prefix + name, "is not a field");
}

function inRange(name: keyof typeof RANGES, value: unknown, prefix = ""): number {
  const [least, most] = RANGES[name];
  const isValid = typeof value === "number" && value >= least && value <= most;
  return isValid ? value : refuse(prefix + name, `must be a number from ${least} to ${most}`);
}

/** Undefined stays so, and what `parse` does not take is refused. */
function parsed<Typed, Value>(
  field: string,
  value: Typed | undefined,
  parse: (value: Typed) => Value | null,
): Value | undefined {
  return value === undefined || value === null ? undefined : (parse(value) ?? refuse(field, `cannot be ${value}`));
}

const matching =
  (pattern: RegExp) =>
  <Text extends string>(text: Text): Text | null =>
    pattern.test(text) ? text : null;

const asBoolean = (value: unknown): boolean | null => (typeof value === "boolean" ? value : null);

export function instantOf(field: string, instant: Instant | undefined): GpsTime | undefined {
  return parsed(field, instant, (value) => parseTime(typeof value === "object" ? value.getTime() : value));
}

function rayOf(satellite: string | number | SatelliteRequest, index: number): QueriedSatellite {
  const field = `satellites[${index}]`;
  if (typeof satellite !== "object")
    return { id: parsed(field, satellite, parseSatelliteId) ?? null, direction: null, signal: null };
  const prefix = `${field}.`;
  checkNames(satellite, SATELLITE_FIELDS, prefix);
  const { azimuth, elevation } = satellite;
  const id = parsed(`${prefix}id`, satellite.id, parseSatelliteId) ?? null;
  const direction =
    id && (azimuth ?? elevation) === undefined
      ? null
      : {
          azimuthRad: inRange("azimuth", azimuth, prefix) * RAD_PER_DEG,
          elevationRad: inRange("elevation", elevation, prefix) * RAD_PER_DEG,
        };
  const used = parsed(`${prefix}used`, satellite.used, asBoolean);
  const issue = parsed("", satellite.issue, (value) => inRange("issue", value, prefix));
  return { id, direction, signal: parsed(`${prefix}signal`, satellite.signal, parseSignal) ?? null, used, issue };
}

/** Throws a SlantwiseError that names the field at fault. */
export function queryOf(request: CorrectionsRequest): CorrectionsQuery {
  checkNames(request, FIELDS);
  const lonDeg = inRange("lon", request.lon);
  return {
    site: new Site({
      latRad: inRange("lat", request.lat) * RAD_PER_DEG,
      lonRad: (lonDeg > 180 ? lonDeg - 360 : lonDeg) * RAD_PER_DEG,
      heightM: inRange("height", request.height ?? 0),
    }),
    time: instantOf("time", request.time) ?? thisSecond(),
    rays: request.satellites?.map(rayOf),
    systems: parsed("systems", request.systems?.toUpperCase(), matching(/^[GECRJ]+$/)),
    signal: parsed("signal", request.signal, parseSignal),
    mode: parsed("mode", request.mode, matching(/^(fixed|mobile)$/)),
    maskDeg: inRange("mask", request.mask ?? 0),
    weighting: parsed("weighting", request.weighting, matching(/^(elevation|equal)$/)),
    model: parsed("model", request.model, matching(/^(best|klobuchar)$/)),
    applied: parsed("applied", request.applied, matching(/^(none|klobuchar)$/)),
    ranges: parsed("ranges", request.ranges, asBoolean),
    tides: parsed("tides", request.tides, asBoolean),
    only: parsed("only", request.only, matching(/^timing$/)),
  };
}
