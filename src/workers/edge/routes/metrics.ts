import { type GpsTime, gpsNow } from "../../../gnss/time.ts";
import { MONITOR_MODELS, type MonitorScores } from "../../shared/monitor-status.ts";
import { COUNTERS, type Counter } from "../../shared/status.ts";
import { STREAM_STATES } from "../../shared/stream-status.ts";
import { fields } from "../fields.ts";
import { respond } from "../respond.ts";
import { defineRoute } from "../route.ts";
import type { DetailedReport } from "../stored/region-reports.ts";

/** A value, or nothing where it is unknown, with any labels beside the region's. */
type Sample = readonly [value: number | boolean | null | undefined, labels?: Readonly<Record<string, string>>];

interface Metric {
  readonly name: string;
  readonly help: string;
  samples(report: DetailedReport, time: GpsTime): Sample[];
}

const STATION_STATES = ["used", "quarantined", "monitor", "thinned", "outside", "silent"] as const;

const single = (name: string, help: string, value: (report: DetailedReport, time: GpsTime) => Sample[0]): Metric => ({
  name,
  help,
  samples: (report, time) => [[value(report, time)]],
});

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);

const monitorMetric = (name: string, figure: keyof MonitorScores, help: string): Metric => ({
  name: `monitor_${name}`,
  help: `${help}, at the monitors over 24 hours.`,
  samples: ({ status }) => MONITOR_MODELS.map((model) => [status?.monitors?.scores[model]?.[figure], { model }]),
});

const METRICS: readonly Metric[] = [
  single("up", "1 while the region answers from tomography.", ({ health }) => /ok|degraded/.test(health.state)),
  single("idle", "1 while the region has no station.", ({ health }) => health.state === "idle"),
  single("healthy", "1 while the region is `ok` or `idle`.", ({ health }) => /ok|idle/.test(health.state)),
  single("simulated", "1 if the data are simulated.", ({ status }) => status?.simulated),
  single(
    "builder_silence_seconds",
    "Since the builder last reported.",
    ({ status }, time) => status && time - status.updatedAt,
  ),
  single("grid_age_seconds", "Age of the newest grid.", ({ status }, time) => status?.grid && time - status.grid.epoch),
  single(
    "history_seconds",
    "The span that the data cover.",
    ({ status }) => status?.grid && status.grid.epoch - (status.historyFrom ?? status.grid.epoch),
  ),
  single("expected_grid_age_seconds", "The most that its sources should make that age.", ({ status }) =>
    status?.dataAge?.mostMinutes ? 60 * status.dataAge.mostMinutes : null,
  ),
  single("grid_bytes", "Size of the newest grid.", ({ status }) => status?.grid?.bytes),
  single("grid_rays", "Rays in the last filter step.", ({ status }) => status?.grid?.rays),
  single("disturbed", "1 while the network sees TEC change fast.", ({ status }) => status?.grid?.disturbed),
  single("roti_tecu_per_minute", "The network's rate-of-TEC index.", ({ status }) => status?.grid?.rotiTecuPerMin),
  single(
    "innovation_rms_tecu",
    "Error in predicting rays, over about an hour.",
    ({ status }) => status?.innovations?.rmsTecu,
  ),
  single(
    "innovation_rms_z",
    "That error over its predicted sigma; 1 is ideal.",
    ({ status }) => status?.innovations?.rmsZ,
  ),
  {
    name: "stations",
    help: "Stations by state.",
    samples: ({ status }) =>
      STATION_STATES.map((state) => [status?.stations.filter((station) => station.state === state).length, { state }]),
  },
  {
    name: "station_latency_seconds",
    help: "From a station's newest observation until that was stored.",
    samples: ({ status }) => status?.stations.map(({ station, via, latencyS }) => [latencyS, { station, via }]) ?? [],
  },
  {
    name: "streams",
    help: "Streams by state.",
    samples: ({ streams }) =>
      STREAM_STATES.map((state) => [streams.filter((stream) => stream.state === state).length, { state }]),
  },
  {
    name: "stream_up",
    help: "1 while the stream flows. `/v1/status` says why one does not.",
    samples: ({ streams }) => {
      // Prometheus refuses a whole page for one repeated sample.
      const distinct = new Map(streams.filter(({ state }) => state !== "off").map((stream) => [stream.url, stream]));
      return Array.from(distinct.values(), ({ name, url, state }) => [state === "flowing", { name, url }]);
    },
  },
  single("range_age_seconds", "Age of the newest range corrections.", ({ status }, time) =>
    status?.ranges?.systems.length ? time - status.ranges.epoch : null,
  ),
  {
    name: "range_satellites",
    help: "Satellites that the source of range corrections observes.",
    samples: ({ status }) =>
      status?.ranges?.systems.map(({ system, source, satellites }) => [satellites, { system, source }]) ?? [],
  },
  {
    name: "range_sigma_meters",
    help: "Median sigma of their corrections.",
    samples: ({ status }) =>
      status?.ranges?.systems.map(({ system, source, medianSigmaM }) => [medianSigmaM, { system, source }]) ?? [],
  },
  {
    name: "station_offset_meters",
    help: "From a station's stated position to its surveyed one.",
    samples: ({ status }) =>
      status?.stations.map(({ station, survey }) => [
        survey && Math.hypot(...Object.values(survey.offsetM)),
        { station },
      ]) ?? [],
  },
  single(
    "sigma_scale",
    "The factor by which the sigmas are widened.",
    ({ status }) => status?.grid && (status.grid.sigmaScale ?? 1),
  ),
  single(
    "contradicted_satellites",
    "Satellites that have no sound orbit, and are left out.",
    ({ status }) =>
      status && new Set(status.orbitFaults?.filter(({ flagged }) => flagged).map(({ satellite }) => satellite)).size,
  ),
  single(
    "orbit_faults",
    "Orbits that are wrong now, replaced ones included.",
    ({ status }) => status?.orbitFaults?.length,
  ),
  single(
    "load_shedding",
    "1 while the builder sheds load after killed rebuilds.",
    ({ status }) => status && Boolean(status.loadShedding),
  ),
  monitorMetric("rays", "rays", "Rays that were scored"),
  monitorMetric("slant_tecu", "slantTecu", "RMS error of slant TEC"),
  monitorMetric("dstec_tecu", "dstecTecu", "RMS error of its change along arcs"),
  monitorMetric("clock_ns", "clockNs", "RMS ionospheric error of a clock"),
  monitorMetric("position_meters", "positionM", "RMS ionospheric error of a code fix"),
  monitorMetric("within_2_sigma_ratio", "within2Sigma", "Share of errors within twice the sigma"),
  single(
    "monitor_age_seconds",
    "Mean age of the grids that the monitors scored.",
    ({ status }) => status?.monitors?.ageS,
  ),
  ...Object.entries(COUNTERS).map(([counter, help]) =>
    single(`${snakeCase(counter)}_total`, help, ({ status }) => status?.counters[counter as Counter]),
  ),
];

