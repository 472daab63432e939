// Which stations of a dense network a run of the filter reads.
import type { Place } from "../../../gnss/frames.ts";
import { groundDistanceM, SAME_SITE_M, type StatedIdentity } from "../../../observations/station-identity.ts";
import { spreadEvenly } from "../../../observations/thinning.ts";

interface Site {
  readonly place: Place;
  /** All are read, since they may be one station's stream and its files. */
  readonly names: string[];
}

/**
 * The names to read, of those `present`. Stations of the `previous` set stay while they deliver, since a change of station
 * costs its arcs and its bias.
 */
export function chooseStationSet(
  present: ReadonlySet<string>,
  previous: readonly string[],
  claims: readonly StatedIdentity[],
  maxSites: number,
): string[] {
  const names = [...present].sort();
  if (names.length <= maxSites) return names;
  const sites: Site[] = [];
  for (const { name, place } of claims) {
    if (!place || !present.has(name)) continue;
    const site = sites.find((other) => groundDistanceM(other.place, place) <= SAME_SITE_M);
    if (site) site.names.push(name);
    else sites.push({ place, names: [name] });
  }
  const isKept = (site: Site): boolean => site.names.some((name) => previous.includes(name));
  // A set that has to shrink by more than its named monitors is spread anew.
  const canKeep = sites.filter(isKept).length <= 1.1 * maxSites;
  const spread = spreadEvenly(
    sites,
    maxSites,
    ({ place }) => place,
    (site) => canKeep && isKept(site),
  );
  // Stations with no position yet fill the set up.
  const placed = new Set(sites.flatMap((site) => site.names));
  const unplaced = names.filter((name) => !placed.has(name)).slice(0, maxSites - spread.length);
  return [...new Set([...spread.flatMap((site) => site.names), ...unplaced])].sort();
}
