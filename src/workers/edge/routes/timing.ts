import * as z from "zod/mini";
import { rounded } from "../../../corrections/answer.ts";
import { RANGES } from "../../../corrections/query.ts";
import {
  asAsked,
  asFallback,
  fallbackWarning,
  integrityWarnings,
  type Warning,
  warningFields,
} from "../../../corrections/warnings.ts";
import { DEG_PER_RAD, NS_PER_METER, RAD_PER_DEG } from "../../../gnss/constants.ts";
import { roundedDop } from "../../../gnss/dop.ts";
import { type Ecef, ecefToGeodetic, Site } from "../../../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import { type EpochSolution, roughSite, solveEpoch } from "../../../solve/code/epoch.ts";
import { broadcastEmissions, correctedEmissions } from "../../../solve/code/snapshot.ts";
import { type Emission, modelRays, type Pseudorange } from "../../../solve/ranging/rays.ts";
import { refusalAt } from "../advice.ts";
import { described, dopSchema, gridSummarySchema, instantSchema, warningSchemas } from "../answer-schemas.ts";
import type { Call } from "../context.ts";
import { correctionsFields } from "../corrections-request.ts";
import {
  booleanField,
  choiceField,
  countedList,
  fields,
  numberField,
  optional,
  placeFields,
  satelliteIdField,
  siteOf,
  timeFields,
  timeOf,
  type Values,
} from "../fields.ts";
import type { Served } from "../grids.ts";
import { API_LIMITS } from "../limits.ts";
import { Problem } from "../problem.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";
import { timingExample } from "./timing-example.ts";

/** Unsmoothed C/A code, whose bias against the clock's P code (0.4 m RMS) is not broadcast. */
const DEFAULT_NOISE_M = 0.6;
const STATUSES = ["used", "excluded", "below-mask", "no-ephemeris"] as const;

/** To solve for a position with one satellite left out, for each satellite in the solution. */
const TRIAL_MS = 0.02;

export const rangeFields = fields({
  id: satelliteIdField,
  pseudorange: numberField([1e7, 1e8], "L1 C/A or E1 code in metres, raw."),
});

const shape = {
  ...timeFields,
  ...placeFields,
  satellites: z
    .pipe(countedList(API_LIMITS.satellites), z.array(rangeFields))
    .register(z.globalRegistry, { items: { $ref: "#/components/schemas/Range" } }),
  mode: optional(choiceField(["fixed", "mobile"], "Default fixed if the antenna's place is given, else mobile.")),
  mask: optional(numberField(RANGES.mask, "The elevation mask in degrees. Default 15.")),
  weighting: correctionsFields.weighting,
  model: optional(choiceField(["tomography", "klobuchar", "none"], "The ionosphere. Default tomography.")),
  ranges: optional(
    booleanField("Also correct each satellite's orbit, clock and C/A bias, and model the solid Earth tide."),
  ),
  noiseMeters: optional(numberField([0.01, 100], `Of the code at the zenith. Default ${DEFAULT_NOISE_M}.`)),
  delayNs: optional(numberField([-1e9, 1e9], "The receiver's calibrated delay, which is subtracted from the clock.")),
};
type Input = Values<typeof shape>;

const number = (description: string): z.ZodMiniNumber<number> => described(z.number(), description);
const solutionSchema = z.object({
  time: instantSchema,
  grid: gridSummarySchema,
  mode: z.enum(["fixed", "mobile"]),
  clockNs: number("Receiver clock minus GPS time, or minus Galileo's if no GPS satellite is given."),
  sigmaNs: number("One standard deviation."),
  alarm: described(z.boolean(), "Do not trust the clock: the ranges disagree, or are too few to check each other."),
  galileoBiasNs: described(z.nullable(z.number()), "Galileo minus GPS, where both are used."),
  position: described(
    z.nullable(z.object({ lat: z.number(), lon: z.number(), height: z.number(), ecef: z.array(z.number()) })),
    "The antenna, in mobile mode.",
  ),
  dop: dopSchema,
  mask: number("Below the one asked for if an exclusion left too few satellites."),
  excluded: described(z.array(z.string()), "The satellites found faulty."),
  satellites: z.array(
    z.object({
      id: z.string(),
      status: z.enum(STATUSES),
      source: z.nullable(z.string()),
      rangeCorrected: z.optional(described(z.boolean(), "Only with `ranges`: its orbit and clock were corrected.")),
    }),
  ),
  ...warningSchemas,
});

function rangesOf({ satellites, noiseMeters = DEFAULT_NOISE_M }: Input): Pseudorange[] {
  return satellites.map(({ id, pseudorange }, index) => {
    const field = `satellites[${index}].id`;
    if (satellites.findIndex((other) => other.id === id) < index) throw Problem.at(field, `${id} is given twice`);
    return { id, rangeM: pseudorange, noiseM: noiseMeters };
  });
}

const tooFew = (count: number, why: string): Problem =>
  Problem.at(
    "satellites",
    `no solution from the ${count} satellites with a valid GPS or Galileo ephemeris: ${why}`,
    422,
  );