/** Station names come from outside, and must not end their label or line. */
const quoted = (text: string): string => `"${text.replace(/[\\"]/g, "\\$&").replace(/\p{Cc}/gu, " ")}"`;

function metricLines({ name, help, samples }: Metric, reports: readonly DetailedReport[], time: GpsTime): string[] {
  const fullName = `slantwise_${name}`;
  const lines = [`# HELP ${fullName} ${help}`, `# TYPE ${fullName} ${name.endsWith("_total") ? "counter" : "gauge"}`];
  for (const report of reports) {
    for (const [value, labels] of samples(report, time)) {
      if (value === null || value === undefined) continue;
      const pairs = Object.entries({ region: report.region.name, ...labels }).map(
        ([key, text]) => `${key}=${quoted(text)}`,
      );
      lines.push(`${fullName}{${pairs.join()}} ${Number(Number(value).toFixed(3))}`);
    }
  }
  return lines;
}

export const getMetrics = defineRoute({
  method: "GET",
  path: "/metrics",
  name: "getMetrics",
  summary: "For Prometheus",
  description:
    "The figures of `/v1/status`, labelled by region, and the requests' counts and latencies. No rate limit applies.",
  input: fields({}),
  unlimited: true,
  output: { "text/plain": "Prometheus's text format, version 0.0.4." },
  async handle(_, call): Promise<Response> {
    const time = gpsNow();
    const { regions: reports } = await call.reports.detailed(call.meter, time);
    const lines = METRICS.flatMap((metric) => metricLines(metric, reports, time));
    lines.push(...(await call.usage.metricLines()));
    return respond(call, `${lines.join("\n")}\n`, { type: "text/plain; version=0.0.4; charset=utf-8" });
  },
});
