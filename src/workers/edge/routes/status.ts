import * as z from "zod/mini";
import { rounded } from "../../../corrections/answer.ts";
import { DAY_S, formatUtc, type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { MONITOR_DAYS, type MonitorHour, readMonitorHistory } from "../../shared/monitor-status.ts";
import type { StationStatus } from "../../shared/status.ts";
import { STREAM_STATES, type StreamStatus } from "../../shared/stream-status.ts";
import { described, instantSchema } from "../answer-schemas.ts";
import { fields, numberField, optional } from "../fields.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";
import { integrityAnswer, integritySchemas } from "../stored/integrity-answer.ts";
import { type DetailedReport, type Span, spanOf } from "../stored/region-reports.ts";

const healthSchema = described(
  z.enum(["ok", "degraded", "down"]),
  "That of the worst region. `degraded` still answers from tomography; `down` from fallbacks only.",
);
const regionHealthSchema = described(
  z.enum(["ok", "degraded", "down", "idle"]),
  "`degraded` still answers from tomography; `down` from fallbacks only. `idle` has no station, and does not count.",
);
const spanSchema = described(
  z.nullable(z.object({ from: instantSchema, to: instantSchema })),
  "What the data cover: from the oldest grid that is kept to the newest.",
);

const streamSchema = z.object({
  name: described(z.string(), "Of its entry in the configuration."),
  url: z.string(),
  station: z.nullable(z.string()),
  state: described(
    z.enum(STREAM_STATES),
    "`waiting` has no socket, or is over its caster's quota. `off` lacks the secret that would turn it on.",
  ),
  reason: described(z.nullable(z.string()), "Why it is not flowing, or what is wrong with what flows."),
  since: z.nullable(instantSchema),
  retryAt: z.nullable(instantSchema),
});

const streamingSchema = described(
  z.nullable(
    z.object({ objects: z.int(), maxObjects: z.int(), socketsPerObject: z.int(), notices: z.array(z.string()) }),
  ),
  "The Durable Objects that hold the streams' sockets. Null if no stream is configured.",
);

const stationSchema = z.object({
  id: z.string(),
  state: described(z.string(), "`used`, `quarantined`, `monitor`, `thinned`, `outside` or `silent`."),
  reason: described(z.nullable(z.string()), "Why it is not used."),
  lat: z.nullable(z.number()),
  lon: z.nullable(z.number()),
  lastObservation: instantSchema,
  rays: described(z.int(), "In the last step."),
  via: z.enum(["stream", "file"]),
  latencySeconds: described(
    z.nullable(z.number()),
    "From its newest observation until that was stored. Null in a replay.",
  ),
  survey: described(
    z.nullable(z.object({ east: z.number(), north: z.number(), up: z.number(), sigmaMeters: z.number() })),
    "Its surveyed position in ITRF minus its stated one, in metres. Null until the range filter has used it.",
  ),
});

const regionSchema = z.object({
  region: z.string(),
  centre: z.object({ lat: z.number(), lon: z.number() }),
  health: regionHealthSchema,
  reasons: z.array(z.string()),
  simulated: z.boolean(),
  replay: described(z.boolean(), "Recorded data are being served, so their age does not count against health."),
  reportedAt: described(z.nullable(instantSchema), "When the builder last reported."),
  historyFrom: described(z.nullable(instantSchema), "The oldest grid that is still kept."),
  span: spanSchema,
  grid: z.nullable(
    z.object({
      epoch: instantSchema,
      ageSeconds: z.number(),
      bytes: z.int(),
      rays: z.int(),
      disturbed: z.boolean(),
      rotiTecuPerMinute: described(z.number(), "The network's rate-of-TEC index."),
    }),
  ),
  dataAge: described(
    z.nullable(z.object({ mostMinutes: z.nullable(z.number()), text: z.string() })),
    "How old the data should be, given the archives and the streams that flow now. Null in a replay.",
  ),
  innovations: described(
    z.nullable(z.object({ rmsTecu: z.number(), rmsZ: z.number(), within2Sigma: z.number() })),
    "How well the filter predicted rays before it saw them, over about the last hour.",
  ),
  rebuild: described(
    z.nullable(z.object({ from: instantSchema, at: instantSchema, until: instantSchema })),
    "A rebuild that is under way.",
  ),
  stations: z.array(stationSchema),
  streams: z.array(streamSchema),
  credits: described(z.array(z.string()), "What the providers of the streams ask to have shown."),
  counters: z.record(z.string(), z.number()),
  ...integritySchemas,
});

const statusSchema = z.object({
  time: instantSchema,
  health: healthSchema,
  span: spanSchema,
  regions: z.array(regionSchema),
  streaming: streamingSchema,
});

export type StatusAnswer = z.output<typeof statusSchema>;

function stationAnswer(status: StationStatus): z.output<typeof stationSchema> {
  const { station: id, state, reason, place, lastObservation, rays, via, latencyS, survey } = status;
  return {
    id,
    state,
    reason,
    lat: place && rounded(place.latDeg, 100),
    lon: place && rounded(place.lonDeg, 100),
    lastObservation: formatUtc(lastObservation),
    rays,
    via,
    latencySeconds: latencyS === null ? null : rounded(latencyS, 10),
    survey: survey
      ? {
          east: rounded(survey.offsetM.east, 1e3),
          north: rounded(survey.offsetM.north, 1e3),
          up: rounded(survey.offsetM.up, 1e3),
          sigmaMeters: rounded(survey.sigmaM, 1e3),
        }
      : null,
  };
}

const spanAnswer = (span: Span | null): z.output<typeof spanSchema> =>
  span && { from: formatUtc(span.from), to: formatUtc(span.to) };

const instantAnswer = (time: GpsTime | null): string | null => (time === null ? null : formatUtc(time));

function streamAnswer(status: StreamStatus): z.output<typeof streamSchema> {
  const { name, url, station, state, reason, since, retryAt } = status;
  return { name, url, station, state, reason, since: instantAnswer(since), retryAt: instantAnswer(retryAt) };
}

function regionAnswer(
  { region, status, health, streams, credits }: DetailedReport,
  time: GpsTime,
  monitorHours: readonly MonitorHour[],
): z.output<typeof regionSchema> {
  const { grid = null, innovations = null, rebuild = null } = status ?? {};
  return {
    region: region.name,
    centre: { lat: region.centre.latDeg, lon: region.centre.lonDeg },
    health: health.state,
    reasons: [...health.reasons],
    simulated: status?.simulated ?? false,
    replay: status?.replay ?? false,
    reportedAt: status && formatUtc(status.updatedAt),
    historyFrom: status?.historyFrom ? formatUtc(status.historyFrom) : null,
    span: spanAnswer(spanOf([status])),
    grid: grid && {
      epoch: formatUtc(grid.epoch),
      ageSeconds: Math.round(time - grid.epoch),
      bytes: grid.bytes,
      rays: grid.rays,
      disturbed: grid.disturbed,
      rotiTecuPerMinute: rounded(grid.rotiTecuPerMin, 1e3),
    },
    dataAge: status?.dataAge ?? null,
    innovations: innovations && {
      rmsTecu: rounded(innovations.rmsTecu, 1e3),
      rmsZ: rounded(innovations.rmsZ, 1e3),
      within2Sigma: rounded(innovations.within2Sigma, 1e3),
    },
    rebuild: rebuild && { from: formatUtc(rebuild.from), at: formatUtc(rebuild.at), until: formatUtc(rebuild.until) },
    stations: status?.stations.map(stationAnswer) ?? [],
    streams: streams.map(streamAnswer),
    credits: [...credits],
    counters: status?.counters ?? {},
    ...integrityAnswer(status, time, monitorHours),
  };
}

export const getStatus = defineRoute({
  method: "GET",
  path: "/v1/status",
  name: "getStatus",
  summary: "Freshness and health of each region",
  description:
    "With each station's state and latency, each stream's state, the range corrections' sources, wrong orbits, and the accuracy that is measured on withheld stations.",
  input: fields({
    days: optional(
      numberField([0, MONITOR_DAYS], "How many days of the monitors' hourly scores to give. The default is 1."),
    ),
  }),
  output: { [JSON_TYPE]: statusSchema },
  async handle({ days = 1 }, call): Promise<Response> {
    const time = gpsNow();
    const { health, regions, streaming } = await call.reports.detailed(call.meter, time);
    const histories = await Promise.all(
      regions.map(async ({ region, status }) => {
        const hours =
          status?.monitors && days > 0 ? await readMonitorHistory(call.meter.counting(call.env), region.name) : [];
        return hours.filter((hour) => hours[hours.length - 1].time - hour.time < days * DAY_S);
      }),
    );
    const answer = {
      time: formatUtc(time),
      health,
      span: spanAnswer(spanOf(regions.map(({ status }) => status))),
      regions: regions.map((report, i) => regionAnswer(report, time, histories[i])),
      streaming,
    };
    return respond(call, JSON.stringify(answer));
  },
});

export const getHealth = defineRoute({
  method: "GET",
  path: "/health",
  name: "getHealth",
  summary: "For an uptime monitor",
  description:
    "200 while every region with stations answers from tomography. It needs no key, and ignores a monitor's own parameters.",
  input: z.object({}),
  output: {
    [JSON_TYPE]: z.object({
      health: healthSchema,
      regions: z.array(z.object({ region: z.string(), health: regionHealthSchema, reasons: z.array(z.string()) })),
    }),
  },
  otherStatuses: { 503: "A region is down." },
  open: true,
  async handle(_, call): Promise<Response> {
    const { health, regions: reports } = await call.reports.brief(call.meter, gpsNow());
    const regions = reports.map(({ region, health }) => ({
      region: region.name,
      health: health.state,
      reasons: health.reasons,
    }));
    return respond(call, JSON.stringify({ health, regions }), { status: health === "down" ? 503 : 200 });
  },
});
