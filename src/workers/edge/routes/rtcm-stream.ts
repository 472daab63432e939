// Differential corrections as a stream: as plain HTTP, and as NTRIP 2.
import { thisSecond } from "../../../corrections/query.ts";
import type { RtcmFormat } from "../../../corrections/rtcm/encode.ts";
import {
  atHeight,
  MOUNTS,
  type Mount,
  mountRecords,
  NO_HEIGHT_TEXT,
  type ReportedSite,
  SIMULATED_HEADER,
  siteOfGga,
} from "../../../corrections/rtcm/mounts.ts";
import { RtcmStream } from "../../../corrections/rtcm/stream.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow, gpsTime } from "../../../gnss/time.ts";
import { NTRIP_2, STREAM_TYPE, sourceTable, TABLE_TYPE } from "../../../ntrip/server/messages.ts";
import type { Call } from "../context.ts";
import {
  type Field,
  field,
  fields,
  numberFrom,
  optional,
  placeFields,
  regionField,
  siteOf,
  type Values,
} from "../fields.ts";
import { evaluatorOf } from "../grids.ts";
import { pause } from "../meter.ts";
import { Problem } from "../problem.ts";
import { BINARY_TYPE, type Reply, respond, respondStream } from "../respond.ts";
import { defineRoute, type Route } from "../route.ts";
import { isKeyed } from "../usage/keys.ts";
import { correctionHeaders, formatFields, formatOf, rangesField, servedCorrections, whyNoRtcm } from "./rtcm.ts";

/** At `SECOND_MS`, this fits the CPU time that the meter allows a request. */
const LONGEST_S = 3 * 3600;
/** RTKLIB drops corrections that are older. */
const LONGEST_INTERVAL_S = 30;
/** The CPU time of a second at 1 Hz. Slower streams pay the same, so the work limit bounds how many a caller has open. */
export const SECOND_MS = 0.8;
/** A request may read KV only 1,000 times. */
const TRUST_S = 60;
const ENDED_TEXT = "this stream has reached its longest: connect again";

function wholeField(maximum: number, description: string): Field<number> {
  return field(
    `a whole number from 1 to ${maximum}`,
    { type: "integer", minimum: 1, maximum, description },
    (input) => {
      const value = numberFrom(input);
      return Number.isInteger(value) && value >= 1 && value <= maximum ? value : null;
    },
  );
}

const streamFields = {
  ...placeFields,
  region: regionField,
  ranges: rangesField,
  interval: optional(wholeField(LONGEST_INTERVAL_S, "Seconds between epochs. Default 1.")),
  count: optional(wholeField(LONGEST_S, "End after so many epochs. By default the stream lasts up to three hours.")),
};
type StreamInput = Values<typeof streamFields>;
const EXAMPLE = { lat: 50.8, lon: 4.36, height: 158, count: 1 };

/** Waits for the next epoch. A caller who has fallen behind gets the present one, since old corrections are useless. */
async function epochAfter(last: GpsTime, intervalS: number): Promise<GpsTime> {
  const due = addSeconds(floorTime(last, intervalS), intervalS);
  if (due > gpsNow()) await pause(Math.ceil((due - gpsNow()) * 1000));
  return gpsTime(Math.max(due, floorTime(gpsNow(), intervalS)));
}

async function* epochs(call: Call, stream: RtcmStream, input: StreamInput): AsyncGenerator<Uint8Array> {
  const { grids, meter } = call;
  const { region, interval = 1, count } = input;
  // In a function of its own, so that a stream that waits for its reader keeps no grid in memory.
  const epochAt = async (time: GpsTime): Promise<Uint8Array> =>
    stream.next(evaluatorOf(await grids.forPlace(stream.site, time, { region, trustS: TRUST_S })), time);
  const start = thisSecond();
  let time = start;
  for (let sent = 1; meter.hasRoom && time - start < LONGEST_S; sent++) {
    const bytes = await epochAt(time);
    if (bytes.length > 0) yield bytes;
    if (sent === count) return;
    await meter.work(SECOND_MS * interval);
    time = await epochAfter(time, interval);
  }
  yield stream.text(ENDED_TEXT, time);
}

