import { type Meter, pause } from "../meter.ts";

/** A request waits for another's read for this long at most, since workerd cancels a read with its request. */
const POLLS = 50;
const POLL_MS = 10;

/** Something that an isolate has read from a store. However many requests want it, it is read once in a while. */
export class Memo<Value> {
  /** However old. Undefined before the first read. */
  last: Value | undefined;
  private atMs = Number.NEGATIVE_INFINITY;
  private readBy = -1;
  private isReading = false;

  /** Undefined if it has to be read. While one request reads, the others go on with what there is, if it is recent. */
  peek(ttlMs: number): Value | undefined {
    return Date.now() - this.atMs < (this.isReading ? 2 : 1) * ttlMs ? this.last : undefined;
  }

  /** With `isOnce`, a request that has read it does not do so again, however long it runs. */
  async get(meter: Meter, ttlMs: number, read: () => Promise<Value>, isOnce = true): Promise<Value> {
    if (this.peek(ttlMs) !== undefined || (isOnce && this.readBy >= meter.serial)) return this.last as Value;
    // A promise cannot be shared between requests, so the others poll.
    for (let poll = 0; this.isReading && ttlMs > 0 && poll < POLLS; poll++) {
      await pause(POLL_MS);
      if (this.peek(ttlMs) !== undefined) return this.last as Value;
    }
    this.isReading = true;
    try {
      this.last = await read();
      this.atMs = Date.now();
      this.readBy = Math.max(this.readBy, meter.serial);
      return this.last;
    } finally {
      this.isReading = false;
    }
  }

  /** The next `get` reads it again. */
  expire(): void {
    this.atMs = Number.NEGATIVE_INFINITY;
    this.readBy = -1;
  }
}
