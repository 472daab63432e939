import { gpsNow } from "../gnss/time.ts";
import type { RegionStatus, StationStatus } from "../service/status.ts";
import type { RegionContext } from "./env.ts";
import type { Records } from "./records/records.ts";

/** Joins what the ledger knows of each station's deliveries with what the filter made of them. */
function stationStatuses(records: Records): StationStatus[] {
  const lastStep = records.get("lastStep");
  const reports = new Map(lastStep?.report.stations.map((report) => [report.station, report]));
  const leftOut = new Set(lastStep?.leftOut);
  return records.observations.stations().map((record) => {
    if (leftOut.has(record.station)) {
      return { ...record, state: "thinned", reason: "the network is denser than the grid can use", rays: 0 };
    }
    const report = reports.get(record.station);
    if (report) return { ...report, ...record, place: report.place ?? record.place };
    return { ...record, state: "silent", reason: "none of its observations is in the newest step", rays: 0 };
  });
}

export function reportStatus({ region, simulated, replay }: RegionContext, records: Records): RegionStatus {
  const [lastStep, failure] = [records.get("lastStep"), records.get("failure")];
  return {
    format: "slantwise-status",
    version: 1,
    region: region.name,
    simulated,
    replay,
    updatedAt: gpsNow(),
    grid: records.get("published"),
    historyFrom: records.get("historyFrom"),
    innovations: lastStep?.report.recentInnovations ?? null,
    problem: failure === null ? (lastStep?.problem ?? null) : `the last rebuild failed: ${failure}`,
    rebuild: records.get("rebuild"),
    stations: stationStatuses(records),
    counters: records.journal.counters(),
  };
}