/** The grid above the receiver. With no place given, any region's orbits serve to find one first. */
async function locate(
  input: Input,
  given: Site | null,
  time: GpsTime,
  call: Call,
): Promise<{ loaded: Served; site: Site; emissions: Emission[] }> {
  const { grids } = call;
  const ranges = rangesOf(input);
  const { latDeg, lonDeg } = grids.among(input.region)[0].centre;
  const start = given ?? new Site({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
  const loaded = await grids.forPlace(start, time, input);
  const emissions = broadcastEmissions(ranges, loaded?.grid.ephemerides ?? [], time);
  if (!loaded || emissions.length === 0) {
    const reason = `no GPS or Galileo ephemeris of these satellites is valid at ${formatUtc(time)}`;
    throw await refusalAt(call, loaded, time, "time", reason);
  }
  await call.meter.reserve(emissions.length ** 2 * TRIAL_MS);
  if (given && input.mode !== "mobile") return { loaded, site: given, emissions };
  const site = roughSite(emissions, time, given);
  if (!site) throw tooFew(emissions.length, "a position takes four whose ranges agree");
  return { loaded: (await grids.forPlace(site, time, input)) ?? loaded, site, emissions };
}

function positionOf(positionM: Ecef): z.output<typeof solutionSchema>["position"] {
  const { latRad, lonRad, heightM } = ecefToGeodetic(positionM);
  return {
    lat: rounded(latRad * DEG_PER_RAD, 1e8),
    lon: rounded(lonRad * DEG_PER_RAD, 1e8),
    height: rounded(heightM, 1e3),
    ecef: [positionM.x, positionM.y, positionM.z].map((value) => rounded(value, 1e3)),
  };
}

function statusOf(
  id: string,
  { used, excluded }: EpochSolution,
  emissions: readonly Emission[],
  ranges?: boolean,
): object {
  const ray = used.find(({ emission }) => emission.id === id);
  const unused = emissions.some((emission) => emission.id === id) ? "below-mask" : "no-ephemeris";
  const status = ray ? "used" : excluded.includes(id) ? "excluded" : unused;
  const rangeCorrected = ranges ? emissions.some((emission) => emission.id === id && emission.isCorrected) : undefined;
  return { id, status, source: ray?.source ?? null, rangeCorrected };
}

async function handle(input: Input, call: Call): Promise<Response> {
  const time = timeOf(input);
  if (time === null) throw Problem.at("time", "time is missing: give the receiver's time tag, or week and tow");
  const hasPlace = input.mode === "fixed" || (input.ecef ?? input.lat ?? input.lon ?? input.height) !== undefined;
  const { mode = hasPlace ? "fixed" : "mobile", mask: maskDeg = 15, weighting, model, delayNs = 0 } = input;
  if (mode === "fixed" && input.lat !== undefined && input.height === undefined) {
    throw Problem.at("height", "height is missing: in fixed mode, each metre of it moves the clock by 2.5 ns");
  }
  const { loaded, site, emissions: broadcast } = await locate(input, hasPlace ? siteOf(input) : null, time, call);
  // Each region has its own clock level, so all the corrections come from one.
  const ranged = input.ranges && loaded.evaluator.shares.find(({ grid }) => grid.ranges?.satellites.length)?.grid;
  const contradicted = broadcast.map(({ id }) => id).filter((id) => loaded.evaluator.isContradicted(id));
  const emissions = (ranged ? correctedEmissions(rangesOf(input), ranged, site, time) : broadcast).filter(
    ({ id }) => !contradicted.includes(id),
  );
  const evaluator = model === "klobuchar" ? loaded.evaluator.klobucharOnly : loaded.evaluator;
  const ionosphere = model === "none" ? model : evaluator.ionosphere;
  const rays = modelRays(emissions, site, time, ionosphere);
  const solution = solveEpoch(rays, site, time, ionosphere, { mode, maskDeg, weighting });
  if (!solution) throw tooFew(emissions.length, `too few are above ${maskDeg}°, or their ranges fit no place`);
  const fallback = fallbackWarning(solution.used, "satellites", evaluator.grid, time);
  const uncorrected = solution.used.filter(({ emission }) => input.ranges && !emission.isCorrected);
  const warnings: Warning[] = [
    ...integrityWarnings(loaded.evaluator.shares, contradicted),
    ...asFallback(fallback && model && model !== "tomography" ? asAsked(model) : fallback),
  ];
  if (uncorrected.length > 0) {
    warnings.push({
      code: "missing-ranges",
      text: `no range correction for ${uncorrected.length} of the satellites used`,
    });
  }
  const excluded = [...solution.excluded, ...contradicted];
  const answer = {
    time: formatUtc(time),
    grid: evaluator.summary(time),
    mode,
    clockNs: rounded(solution.clockNs - delayNs, 1e3),
    sigmaNs: rounded(solution.sigmaNs, 1e3),
    alarm: solution.alarm,
    galileoBiasNs: solution.systemBias && rounded(solution.systemBias.valueM * NS_PER_METER, 1e3),
    position: mode === "mobile" ? positionOf(solution.positionM) : null,
    dop: roundedDop(solution.dop),
    mask: rounded(solution.maskDeg, 10),
    excluded,
    satellites: input.satellites.map(({ id }) => statusOf(id, { ...solution, excluded }, emissions, input.ranges)),
    ...warningFields(warnings),
  };
  return respond(call, JSON.stringify(answer));
}

export const postTiming = defineRoute({
  method: "POST",
  path: "/v1/timing",
  name: "postTiming",
  summary: "A receiver's clock from one epoch of pseudoranges",
  description:
    "Applies broadcast orbits and clocks, group delays, the troposphere and the ionosphere, and excludes a faulty " +
    "satellite. With `ranges` it corrects the orbits and clocks too. The time is required: it is the receiver's own tag for the epoch, to 0.1 ms. " +
    "The example's ranges are computed from the newest grid, for a clock that is 100 ns ahead.",
  input: fields(shape),
  liveExample: timingExample,
  unavailable: async (call) =>
    (await timingExample(call)) ? undefined : "the service has no broadcast ephemerides, which a navigation file gives",
  output: { [JSON_TYPE]: solutionSchema },
  handle,
});
