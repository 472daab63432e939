// What the planner and its readers say to each other.

import type { Route } from "../../../ntrip/outbox.ts";
import type { NtripVersion } from "../../../ntrip/protocol.ts";
import type { Outcome, Wait } from "../../../ntrip/reconnect-limiter.ts";
import type { StreamSource } from "../../../ntrip/sources.ts";
import type { StreamCondition } from "../../../ntrip/station-stream.ts";
import type { LocationHint } from "../../shared/location-hint.ts";

/** One stream to be read. However many regions want it, it has one seat. */
export interface StreamAssignment {
  readonly address: string;
  readonly source: StreamSource;
  /** The first that wants it. Its observations go to every region whose grid holds the station. */
  readonly region: string;
  /** Whether the operator named it. Only then are its maps believed: any base in a table could send one. */
  readonly isNamed: boolean;
  readonly ntripVersion?: NtripVersion;
  readonly captureDate?: string;
}

export interface AssignmentReport extends StreamCondition {
  /** How long it has given nothing of use. */
  readonly idleMs: number;
}

export interface ReaderReport {
  /** By address. */
  readonly seats: ReadonlyMap<string, AssignmentReport>;
  /** Whether the platform stops it at six sockets; null while that is not known. */
  readonly isCapped: boolean | null;
  /** Why posts are waiting. */
  readonly backlog: string | null;
}

export interface Reader {
  /** Reads these seats from now on, and resolves once all others are closed. */
  hold(seats: readonly StreamAssignment[]): Promise<ReaderReport>;
}

export interface Planner {
  tick(): Promise<void>;
  ask(caster: string, mount: string): Promise<Wait | null>;
  tell(caster: string, mount: string, outcome: Outcome): Promise<number>;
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

/** The number of sockets to which Cloudflare may hold an object. */
export const CAPPED_SOCKETS = 6;
