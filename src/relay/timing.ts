import { setTimeout as sleep } from "node:timers/promises";

/** The first wait and the longest, in milliseconds. */
export type WaitRange = readonly [firstMs: number, longestMs: number];

export interface RelayTiming {
  /** After a fault that may pass by itself. */
  readonly retry: WaitRange;
  /** After a refusal that needs a person: casters ban addresses that keep trying. */
  readonly refusal: WaitRange;
  /** Between two connections to one caster. */
  readonly connectSpacingMs: number;
  readonly replyTimeoutMs: number;
  /** A stream this quiet is taken for dead. Some send only every 30 s. */
  readonly silenceTimeoutMs: number;
  /** A connection that lasted this long restarts the back-off. */
  readonly steadyMs: number;
  /** An epoch whose sender calls it complete is taken after this much quiet. */
  readonly epochQuietMs: number;
  /** How long the first station of an epoch waits for the others, so that they share a post. */
  readonly gatherMs: number;
  readonly ephemerisIntervalMs: number;
  readonly sourceTableIntervalMs: number;
  readonly postTimeoutMs: number;
  /** How long a relay that is stopping may go on posting. */
  readonly lastPostMs: number;
}

export const DEFAULT_TIMING: RelayTiming = {
  retry: [1000, 60_000],
  refusal: [300_000, 3_600_000],
  connectSpacingMs: 100,
  replyTimeoutMs: 15_000,
  silenceTimeoutMs: 75_000,
  steadyMs: 30_000,
  epochQuietMs: 1000,
  gatherMs: 5000,
  ephemerisIntervalMs: 300_000,
  sourceTableIntervalMs: 3_600_000,
  postTimeoutMs: 30_000,
  lastPostMs: 3000,
};

/** The wait after so many failures in a row. It doubles, and is spread by a quarter so that streams drift apart. */
export function backOffMs([firstMs, longestMs]: WaitRange, failures: number): number {
  return Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (0.75 + Math.random() / 4);
}

/** Waits, but returns at once when `signal` aborts. */
export async function pause(milliseconds: number, signal: AbortSignal): Promise<void> {
  await sleep(milliseconds, undefined, { signal }).catch(() => {});
}
