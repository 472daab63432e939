import { SlantwiseError } from "../../errors.ts";
import { locationHint } from "../shared/location-hint.ts";
import { parseRegions, type Region } from "../shared/regions.ts";
import type { SharedStore } from "../shared/store.ts";
import type { ArchiveCalls } from "./archives/calls.ts";
import type { RegionCalls } from "./calls.ts";

type RegionObject = Rpc.DurableObjectBranded & RegionCalls & ArchiveCalls;

/** A queue message only names a job. The job itself stays in the job table, so duplicate and late messages are harmless. */
export interface JobMessage {
  readonly job: string;
}

/** The builder Worker's bindings, variables and secret. */
export interface BuilderEnv extends SharedStore {
  readonly FETCHES: Queue<JobMessage>;
  readonly REGION_BUILDERS: DurableObjectNamespace<RegionObject>;
  readonly REGIONS?: string;
  /** The configuration, as JSON. Unset, each region reads the archives of its preset. */
  readonly SOURCES?: string;
  readonly OPERATOR_TOKEN?: string;
  /** "true" accepts data of any date, expires nothing, and steps only when told to. */
  readonly REPLAY?: string;
  /** "true" labels every grid as simulated. */
  readonly SIMULATED?: string;
}

/** One region with the Worker's bindings and mode. */
export interface RegionContext {
  readonly env: BuilderEnv;
  readonly region: Region;
  readonly replay: boolean;
  readonly simulated: boolean;
}

/** With no name, the first region. */
export function regionContext(env: BuilderEnv, name?: string): RegionContext {
  const regions = parseRegions(env.REGIONS);
  const region = name === undefined ? regions[0] : regions.find((candidate) => candidate.name === name);
  if (!region) {
    const names = regions.map((candidate) => candidate.name).join(", ");
    throw new SlantwiseError("bad-input", `no such region; there are: ${names}`, { field: "region" });
  }
  return { env, region, replay: env.REPLAY === "true", simulated: env.SIMULATED === "true" };
}

/** A fresh stub each time, since one that has seen its object restart stays broken. */
export function builderOf({ env, region }: Pick<RegionContext, "env" | "region">): DurableObjectStub<RegionObject> {
  return env.REGION_BUILDERS.getByName(region.name, { locationHint: locationHint(region.centre) });
}

/** The fetch scheduler of all regions, which runs in the first region's object. */
export const schedulerOf = (env: BuilderEnv): DurableObjectStub<RegionObject> => builderOf(regionContext(env));
