// The calls between the planner and its readers.
import type { Route } from "../../../ntrip/outbox.ts";
import type { Outcome, Wait } from "../../../ntrip/reconnect-limiter.ts";
import type { StreamAssignment, StreamReport } from "../../../ntrip/stream-pool.ts";
import type { LocationHint } from "../../shared/location-hint.ts";

export interface ReaderReport {
  /** By address. */
  readonly streams: ReadonlyMap<string, StreamReport>;
  /** Whether the platform stops it at six sockets; null while that is not known. */
  readonly isCapped: boolean | null;
  /** Why posts are pending. */
  readonly backlog: string | null;
}

export interface Reader {
  /** Reads these streams from now on, and resolves once all others are closed. */
  assign(assignments: readonly StreamAssignment[]): Promise<ReaderReport>;
}

export interface Planner {
  tick(): Promise<void>;
  acquire(caster: string, mount: string): Promise<Wait | null>;
  record(caster: string, mount: string, outcome: Outcome): Promise<number>;
  /** Resolves once the post is stored, or with the reason why it never will be. Rejects if it must be sent again. */
  deliver(route: Route, body: Uint8Array): Promise<string | null>;
}

interface Namespace<Stub> {
  getByName(name: string, options: { locationHint: LocationHint }): Stub;
}

export interface StreamBindings {
  readonly STREAM_PLANNER: Namespace<Planner>;
  readonly STREAM_READERS: Namespace<Reader>;
}

/** The number of sockets to which Cloudflare may limit an object. */
export const CAPPED_SOCKETS = 6;