async function streamed(
  call: Call,
  { site, hasHeight }: ReportedSite,
  format: RtcmFormat,
  input: StreamInput,
  reply: Reply,
): Promise<Response> {
  const time = thisSecond();
  const served = await call.grids.forPlace(site, time, input);
  const headers = {
    ...correctionHeaders(await servedCorrections(call, served, site, time, format), served),
    ...reply.headers,
  };
  const stream = new RtcmStream(format, site);
  if (!hasHeight) stream.notices = [NO_HEIGHT_TEXT];
  return respondStream(call, epochs(call, stream, input), { ...reply, headers });
}

/** A height that a URL leaves out is 0, as in every route. */
const requestedSite = (input: StreamInput): ReportedSite => ({ site: siteOf(input), hasHeight: true });

const unavailable = (call: Call): Promise<string | undefined> => whyNoRtcm(call, true);

export const getRtcmStream = defineRoute({
  method: "GET",
  path: "/v1/rtcm/stream",
  name: "getRtcmStream",
  summary: "Differential corrections as a live stream",
  description: "An epoch of `/v1/rtcm` every second, to pass straight to a receiver. It ends within three hours.",
  input: fields({ ...streamFields, ...formatFields }),
  example: EXAMPLE,
  unavailable,
  output: { [BINARY_TYPE]: "RTCM, epoch after epoch." },
  endless: true,
  handle: (input, call) => streamed(call, requestedSite(input), formatOf(input), input, { type: BINARY_TYPE }),
});

/** A Worker cannot read the GGA that most clients send after their request. */
function ntripSite(input: StreamInput, { request }: Call): ReportedSite {
  if ((input.lat ?? input.lon ?? input.ecef) !== undefined) return requestedSite(input);
  const gga = request.header("ntrip-gga");
  const fix = gga === undefined ? null : siteOfGga(gga);
  if (fix)
    return fix.hasHeight || input.height === undefined
      ? fix
      : { site: atHeight(fix.site, input.height), hasHeight: true };
  const fault = gga === undefined ? "no position came with the request" : "the header Ntrip-GGA holds no valid fix";
  const detail = `${fault}: add ?lat=…&lon=… to the mount point, or use \`slantwise caster\``;
  throw Problem.at("lat", detail, 400, gga === undefined ? "missing-field" : "invalid-field");
}

function mountRoute({ name, title, format }: Mount): Route {
  return defineRoute({
    method: "GET",
    path: `/${name}`,
    name: `ntrip${name}`,
    summary: `NTRIP 2: ${title[0].toLowerCase()}${title.slice(1)}`,
    description:
      "`/v1/rtcm/stream` as a mount point. The place may come in the header `Ntrip-GGA`, and a key as the login's password.",
    input: fields(streamFields),
    example: EXAMPLE,
    unavailable,
    output: { [STREAM_TYPE]: `RTCM ${format.version}, epoch after epoch.` },
    endless: true,
    handle: (input, call) =>
      streamed(call, ntripSite(input, call), { ...format, ranges: input.ranges }, input, {
        type: STREAM_TYPE,
        headers: { "ntrip-version": NTRIP_2 },
      }),
  });
}

export const MOUNT_ROUTES: readonly Route[] = MOUNTS.map(mountRoute);

/** What an NTRIP client gets for `/`. It asks before it logs in, so this needs no key. */
export async function ntripTable(call: Call): Promise<Response> {
  let simulated: boolean | undefined;
  for (const region of call.grids.regions) simulated ??= (await region.current(call.meter))?.grid.simulated;
  const facts = { simulated: simulated ?? false, needsLogin: isKeyed(call.env) };
  const headers = { "ntrip-version": NTRIP_2, [SIMULATED_HEADER]: String(facts.simulated) };
  return respond(call, sourceTable(mountRecords(facts)), { type: TABLE_TYPE, headers });
}
