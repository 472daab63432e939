// Which of the wanted streams get a caster's connections, when it allows fewer than are wanted.
import type { Place } from "../gnss/frames.ts";
import { groupBy } from "../gnss/statistics.ts";
import type { WantedStream } from "./chooser.ts";
import { aroundFocus, FOCUS_STREAMS } from "./focus.ts";
import type { ReconnectLimiter } from "./reconnect-limiter.ts";
import { casterOf } from "./sources.ts";
import type { StreamAssignment } from "./stream-pool.ts";

export interface Admission {
  /** In the order in which they were wanted. */
  readonly assignments: readonly StreamAssignment[];
  /** By address, why each of the others is not read. */
  readonly waiting: ReadonlyMap<string, string>;
  /** One sentence for each caster that allows too few. */
  readonly notices: readonly string[];
}

/** Runs `act` on a caster's limiter, and keeps what it changes. */
export type WithLimiter = <Result>(caster: string, act: (limiter: ReconnectLimiter) => Result) => Result;

const connections = (count: number): string => `${count} connection${count === 1 ? "" : "s"}`;

/** Named streams, then a few stations around the focus and away from those that are `covered`, then the rest. */
function byPriority(streams: readonly WantedStream[], focus: Place | null, covered: readonly Place[]): WantedStream[] {
  const placed = streams.flatMap((stream) => (stream.place ? [{ ...stream.place, stream }] : []));
  const focused = focus ? aroundFocus(placed, FOCUS_STREAMS, focus, covered) : [];
  return [...new Set([...streams.filter(({ place }) => !place), ...focused.map(({ stream }) => stream), ...streams])];
}

/** Spends each caster's quota on SSR and ephemerides first, then on named stations, then on those around `focus`. */
export function admit(
  wanted: readonly WantedStream[],
  focus: Place | null,
  withLimiter: WithLimiter,
  nowMs: number,
): Admission {
  const waiting = new Map<string, string>();
  const [notices, covered]: [string[], Place[]] = [[], []];
  for (const [caster, streams] of groupBy(wanted, ({ assignment }) => casterOf(assignment.source))) {
    withLimiter(caster, (limiter) => {
      const { quota } = limiter;
      const capacity = quota.capacity(nowMs);
      const mountOf = ({ assignment }: WantedStream): string => assignment.source.mount;
      // The sort is stable, so only mount points that were refused of late move back.
      const demotion = (stream: WantedStream): number =>
        limiter.demotion(mountOf(stream), stream.assignment.content !== "observations", nowMs);
      const ranked =
        streams.length > capacity
          ? byPriority(streams, focus, covered).sort((a, b) => demotion(a) - demotion(b))
          : streams;
      const admitted = ranked.slice(0, capacity);
      covered.push(...admitted.flatMap(({ place }) => place ?? []));
      limiter.keepOnly(new Set(streams.map(mountOf)), new Set(admitted.map(mountOf)), nowMs);
      if (streams.length <= quota.limit) return;
      const isLearned = quota.limit < quota.configuredLimit;
      const limit = isLearned
        ? `refuses more than ${connections(quota.limit)}`
        : `is limited to ${connections(quota.limit)}`;
      for (const stream of ranked.slice(capacity)) {
        const fault = demotion(stream) > 0 ? limiter.lastFault(mountOf(stream)) : null;
        waiting.set(stream.assignment.address, `the caster ${limit}${fault ? `; at its last try, ${fault}` : ""}`);
      }
      const advice = isLearned ? "one more is tried now and then" : "raise maxConnections if your account allows more";
      notices.push(`${caster} ${limit}, so files stand in for its other stations; ${advice}`);
    });
  }
  const assignments = wanted.map(({ assignment }) => assignment).filter(({ address }) => !waiting.has(address));
  return { assignments, waiting, notices };
}
