// The fields that routes share. Each takes its value as people type it, and describes its plain form to OpenAPI.
import * as z from "zod/mini";
import { RANGES } from "../../corrections/query.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { parseLatitude, parseLongitude } from "../../gnss/coordinates.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import { parseSatelliteId, parseTime, SATELLITE_HINT, TIME_HINT } from "../../gnss/parse.ts";
import { type GpsTime, gpsFromWeek, WEEK_S } from "../../gnss/time.ts";
import { Problem } from "./problem.ts";

export type Field<Value> = z.ZodMiniType<Value>;
type JsonSchema = Readonly<Record<string, unknown>>;

const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i;
/** Such as 1,200, which is refused wherever both readings are in range. */
const THOUSANDS_OR_DECIMALS = /^\s*[-+]?[1-9]\d{0,2},\d{3}\s*$/;
/** Smaller numbers are what receivers report after a rollover, and could mean any of several weeks. */
const FIRST_WEEK = 1024;
/** The last that ends before 2100. */
const LAST_WEEK = 6259;

/** The request's fields. Any other name is refused, with the nearest as a hint. */
export const fields = z.strictObject;

/**
 * A field that `read` converts, or refuses by returning null; the refusal says that it "must be `expected`".
 * `schema` is what OpenAPI shows.
 */
export function field<Value>(
  expected: string,
  schema: JsonSchema,
  read: (value: unknown) => Value | null,
): Field<Value> {
  const transform = z.transform((input: unknown, payload) => {
    const value = input === undefined ? null : read(input);
    if (value === null) payload.issues.push({ code: "custom", message: `must be ${expected}`, input });
    return value as Value;
  });
  return transform.register(z.globalRegistry, schema);
}

/** A list of things not yet checked. Its length is checked first, so that refusing too many is quick. */
export const countedList = (most: number): z.ZodMiniArray<z.ZodMiniUnknown> =>
  z.array(z.unknown()).check(z.minLength(1), z.maxLength(most));

/** A field that may be left out. */
export const optional = z.optional;

export const isScalar = (value: unknown): value is string | number =>
  typeof value === "string" || typeof value === "number";

/** A number, or text that holds one, with a decimal point or comma, and perhaps a typographic minus or a degree sign. */
export function numberFrom(value: unknown): number {
  if (typeof value !== "string") return typeof value === "number" ? value : Number.NaN;
  if (DECIMAL.test(value)) return Number(value);
  const text = value.trim().replace("\u2212", "-").replace(/°$/, "").replace(",", ".");
  return DECIMAL.test(text) ? Number(text) : Number.NaN;
}

export function integerField([minimum, maximum]: readonly [number, number], description: string): Field<number> {
  return field(
    `a whole number from ${minimum} to ${maximum}`,
    { type: "integer", minimum, maximum, description },
    (input) => {
      const value = numberFrom(input);
      return Number.isInteger(value) && value >= minimum && value <= maximum ? value : null;
    },
  );
}

export function numberField([minimum, maximum]: readonly [number, number], description: string): Field<number> {
  return field(`a number from ${minimum} to ${maximum}`, { type: "number", minimum, maximum, description }, (input) => {
    if (maximum >= 1000 && typeof input === "string" && THOUSANDS_OR_DECIMALS.test(input)) return null;
    const value = numberFrom(input);
    return value >= minimum && value <= maximum ? value : null;
  });
}

/** Degrees, in any form that the web page takes. */
export function coordinateField(axis: "lat" | "lon", description: string): Field<number> {
  const [minimum, maximum] = RANGES[axis];
  const parse = axis === "lat" ? parseLatitude : parseLongitude;
  const expected = `a number from ${minimum} to ${maximum}`;
  return field(expected, { type: "number", minimum, maximum, description }, (input) => {
    const angle = isScalar(input)
      ? parse(typeof input === "string" && DECIMAL.test(input) ? Number(input) : input)
      : null;
    return angle && "deg" in angle ? angle.deg : null;
  });
}

/** A field that `parse` reads from text or a number. */
export function textField<Value>(
  expected: string,
  description: string,
  parse: (value: string | number) => Value | null,
): Field<Value> {
  return field(expected, { type: ["string", "number"], description }, (input) =>
    isScalar(input) ? parse(input) : null,
  );
}

/** One of some lower-case words, typed in any case. */
export function choiceField<const Choice extends string>(
  choices: readonly Choice[],
  description: string,
): Field<Choice> {
  return field(`one of ${choices.join(", ")}`, { type: "string", enum: choices, description }, (input) => {
    const typed = typeof input === "string" ? input.trim().toLowerCase() : null;
    return choices.find((choice) => choice === typed) ?? null;
  });
}

export function booleanField(description: string): Field<boolean> {
  return field("true or false", { type: "boolean", description }, (input) => {
    const typed = isScalar(input) || typeof input === "boolean" ? String(input).trim().toLowerCase() : "";
    return /^(true|1)$/.test(typed) ? true : /^(false|0)$/.test(typed) ? false : null;
  });
}

