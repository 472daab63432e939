import { parseNumber } from "../../io/columns.ts";
import { latin1Text, SPACE } from "../../io/encoding.ts";

/** An observation is F14.3, then a loss-of-lock digit and a signal-strength digit. */
export const VALUE_WIDTH = 14;
export const FIELD_WIDTH = 16;
export const ZERO = 48;
export const MINUS = 45;
export const POINT = 46;
const POINT_AT = 10;

/** Fewer decimals than three, right-aligned, or a zero anywhere. Anything else means that the line has shifted. */
function unusualThousandths(bytes: Uint8Array, at: number): number {
  const text = latin1Text(bytes.subarray(at, at + FIELD_WIDTH));
  const value = parseNumber(text, 0);
  return value === 0 ||
    (/^ *[+-]?\d*\.\d{1,3}$/.test(text.slice(0, VALUE_WIDTH).padEnd(VALUE_WIDTH)) &&
      !/\S/.test(text.slice(VALUE_WIDTH)))
    ? Math.round(value * 1000)
    : Number.NaN;
}

/** The observation that starts at `at`, in thousandths. Zero if it is blank or past the line's end; NaN if malformed. */
export function thousandthsAt(bytes: Uint8Array, at: number): number {
  if (at >= bytes.length) return 0;
  const end = at + VALUE_WIDTH;
  if (end > bytes.length) return unusualThousandths(bytes, at);
  let index = at;
  while (index < end && bytes[index] === SPACE) index++;
  if (index === end) return 0;
  const point = at + POINT_AT;
  if (bytes[point] !== POINT) return unusualThousandths(bytes, at);
  const isNegative = bytes[index] === MINUS;
  if (isNegative) index++;
  let value = 0;
  for (; index < end; index++) {
    const digit = bytes[index] - ZERO;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (index !== point) return unusualThousandths(bytes, at);
  }
  return isNegative ? -value : value;
}

/** A flag character as a number: zero if blank, NaN if it is no digit. */
export function flagValue(byte: number): number {
  if (byte === SPACE) return 0;
  return byte >= ZERO && byte <= ZERO + 9 ? byte - ZERO : Number.NaN;
}

/** The loss-of-lock digit of the observation that starts at `at`. */
export const indicatorAt = (bytes: Uint8Array, at: number): number =>
  at + VALUE_WIDTH < bytes.length ? flagValue(bytes[at + VALUE_WIDTH]) : 0;

/** Whether the line holds only sound observations from `from` on. */
export function holdsObservations(bytes: Uint8Array, from: number): boolean {
  for (let at = from; at < bytes.length; at += FIELD_WIDTH) {
    if (Number.isNaN(thousandthsAt(bytes, at) + indicatorAt(bytes, at))) return false;
  }
  return true;
}
