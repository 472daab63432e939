// What can be told of a station from a file's name alone, before the file has said where it is.
import { groupBy } from "../../../gnss/statistics.ts";
import { shortName } from "./templates.ts";

const LONG_NAME = /^\w{9}$/;

export const countryOf = (name: string): string | null => (LONG_NAME.test(name) ? name.slice(6).toUpperCase() : null);

/** A nine-character name means one station in every archive. Four characters do so only within the archive at `url`. */
export function archiveName(name: string, url: string): string {
  return LONG_NAME.test(name) ? name.toUpperCase() : `${shortName(name)}@${new URL(url).host}`;
}

/** Whether an archive's station may be the one that a configuration calls `name`. */
export function isCalled(station: string, name: string): boolean {
  if (shortName(station) !== shortName(name)) return false;
  const [ours, theirs] = [countryOf(name), countryOf(station)];
  return ours === null || theirs === null || ours === theirs;
}

/** The listed stations that a configuration's name stands for: that very one, or else one of each country it fits. */
export function stationsCalled(name: string, listed: readonly string[]): string[] {
  if (listed.includes(name.toUpperCase())) return [name.toUpperCase()];
  const fitting = listed.filter((station) => isCalled(station, name)).sort();
  const long = fitting.filter((station) => LONG_NAME.test(station));
  return Array.from(groupBy(long.length > 0 ? long : fitting, countryOf).values(), ([first]) => first);
}
