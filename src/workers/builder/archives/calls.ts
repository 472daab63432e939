import type { PackRecord } from "../records/observation-ledger.ts";
import type { Job } from "./jobs.ts";
import type { Assignment, JobResult } from "./schedule/job-table.ts";
import type { Discovered, DiscoveryRequest, LegacyDiscovery } from "./station-discovery.ts";

/** The calls that `FetchScheduler` answers. */
export interface ArchiveCalls {
  plan(jobs: readonly Job[]): string[];
  assignment(id: string): Promise<Assignment | null>;
  finishJob(id: string, result: JobResult): { readonly found: string[]; readonly isLast: boolean };
  abandonJob(id: string): { readonly regions: readonly string[]; readonly failure: string | null };
  chooseStations(feed: string, listed: readonly string[], requests: readonly DiscoveryRequest[]): Discovered;
  adoptDiscovery(legacy: LegacyDiscovery): void;
  refetch(lost: PackRecord | "products"): void;
}
