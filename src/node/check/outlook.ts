// What age of data a configuration will give, and what would improve it. `check` and `npm run deploy` end with this.

import { groupBy } from "../../gnss/statistics.ts";
import { casterOf, type Login, loginNames, parseSource } from "../../ntrip/sources.ts";
import { groundDistanceM } from "../../observations/station-identity.ts";
import type { Config, RegionSources } from "../../workers/builder/archives/config.ts";
import { expectedDataAge } from "../../workers/builder/archives/data-age.ts";
import { OPEN_CASTERS } from "../../workers/builder/archives/presets-streams.ts";
import { isOn, quotaOf } from "../../workers/builder/streams/config.ts";

/** The stations that a region's answers rest on lie within about this distance of its centre. */
const REACH_M = 3_000_000;
const PRODUCT_NAMES = { ssr: "SSR corrections", ephemerides: "live ephemerides", map: "the real-time global map" };

/**
 * How many stations will stream to each region; null where no limit is known. A caster's quota goes to products and
 * named streams first, and then to stations around the focus, which serve the regions that it lies in.
 */
function streamCounts({ regions, focus }: Config, logins: ReadonlyMap<string, Login>): Map<string, number | null> {
  const uses = regions.flatMap((region) =>
    region.streams
      .filter((entry) => isOn(entry, logins))
      .map((entry) => ({ region, entry, source: parseSource(entry.url) })),
  );
  const counts = new Map<string, number | null>(regions.map(({ name }) => [name, 0]));
  const add = (name: string, count: number | null): void => {
    const before = counts.get(name) ?? null;
    counts.set(name, before === null || count === null ? null : before + count);
  };
  const awayM = ({ centre }: RegionSources): number => groundDistanceM(centre, focus);
  for (const own of groupBy(uses, ({ source }) => casterOf(source)).values()) {
    const quota = quotaOf(
      own[0].source,
      own.map(({ entry }) => entry),
    );
    const named = own.filter(({ source }) => source.station !== null);
    const stations = named.filter(({ entry }) => entry.carries === "observations");
    const distinct = (list: typeof own): number => new Set(list.map(({ source }) => source.mount)).size;
    for (const { region } of stations.slice(0, Math.max(0, quota - distinct(named) + distinct(stations))))
      add(region.name, 1);
    const left = Math.max(0, quota - distinct(named));
    const whole = own.filter(({ source }) => source.station === null).sort((a, b) => awayM(a.region) - awayM(b.region));
    const isEnough = whole.reduce((sum, { entry }) => sum + entry.stations, 0) <= left;
    for (const [index, { region, entry }] of whole.entries()) {
      if (isEnough) add(region.name, Number.isFinite(quota) ? entry.stations : null);
      else if (index === 0 || awayM(region) <= REACH_M) add(region.name, Math.min(left, entry.stations));
    }
  }
  return counts;
}

function loginAdvice({ regions }: Config, logins: ReadonlyMap<string, Login>): string[] {
  const gains = new Map<string, Set<string>>();
  for (const { name, streams } of regions) {
    for (const { url, carries } of streams.filter((each) => !isOn(each, logins))) {
      const { host } = parseSource(url);
      gains.set(host, (gains.get(host) ?? new Set()).add(carries === "observations" ? name : PRODUCT_NAMES[carries]));
    }
  }
  return [...gains].map(([host, served]) => {
    const { user, password } = loginNames(host);
    const what =
      regions.length > 1 && regions.every(({ name }) => served.has(name)) ? "every region" : [...served].join(", ");
    return `  For ${what}: set ${user} and ${password} to your login at ${host}.`;
  });
}

export function outlook(config: Config, logins: ReadonlyMap<string, Login>): string {
  const { regions } = config;
  const width = Math.max(...regions.map(({ name }) => name.length));
  const counts = streamCounts(config, logins);
  const onFiles = regions.filter(({ name }) => counts.get(name) === 0);
  const open = Object.entries(OPEN_CASTERS).flatMap(([name, caster]) => {
    const serves = (region: RegionSources): boolean =>
      region.name === (caster.onlyIn ?? region.name) && !region.streams.some((own) => own.name === name);
    return !("carries" in caster) && onFiles.some(serves) ? [name] : [];
  });
  const isLimited = regions.some(
    ({ name, streams }) =>
      counts.get(name) !== null &&
      streams.some((entry) => isOn(entry, logins) && parseSource(entry.url).station === null),
  );
  const { latDeg, lonDeg } = config.focus;
  const advice = [
    ...loginAdvice(config, logins),
    ...(open.length > 0
      ? [
          `  With no registration: add "openCasters": ["${open[0]}"] to the configuration (there are ${open.join(", ")}).`,
        ]
      : []),
  ];
  const lead =
    onFiles.length > 0
      ? "Streams make the error two to three times smaller than hour-old files do:"
      : "More can be turned on:";
  return [
    "The data behind the answers will be:",
    ...regions.map(
      (region) => `  ${region.name.padEnd(width)}  ${expectedDataAge(region, counts.get(region.name) ?? null).text}`,
    ),
    ...(isLimited
      ? [`A caster that allows few connections gives them to the stations around the focus, ${latDeg},${lonDeg}.`]
      : []),
    ...(advice.length > 0 ? [lead, ...advice] : []),
  ].join("\n");
}