const TIME_FORMS = "ISO 8601 (UTC unless it says otherwise) or Unix time.";
const isNow = (value: string | number): boolean => /^\s*now\s*$/i.test(String(value));

export function timeField(description: string): Field<GpsTime> {
  return textField(TIME_HINT, `${description} ${TIME_FORMS}`, parseTime);
}

/** The word `now` counts as left out unless `now` gives its time, so that its answer is not cached as that of a stated time. */
export function timeOrNowField(description: string, now?: () => GpsTime): Field<GpsTime | undefined> {
  return textField(TIME_HINT, `${description} ${TIME_FORMS}`, (value) => (isNow(value) ? now?.() : parseTime(value)));
}

export const satelliteIdField = textField(SATELLITE_HINT, "Such as `G05`, `g5` or `5`.", parseSatelliteId);

function ecefFrom(input: unknown): Ecef | null {
  const { x, y, z } = (input ?? {}) as Partial<Record<keyof Ecef, unknown>>;
  const parts = typeof input === "string" ? input.trim().split(/[\s,;]+/) : Array.isArray(input) ? input : [x, y, z];
  if (parts.length !== 3) return null;
  const positionM = { x: numberFrom(parts[0]), y: numberFrom(parts[1]), z: numberFrom(parts[2]) };
  const { heightM } = Site.fromEcef(positionM);
  return heightM >= RANGES.height[0] && heightM <= RANGES.height[1] ? positionM : null;
}

/** A place, as `lat`, `lon` and `height` or as `ecef`. Read it with `siteOf`. */
export const placeFields = {
  lat: optional(coordinateField("lat", "Latitude on WGS 84, degrees north. Needed unless `ecef` is given.")),
  lon: optional(coordinateField("lon", "Longitude, degrees east. Needed unless `ecef` is given.")),
  height: optional(numberField(RANGES.height, "Metres above the ellipsoid. Default 0.")),
  ecef: optional(
    field(
      "X,Y,Z in metres, between 1 km below and 100 km above the ellipsoid",
      { type: "array", items: { type: "number" }, minItems: 3, maxItems: 3, description: "X, Y and Z in metres." },
      ecefFrom,
    ),
  ),
};

export const regionField = optional(
  field(
    "a region's name",
    {
      type: "string",
      description:
        "A region listed by `/v1/status`, to answer alone. By default the regions around the place are blended.",
    },
    (input) => (typeof input === "string" ? input.trim().toLowerCase() : null),
  ),
);

/** A time, as `time` or as `week` and `tow`, and which grids may serve it. Read it with `timeOf`. */
export const timeFields = {
  time: optional(timeOrNowField("Default now.")),
  week: optional(
    field(
      `the full GPS week, ${FIRST_WEEK} to ${LAST_WEEK}, with no rollover`,
      {
        type: "integer",
        minimum: FIRST_WEEK,
        maximum: LAST_WEEK,
        description: "Full GPS week: with `tow`, in place of `time`.",
      },
      (input) => {
        const week = numberFrom(input);
        return Number.isInteger(week) && week >= FIRST_WEEK && week <= LAST_WEEK ? week : null;
      },
    ),
  ),
  tow: optional(numberField([0, WEEK_S], "Seconds of the GPS week.")),
  asOf: optional(timeOrNowField("Use only observations up to this instant, as a real-time user would have.")),
  region: regionField,
};

export type Values<Shape extends z.core.$ZodShape> = z.output<z.ZodMiniObject<Shape>>;

/** `prefix` leads the field's name in a refusal, as in `queries[2].`. */
export function siteOf({ lat, lon, height, ecef }: Values<typeof placeFields>, prefix = ""): Site {
  if (ecef) {
    if ((lat ?? lon ?? height) === undefined) return Site.fromEcef(ecef);
    throw Problem.at(`${prefix}ecef`, `give ${prefix}ecef or lat, lon and height, not both`);
  }
  if (lat === undefined || lon === undefined) {
    const missing = prefix + (lat === undefined ? "lat" : "lon");
    throw Problem.missing(missing, "give lat and lon in degrees, or ecef");
  }
  return new Site({
    latRad: lat * RAD_PER_DEG,
    lonRad: (lon > 180 ? lon - 360 : lon) * RAD_PER_DEG,
    heightM: height ?? 0,
  });
}

/** Null where the request gives no time, and so means now. */
export function timeOf({ time, week, tow }: Values<typeof timeFields>, prefix = ""): GpsTime | null {
  if (week === undefined && tow === undefined) return time ?? null;
  if (time !== undefined) throw Problem.at(`${prefix}time`, `give ${prefix}time or week and tow, not both`);
  if (week !== undefined && tow !== undefined) return gpsFromWeek(week, tow);
  const missing = prefix + (week === undefined ? "week" : "tow");
  throw Problem.missing(missing, "week and tow go together");
}
