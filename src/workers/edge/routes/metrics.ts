import { type GpsTime, gpsNow } from "../../../gnss/time.ts";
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

const STATION_STATES = ["used", "quarantined", "thinned", "outside", "silent"] as const;

const single = (name: string, help: string, value: (report: DetailedReport, time: GpsTime) => Sample[0]): Metric => ({
  name,
  help,
  samples: (report, time) => [[value(report, time)]],
});

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);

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
  description: "The figures of `/v1/status`, labelled by region.",
  input: fields({}),
  output: { "text/plain": "Prometheus's text format, version 0.0.4." },
  async handle(_, call): Promise<Response> {
    const time = gpsNow();
    const { regions: reports } = await call.reports.detailed(call.meter, time);
    const lines = METRICS.flatMap((metric) => metricLines(metric, reports, time));
    return respond(call, `${lines.join("\n")}\n`, { type: "text/plain; version=0.0.4; charset=utf-8" });
  },
});
