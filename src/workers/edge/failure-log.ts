// The edge's log, which must never show where a caller is, or a key.
import { type LogFields, log, messageOf } from "../shared/log.ts";

const MOST_HELD = 50;
const MOST_CHARACTERS = 300;
/** URLs and query strings, quoted input, and numbers that could be a coordinate or an address. */
const REVEALING = /\w+:\/\/\S+|\?\S*=\S*|"[^"]*"?|'[^']*'|-?\d+(?:\.\d+)+(?:e[-+]?\d+)?|\d{5,}/g;

/** By their text, so that a failure that repeats is one line. Null while lines are written at once. */
let held: Map<string, { event: string; fields: LogFields; count: number }> | null = null;

/**
 * Workers Logs files each line with the URL of the request that was running, which may hold a position and a key.
 * So lines can be held back, for `releaseFailures`.
 */
export function holdFailures(isHolding: boolean): void {
  held = isHolding ? (held ?? new Map()) : null;
}

/** Logs an error without the values in its message. `more` must hold nothing from the request. */
export function logFailure(event: string, error: unknown, more: LogFields = {}): void {
  const fields = { ...more, message: messageOf(error).slice(0, MOST_CHARACTERS).replace(REVEALING, "…") };
  if (!held) {
    log("error", event, fields);
    return;
  }
  const key = JSON.stringify([event, fields]);
  const line = held.get(key);
  if (line) line.count++;
  else if (held.size < MOST_HELD) held.set(key, { event, fields, count: 1 });
}

/** Where an error was thrown. The first lines of its stack repeat the message, and are left out. */
export function framesOf({ stack = "", message }: Error): string {
  return stack.slice(stack.indexOf(message) + message.length).replace(/^.*\n/, "");
}

/** Writes the lines held, if this request is one that they can be filed with. `path` is that of its route. */
export function releaseFailures(request: Request, path: string): void {
  if (!held?.size) return;
  const { url, method, headers } = request;
  if (method === "POST" || url !== new URL(path, url).href || headers.has("ntrip-gga")) return;
  for (const { event, fields, count } of held.values()) log("error", event, { ...fields, count });
  held.clear();
}
