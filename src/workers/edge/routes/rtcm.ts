// One epoch of differential corrections, and the fields that say which kind.
import { thisSecond } from "../../../corrections/query.ts";
import type { EpochCorrections } from "../../../corrections/rtcm/delays.ts";
import {
  encodeEpoch,
  type RtcmFormat,
  type RtcmSystems,
  sourcesOf,
  usableCorrections,
  whyNoSatellites,
} from "../../../corrections/rtcm/encode.ts";
import { SIMULATED_HEADER } from "../../../corrections/rtcm/mounts.ts";
import { SlantwiseError } from "../../../errors.ts";
import type { Site } from "../../../gnss/frames.ts";
import { formatUtc, type GpsTime } from "../../../gnss/time.ts";
import { isCovered, refusalAt } from "../advice.ts";
import type { Call } from "../context.ts";
import { systemsFrom } from "../corrections-request.ts";
import {
  booleanField,
  choiceField,
  type Field,
  field,
  fields,
  numberFrom,
  optional,
  placeFields,
  siteOf,
  timeFields,
  timeOf,
  type Values,
} from "../fields.ts";
import { evaluatorOf, type Served } from "../grids.ts";
import { Problem } from "../problem.ts";
import { BINARY_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

/** A number such as 2, which also stands for 2.3. */
function majorField<const Major extends number>(majors: readonly Major[], description: string): Field<Major> {
  return field(
    majors.join(" or "),
    { type: "integer", enum: majors, description },
    (input) => majors.find((major) => major === Math.floor(numberFrom(input))) ?? null,
  );
}

function rtcmSystemsFrom(input: unknown): RtcmSystems | null {
  const letters = systemsFrom(input) ?? "";
  return /^[GEC]+$/.test(letters)
    ? ([..."GEC"].filter((letter) => letters.includes(letter)).join("") as RtcmSystems)
    : null;
}

export const rangesField = optional(
  booleanField("False leaves out the corrections to the satellites' orbits and clocks. Default true."),
);

export const formatFields = {
  version: optional(majorField([2, 3], "2 for RTCM 2.3's corrections, 3 for a virtual station. Default 3.")),
  msm: optional(majorField([4, 7], "Version 3's kind of message. 7 has finer ranges, and Doppler. Default 4.")),
  phase: optional(
    choiceField(
      ["none", "placeholder"],
      "For version 3. RTKLIB takes no code without phase: `placeholder` is one that cannot lead to a fix. Default `none`.",
    ),
  ),
  systems: optional(
    field(
      "one or more of G, E and C",
      { type: "string", description: "For version 3: any of `G` (GPS), `E` (Galileo) and `C` (BeiDou). Default `GE`." },
      rtcmSystemsFrom,
    ),
  ),
  ranges: rangesField,
};

export function formatOf({ version = 3, msm, phase, systems, ranges }: Values<typeof formatFields>): RtcmFormat {
  if (version === 3) return { version, msm, phase, systems, ranges };
  const stray = msm ? "msm" : phase === "placeholder" ? "phase" : systems && systems !== "G" ? "systems" : null;
  if (stray) throw Problem.at(stray, `this ${stray} needs version=3: RTCM 2 has only corrections to GPS code`);
  return { version, ranges };
}

/** Throws a 422 that says why no satellite can be used, and which times the data cover. */
export async function servedCorrections(
  call: Call,
  served: Served | null,
  site: Site,
  time: GpsTime,
  format: RtcmFormat,
): Promise<EpochCorrections> {
  try {
    return usableCorrections(evaluatorOf(served), site, time, format);
  } catch (error) {
    throw error instanceof SlantwiseError ? await refusalAt(call, served, time, "time", error.reason) : error;
  }
}

/** What the JSON routes say in their bodies. */
export const correctionHeaders = (corrections: EpochCorrections, served: Served | null): Record<string, string> => ({
  [SIMULATED_HEADER]: String(corrections.simulated),
  "slantwise-source": sourcesOf(corrections).join(","),
  "slantwise-ranges": [...new Set(corrections.delays.map(({ rangeSource }) => rangeSource ?? "none"))].sort().join(","),
  ...(served && { "slantwise-epoch": formatUtc(served.grid.epoch) }),
});

/** For the OpenAPI document: why the service has no RTCM to show. */
export async function whyNoRtcm({ grids, meter }: Call, isStream = false): Promise<string | undefined> {
  for (const region of grids.regions) {
    const loaded = await region.current(meter);
    if (!loaded) continue;
    if (loaded.grid.ephemerides.length === 0) return whyNoSatellites(loaded.evaluator, { version: 3 });
    if (!isStream || isCovered(loaded, thisSecond())) return undefined;
    return "a stream is for now, and this service's data are of the past: ask /v1/rtcm with a time";
  }
  return "there is no grid yet";
}

export const getRtcm = defineRoute({
  method: "GET",
  path: "/v1/rtcm",
  name: "getRtcm",
  summary: "Differential corrections as RTCM",
  description:
    "One epoch for a place, as a receiver takes it from a base station. It holds the ionosphere, a standard troposphere, " +
    "and the errors of the satellites' orbits, clocks and biases. The header `Slantwise-Simulated` tells whether the data are simulated.",
  input: fields({ ...placeFields, ...timeFields, ...formatFields }),
  example: { lat: 50.8, lon: 4.36, height: 158, version: 3 },
  unavailable: (call) => whyNoRtcm(call),
  output: { [BINARY_TYPE]: "RTCM 2.3 types 3 and 1, or RTCM 3 types 1005 and MSM." },
  async handle(input, call): Promise<Response> {
    const [site, format, asked] = [siteOf(input), formatOf(input), timeOf(input)];
    const time = asked ?? thisSecond();
    const served = await call.grids.forPlace(site, time, { ...input, ranges: input.ranges ?? true });
    const corrections = await servedCorrections(call, served, site, time, format);
    return respond(call, () => encodeEpoch(corrections, format), {
      type: BINARY_TYPE,
      caching: served && asked !== null ? call.grids.caching(served, time) : null,
      headers: correctionHeaders(corrections, served),
    });
  },
});
