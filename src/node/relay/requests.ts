import { SlantwiseError } from "../../errors.ts";
import { formatUtc, type GpsTime } from "../../gnss/time.ts";
import { type Admission, admit } from "../../ntrip/admission.ts";
import type { StationChoice } from "../../ntrip/choice.ts";
import type { StreamChooser, StreamRequest } from "../../ntrip/chooser.ts";
import type { NtripVersion } from "../../ntrip/protocol.ts";
import { connectionLimit } from "../../ntrip/quota.ts";
import { newLimiterState, ReconnectLimiter } from "../../ntrip/reconnect-limiter.ts";
import { casterOf, contentOf, describeSource, type Login, type NtripSource } from "../../ntrip/sources.ts";
import type { StreamTiming } from "../../ntrip/timing.ts";
import { stationId } from "../../observations/reduce.ts";

export interface SourceOptions {
  readonly region: string;
  readonly sources: readonly NtripSource[];
  /** By host. */
  readonly logins?: ReadonlyMap<string, Login>;
  /** How to pick stations; needed if a source is a whole caster. */
  readonly choice?: StationChoice;
  /** Each caster's limit on connections. By default, the one that is known for it, or that its refusals show. */
  readonly maxConnections?: number;
  readonly ntripVersion?: NtripVersion;
  /** For a recording that is being played: a time near its start. Live streams are dated by the clock. */
  readonly captureDate?: GpsTime;
}

export function checkSources({ sources, choice }: SourceOptions): void {
  if (sources.length === 0) throw new SlantwiseError("missing-data", "name at least one source");
  const named = sources.filter(({ station }) => station !== null);
  // Mount points that only happen to share a name may be different stations; the builder goes by their positions.
  const isRenamed = ({ station, mount }: NtripSource): boolean => station !== stationId(mount, "");
  for (const [index, source] of named.entries()) {
    for (const other of named.slice(0, index)) {
      if (describeSource(other) === describeSource(source)) {
        throw new SlantwiseError("bad-input", `${describeSource(source)} is named twice; drop one`);
      }
      if (other.station === source.station && (isRenamed(other) || isRenamed(source))) {
        throw new SlantwiseError("bad-input", `two sources are station ${source.station}; drop one, or rename it`);
      }
    }
  }
  if (!choice && named.length < sources.length) {
    throw new SlantwiseError("missing-data", "choosing stations from a source table needs the region's centre");
  }
}

/** A caster that is given twice is asked once. */
export function requestsOf(options: SourceOptions, timing: StreamTiming): StreamRequest[] {
  const { region, sources, choice, maxConnections, ntripVersion, captureDate } = options;
  const common = {
    region,
    terms: "",
    timing,
    ntripVersion,
    captureDate: captureDate === undefined ? undefined : formatUtc(captureDate),
  };
  const byAddress = new Map(sources.map((source) => [describeSource(source), source]));
  return [...byAddress].map(([key, source]) => ({
    ...common,
    key,
    source,
    content: contentOf(source),
    maxConnections: connectionLimit(source, maxConnections),
    choice: choice && !source.station ? { focus: choice.centre, ...choice } : null,
  }));
}

/** A limiter for each caster of the requests, which lasts as long as the process. */
export function limitersOf(requests: readonly StreamRequest[]): (caster: string) => ReconnectLimiter {
  const limiters = new Map<string, ReconnectLimiter>();
  for (const { source, timing, maxConnections } of requests) {
    limiters.set(casterOf(source), new ReconnectLimiter(newLimiterState(), timing, maxConnections));
  }
  return (caster) => limiters.get(caster) as ReconnectLimiter;
}

/** The streams to read now. */
export function admitted(chooser: StreamChooser, limiterOf: (caster: string) => ReconnectLimiter): Admission {
  const focus = chooser.requests.find(({ choice }) => choice)?.choice?.focus ?? null;
  return admit(chooser.wanted, focus, (caster, act) => act(limiterOf(caster)), performance.now());
}
