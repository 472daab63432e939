import { type Meter, pause } from "../meter.ts";

/** A request waits for another's read for this long at most, since workerd cancels a read with its request. */
const TURNS = 50;
const TURN_MS = 10;

/** Something that an isolate has read from a store. However many requests want it, it is read once in a while. */
export class Memo<Value> {
  /** However old. Undefined before the first read. */
  last: Value | undefined;
  private atMs = Number.NEGATIVE_INFINITY;
  private readBy = -1;
  private isReading = false;

  /** Undefined if it has to be read. While one request reads, the others go on with what there is, if it is recent. */
  peek(trustMs: number): Value | undefined {
    return Date.now() - this.atMs < (this.isReading ? 2 : 1) * trustMs ? this.last : undefined;
  }

  /** With `isOnce`, a request that has read it does not do so again, however long it runs. */
  async get(meter: Meter, trustMs: number, read: () => Promise<Value>, isOnce = true): Promise<Value> {
    if (this.peek(trustMs) !== undefined || (isOnce && this.readBy >= meter.serial)) return this.last as Value;
    // A promise cannot be shared between requests, so the others look in now and then.
    for (let turn = 0; this.isReading && trustMs > 0 && turn < TURNS; turn++) {
      await pause(TURN_MS);
      if (this.peek(trustMs) !== undefined) return this.last as Value;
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
