import * as z from "zod/mini";
import { rounded } from "../../corrections/answer.ts";
import { formatUtc, type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { StationStatus } from "../../service/status.ts";
import { described, instantSchema } from "../answer-schemas.ts";
import { fields } from "../fields.ts";
import { HEALTH_STATES, type RegionReport, regionReports, worstHealth } from "../region-reports.ts";
import { JSON_TYPE, respond } from "../respond.ts";
import { defineRoute } from "../route.ts";

const healthSchema = described(
  z.enum(HEALTH_STATES),
  "`degraded` still answers from tomography; `down` from fallbacks only.",
);

const stationSchema = z.object({
  id: z.string(),
  state: described(z.string(), "`used`, `quarantined`, `thinned`, `outside` or `silent`."),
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
});

const regionSchema = z.object({
  region: z.string(),
  centre: z.object({ lat: z.number(), lon: z.number() }),
  health: healthSchema,
  reasons: z.array(z.string()),
  simulated: z.boolean(),
  replay: described(z.boolean(), "Recorded data are being served, so their age does not count against health."),
  reportedAt: described(z.nullable(instantSchema), "When the builder last reported."),
  historyFrom: described(z.nullable(instantSchema), "The oldest grid that is still kept."),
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
  innovations: described(
    z.nullable(z.object({ rmsTecu: z.number(), rmsZ: z.number(), within2Sigma: z.number() })),
    "How well the filter predicted rays before it saw them, over about the last hour.",
  ),
  rebuild: described(
    z.nullable(z.object({ from: instantSchema, at: instantSchema, until: instantSchema })),
    "A rebuild that is under way.",
  ),
  stations: z.array(stationSchema),
  counters: z.record(z.string(), z.number()),
});

function stationAnswer(status: StationStatus): z.output<typeof stationSchema> {
  const { station: id, state, reason, place, lastObservation, rays, via, latencyS } = status;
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
  };
}

function regionAnswer({ region, status, health }: RegionReport, time: GpsTime): z.output<typeof regionSchema> {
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
    grid: grid && {
      epoch: formatUtc(grid.epoch),
      ageSeconds: Math.round(time - grid.epoch),
      bytes: grid.bytes,
      rays: grid.rays,
      disturbed: grid.disturbed,
      rotiTecuPerMinute: rounded(grid.rotiTecuPerMin, 1e3),
    },
    innovations: innovations && {
      rmsTecu: rounded(innovations.rmsTecu, 1e3),
      rmsZ: rounded(innovations.rmsZ, 1e3),
      within2Sigma: rounded(innovations.within2Sigma, 1e3),
    },
    rebuild: rebuild && { from: formatUtc(rebuild.from), at: formatUtc(rebuild.at), until: formatUtc(rebuild.until) },
    stations: status?.stations.map(stationAnswer) ?? [],
    counters: status?.counters ?? {},
  };
}

export const getStatus = defineRoute({
  method: "GET",
  path: "/v1/status",
  name: "getStatus",
  summary: "Freshness and health of each region",
  description: "With each station's state and latency, and the accuracy that the filter measures on itself.",
  input: fields({}),
  output: { [JSON_TYPE]: z.object({ time: instantSchema, health: healthSchema, regions: z.array(regionSchema) }) },
  async handle(_, call): Promise<Response> {
    const time = gpsNow();
    const reports = await regionReports(call, time);
    const regions = reports.map((report) => regionAnswer(report, time));
    return respond(call, JSON.stringify({ time: formatUtc(time), health: worstHealth(reports), regions }));
  },
});

export const getHealth = defineRoute({
  method: "GET",
  path: "/health",
  name: "getHealth",
  summary: "For an uptime monitor",
  description:
    "200 while every region answers from tomography. It needs no key, and ignores a monitor's own parameters.",
  input: z.object({}),
  output: {
    [JSON_TYPE]: z.object({
      health: healthSchema,
      regions: z.array(z.object({ region: z.string(), health: healthSchema, reasons: z.array(z.string()) })),
    }),
  },
  otherStatuses: { 503: "A region is down." },
  open: true,
  async handle(_, call): Promise<Response> {
    const reports = await regionReports(call, gpsNow());
    const regions = reports.map(({ region, health }) => ({
      region: region.name,
      health: health.state,
      reasons: health.reasons,
    }));
    const health = worstHealth(reports);
    return respond(call, JSON.stringify({ health, regions }), { status: health === "down" ? 503 : 200 });
  },
});
