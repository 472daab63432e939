// Drives the probed builder: sets its clock, runs its cron, and waits for its queue and its alarm.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildBuilder, buildEdge } from "../../../../scripts/build-workers.ts";
import { type GpsTime, gpsToUtc } from "../../../../src/gnss/time.ts";
import { fetchPatiently } from "../../../../src/node/serve/operator.ts";
import { type Service, type ServiceOptions, startService } from "../../../../src/node/serve/start.ts";
import type { RegionStatus } from "../../../../src/workers/shared/status.ts";
import type { ProbeCommand, ProbeReport } from "./probed-builder.ts";

export interface ProbedService extends Service {
  probe(command?: ProbeCommand): Promise<ProbeReport>;
  setClock(time: GpsTime): Promise<void>;
  /** Waits for the queue to empty, then rings the alarm, sooner than it was set for, until all work is done. */
  drain(region?: string): Promise<RegionStatus>;
  drainAll(): Promise<RegionStatus[]>;
}

const POLL_MS = 25;
const OUT_DIR = join(import.meta.dirname, "../../../../node_modules/.cache/slantwise/probed");

export async function startProbed(options: ServiceOptions): Promise<ProbedService> {
  const bundles = {
    edge: await buildEdge(),
    builder: await buildBuilder("test/workers/builder/support/probed-builder.ts", OUT_DIR),
  };
  const service = await startService({ edgeVars: { GRID_CACHE_S: "0" }, ...options, bundles });
  const probe = async (command: ProbeCommand = {}): Promise<ProbeReport> => {
    const response = await fetchPatiently(`${service.builderUrl}/probe`, () => ({
      method: "POST",
      body: JSON.stringify(command),
    }));
    if (!response.ok) throw new Error(await response.text());
    return (await response.json()) as ProbeReport;
  };
  const drain = async (region = service.region.name): Promise<RegionStatus> => {
    while ((await probe()).messagesOut > 0) await sleep(POLL_MS);
    for (;;) {
      // Both calls fail if the object is restarted under them.
      const report = await probe({ ring: region }).catch(() => null);
      await sleep(POLL_MS);
      const status = await service.operator
        .call<RegionStatus & { pending: boolean }>("GET", "/v1/status", { region })
        .catch(() => null);
      if (report && status?.pending === false && (await probe()).alarmsRunning === 0) return status;
    }
  };
  const drainAll = async (): Promise<RegionStatus[]> => {
    const statuses: RegionStatus[] = [];
    for (const { name } of service.regions) statuses.push(await drain(name));
    return statuses;
  };
  const setClock = (time: GpsTime): Promise<void> => probe({ clockMs: gpsToUtc(time) }).then(() => {});
  return { ...service, probe, setClock, drain, drainAll };
}
