import type { Meter } from "../meter.ts";

/** A string, with the colon that makes it a name, or a mark of structure. */
const TOKEN = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}[\],]/g;
const STEP_TOKENS = 2000;
const STEP_MS = 0.25;
const MAX_SHOWN = 80;

/** An open object, with its names so far, or an open list. */
interface Level {
  readonly names: Set<string> | null;
  at: string | number;
}

/**
 * The first name that an object in valid JSON has twice, as a path such as `queries[2].lat`. JSON.parse keeps the
 * last value silently.
 */
export async function repeatedName(json: string, meter: Meter): Promise<string | null> {
  const levels: Level[] = [];
  let tokens = 0;
  for (const [token, text, colon] of json.matchAll(TOKEN)) {
    const level = levels[levels.length - 1];
    if (colon) {
      level.at = text.includes("\\") ? (JSON.parse(text) as string) : text.slice(1, -1);
      if (level.names?.has(level.at)) {
        const path = levels.map(({ names, at }) => (names ? `.${at}` : `[${at}]`));
        return path.join("").slice(1, MAX_SHOWN) || "body";
      }
      level.names?.add(level.at);
    } else if (token === "{" || token === "[") levels.push({ names: token === "{" ? new Set() : null, at: 0 });
    else if (token === "}" || token === "]") levels.pop();
    else if (token === "," && typeof level.at === "number") level.at++;
    if (++tokens % STEP_TOKENS === 0) await meter.work(STEP_MS);
  }
  return null;
}
