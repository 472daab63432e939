// The two kinds of differencing in Compact RINEX: Y. Hatanaka, "A Compression Format and Tools for GNSS Observation
// Data", Bulletin of the Geographical Survey Institute 55 (2008).
import { SPACE } from "../../io/encoding.ts";
import { MINUS, ZERO } from "./fields.ts";

export const AMPERSAND = 38;
const MAX_ORDER = 5;
const STRIDE = MAX_ORDER + 1;
/** No observation at the last epoch, so the next must start an arc. */
const ABSENT = -1;
/** The arc runs on, but its base was in a damaged line. */
const LOST = -2;
/** Doubles count exactly up to 15 digits, which is more than RINEX has room for. */
const MAX_DIGITS = 15;

/** Text is sent as its changes: a blank keeps the old character, and `&` makes it blank. */
export function patchText(old: string, changes: Uint8Array): string {
  const codes: number[] = [];
  for (let index = 0; index < changes.length; index++) {
    const change = changes[index];
    const kept = index < old.length ? old.charCodeAt(index) : SPACE;
    codes.push(change === SPACE ? kept : change === AMPERSAND ? SPACE : change);
  }
  return String.fromCharCode(...codes) + old.slice(changes.length);
}

/** "orphan": a well-formed difference with no arc to add it to, so the line is not the one that it is taken for. */
export type LineFault = "malformed" | "orphan";

/** One satellite's observations, each sent as a difference of some order along its arc. */
export class Arcs {
  /** Two characters for each column: loss of lock and signal strength. */
  readonly flags: Uint8Array;
  /** Whether the last line went on past its fields. */
  changedFlags = false;
  private readonly isRead: Uint8Array;
  private readonly maxOrders: Int8Array;
  private readonly orders: Int8Array;
  /** For each column: the value, then its first difference, and so on. */
  private readonly differences: Float64Array;

  /** Columns not among `readColumns` are only checked for their form. */
  constructor(columnCount: number, readColumns: readonly number[] | null) {
    this.flags = new Uint8Array(2 * columnCount).fill(SPACE);
    this.isRead = new Uint8Array(columnCount).fill(readColumns ? 0 : 1);
    for (const column of readColumns ?? []) this.isRead[column] = 1;
    this.maxOrders = new Int8Array(columnCount).fill(ABSENT);
    this.orders = new Int8Array(columnCount);
    this.differences = new Float64Array(STRIDE * columnCount);
  }

  /** The integer that the last line stood for, or NaN if it had none or its base is lost. */
  value(column: number): number {
    return this.maxOrders[column] >= 0 ? this.differences[STRIDE * column] : Number.NaN;
  }

  /** The last column that the last line filled, or −1. */
  get lastFilled(): number {
    return this.maxOrders.findLastIndex((order) => order !== ABSENT);
  }

  /** Forgets every base. Each column is then missing until the file starts a new arc for it. */
  lose(): void {
    this.maxOrders.fill(LOST);
    this.flags.fill(SPACE);
  }

  /** Applies one line: a field for each column, one blank apart, then changes to the flags. After a fault, call `lose`. */
  advance(bytes: Uint8Array): LineFault | null {
    const { maxOrders, isRead } = this;
    const { length } = bytes;
    let fault: LineFault | null = null;
    let at = 0;
    let column = 0;
    for (; column < maxOrders.length && at < length; column++, at++) {
      if (bytes[at] === SPACE) {
        maxOrders[column] = ABSENT;
        continue;
      }
      const startsArc = at + 1 < length && bytes[at + 1] === AMPERSAND;
      if (startsArc) {
        const maxOrder = bytes[at] - ZERO;
        if (maxOrder < 0 || maxOrder > MAX_ORDER) return "malformed";
        maxOrders[column] = maxOrder;
        this.orders[column] = -1;
        at += 2;
      }
      const isNegative = at < length && bytes[at] === MINUS;
      if (isNegative) at++;
      const start = at;
      let value = 0;
      for (; at < length && bytes[at] !== SPACE; at++) {
        const digit = bytes[at] - ZERO;
        if (digit < 0 || digit > 9) return "malformed";
        value = value * 10 + digit;
      }
      if (at === start || at - start > MAX_DIGITS) return "malformed";
      if (maxOrders[column] === ABSENT) fault = "orphan";
      else if (isRead[column] === 1 && maxOrders[column] !== LOST) this.integrate(column, isNegative ? -value : value);
    }
    this.changedFlags = at < length;
    for (; column < maxOrders.length; column++) maxOrders[column] = ABSENT;
    return this.patchFlags(bytes, at) ? fault : "malformed";
  }

  /** Version 1 takes the flags of a missing observation as blank, without sending that change. */
  blankFlagsOfMissing(): void {
    for (let column = 0; column < this.maxOrders.length; column++) {
      if (this.maxOrders[column] === ABSENT) this.flags[2 * column] = this.flags[2 * column + 1] = SPACE;
    }
  }

  private integrate(column: number, difference: number): void {
    const { differences, orders } = this;
    if (orders[column] < this.maxOrders[column]) orders[column]++;
    const base = STRIDE * column;
    let sum = difference;
    differences[base + orders[column]] = sum;
    for (let index = base + orders[column] - 1; index >= base; index--) {
      sum += differences[index];
      differences[index] = sum;
    }
  }

  private patchFlags(bytes: Uint8Array, from: number): boolean {
    if (bytes.length - from > this.flags.length) return false;
    for (let at = from; at < bytes.length; at++) {
      const change = bytes[at];
      if (change === SPACE) continue;
      if (change !== AMPERSAND && (change < ZERO || change > ZERO + 9)) return false;
      this.flags[at - from] = change === AMPERSAND ? SPACE : change;
    }
    return true;
  }
}
