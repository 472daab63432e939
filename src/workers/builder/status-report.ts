import { SlantwiseError } from "../../errors.ts";
import { gpsNow } from "../../gnss/time.ts";
import { bestMatch, freeId } from "../../observations/station-identity.ts";
import type { RegionStatus, StationStatus } from "../shared/status.ts";
import { statusKey } from "../shared/store.ts";
import { expectedDataAge } from "./archives/data-age.ts";
import type { RegionContext } from "./env.ts";
import { pacedWrite } from "./pacing.ts";
import { describeKills, describeShedding } from "./rebuild/load-shedding.ts";
import type { SourceRecord } from "./records/observation-ledger.ts";
import type { Records } from "./records/records.ts";
import type { LastStep } from "./records/values.ts";
import { settingsOf } from "./settings.ts";

/** A stream that has delivered within this long is flowing. */
const STREAMING_S = 600;

/** Each station's newest delivery, by its id. A source that no step has read gets the id that it most likely would. */
function deliveries(sources: readonly SourceRecord[], lastStep: LastStep | null): Map<string, SourceRecord> {
  const known = [...(lastStep?.known ?? [])];
  const leftOut = new Set(lastStep?.leftOut);
  const newest = new Map<string, SourceRecord>();
  for (const source of sources) {
    let station = bestMatch(known, source);
    if (!station) {
      // A position that its station has since corrected.
      const wasRead = !leftOut.has(source.name) && source.lastObservation <= (lastStep?.report.epoch ?? 0);
      if (wasRead && lastStep?.known?.some(({ name }) => name === source.name)) continue;
      station = { ...source, id: freeId(source, known), seenAt: source.lastObservation };
      known.push(station);
    }
    if (source.lastObservation > (newest.get(station.id)?.lastObservation ?? 0)) newest.set(station.id, source);
  }
  return newest;
}

/** Joins what the ledger knows of each station's deliveries with what the filter made of them. */
function stationStatuses(records: Records): StationStatus[] {
  const lastStep = records.get("lastStep");
  const reports = new Map(lastStep?.report.stations.map((report) => [report.station, report]));
  const leftOut = new Set(lastStep?.leftOut);
  const byId = [...deliveries(records.observations.sources(), lastStep)].sort(([a], [b]) => (a < b ? -1 : 1));
  return byId.map(([station, { name, ...delivery }]) => {
    const record = { station, ...delivery };
    if (leftOut.has(name)) {
      return { ...record, state: "thinned", reason: "the network is denser than the grid can use", rays: 0 };
    }
    if (lastStep?.monitors?.includes(station)) {
      return {
        ...record,
        state: "monitor",
        reason: "it is withheld, so that the answers can be scored on it",
        rays: 0,
      };
    }
    const report = reports.get(station);
    const { offsetM, sigmaM } = lastStep?.ranges?.stations.find((each) => each.station === station) ?? {};
    const survey = offsetM && sigmaM ? { survey: { offsetM, sigmaM } } : {};
    if (report) return { ...report, ...record, ...survey, place: report.place ?? record.place };
    return { ...record, state: "silent", reason: "none of its observations is in the newest step", rays: 0 };
  });
}

/** Null in a replay, and for a configuration that cannot be read: the rebuild reports that. */
function dataAgeOf(context: RegionContext, stations: readonly StationStatus[]): RegionStatus["dataAge"] {
  const streamed = stations.filter(
    ({ via, lastObservation }) => via === "stream" && gpsNow() - lastObservation < STREAMING_S,
  );
  try {
    const { sources } = settingsOf(context);
    return sources && !context.replay ? expectedDataAge(sources, streamed.length) : null;
  } catch (error) {
    if (error instanceof SlantwiseError) return null;
    throw error;
  }
}

export function reportStatus(context: RegionContext, records: Records): RegionStatus {
  const [{ region, simulated, replay }, stations] = [context, stationStatuses(records)];
  const [lastStep, failure, kills] = [records.get("lastStep"), records.get("failure"), records.get("kills")?.inARow];
  const breakdown = kills ? describeKills(kills) : failure && `the last rebuild failed: ${failure}`;
  const ssr = records.get("ssrRanges");
  const ranges = ssr && ssr.epoch > (lastStep?.ranges?.epoch ?? 0) ? ssr : lastStep?.ranges;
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
    problem: breakdown ?? lastStep?.problem ?? null,
    rebuild: records.get("rebuild"),
    stations,
    counters: records.journal.counters(),
    ranges: ranges ? { epoch: ranges.epoch, systems: ranges.systems, problems: ranges.problems } : null,
    orbitFaults: lastStep?.orbitFaults ?? [],
    monitors: records.get("monitors"),
    loadShedding: describeShedding(records),
    dataAge: dataAgeOf(context, stations),
  };
}

export function writeStatus({ env, region }: RegionContext, status: RegionStatus): Promise<void> {
  const key = statusKey(region.name);
  return pacedWrite(key, () => env.STORE.put(key, JSON.stringify(status)));
}
