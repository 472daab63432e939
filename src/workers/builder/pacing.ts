// KV and R2 take one write a second to a key, and refuse any more with a 429.
import { messageOf } from "../shared/log.ts";

/** A little over the second, to allow for clock skew. */
const INTERVAL_MS = 1050;
const TRIES = 4;
/** KV's refusal, and R2's. */
const TOO_SOON = /\b429\b|\(10058\)/;

/** When this isolate last wrote each key, for those written within the interval. */
const writtenAtMs = new Map<string, number>();

function waitMsFor(key: string): number {
  const nowMs = Date.now();
  for (const [other, atMs] of writtenAtMs) if (nowMs - atMs >= INTERVAL_MS) writtenAtMs.delete(other);
  const atMs = writtenAtMs.get(key);
  if (atMs === undefined) return 0;
  // Should the clock have been set back, the wait starts now.
  writtenAtMs.set(key, Math.min(atMs, nowMs));
  return Math.min(atMs, nowMs) + INTERVAL_MS - nowMs;
}

/** Whether `pacedWrite` would start at once. */
export const isFreeToWrite = (key: string): boolean => waitMsFor(key) === 0;

/** Runs `write` when the key is free, and again after a 429 caused by another writer. */
export async function pacedWrite(key: string, write: () => Promise<unknown>): Promise<void> {
  for (let tries = 1; ; tries++) {
    while (!isFreeToWrite(key)) await new Promise((resolve) => setTimeout(resolve, waitMsFor(key)));
    writtenAtMs.set(key, Date.now());
    try {
      await write();
      return;
    } catch (error) {
      if (tries === TRIES || !TOO_SOON.test(messageOf(error))) throw error;
    } finally {
      writtenAtMs.set(key, Date.now());
    }
  }
}
