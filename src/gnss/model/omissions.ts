import type { SatelliteId } from "../satellites.ts";

/** A list longer than this is most of a constellation, so it is given as a count. */
const MAX_NAMED = 8;

/** The corrections that a solution could not apply, each listed once. */
export class Omissions {
  private readonly satellitesByText = new Map<string, Set<SatelliteId>>();

  add(text: string, id?: SatelliteId): void {
    const ids = this.satellitesByText.get(text) ?? new Set();
    this.satellitesByText.set(text, id ? ids.add(id) : ids);
  }

  list(): string[] {
    return [...this.satellitesByText].map(([text, ids]) => {
      if (ids.size === 0) return text;
      return `${text} (${ids.size > MAX_NAMED ? `${ids.size} satellites` : [...ids].sort().join(", ")})`;
    });
  }
}
