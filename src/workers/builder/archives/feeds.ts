// Regions that name the same addresses share one feed, which is read once for all of them.
import { groupBy } from "../../../gnss/statistics.ts";
import type { ObservationSource, ProductSource, RegionSources } from "./config.ts";
import type { DiscoveryRequest } from "./station-discovery.ts";

export interface Feed<Source> {
  /** The source's name, with its region's where another region gives that name to other addresses. */
  readonly name: string;
  readonly source: Source;
  readonly readers: readonly RegionSources[];
}

/** Where sources of one identity differ, the one of the greatest `demand` serves them all. */
function feedsOf<Source extends { readonly name: string }>(
  regions: readonly RegionSources[],
  sourcesOf: (region: RegionSources) => readonly Source[],
  identityOf: (source: Source) => unknown,
  demandOf: (source: Source) => number,
): Feed<Source>[] {
  const uses = regions.flatMap((region) => sourcesOf(region).map((source) => ({ region, source })));
  const feeds: Feed<Source>[] = [];
  for (const alike of groupBy(uses, ({ source }) => JSON.stringify(identityOf(source))).values()) {
    const [{ region, source }] = alike;
    feeds.push({
      name: feeds.some(({ name }) => name === source.name) ? `${source.name}@${region.name}` : source.name,
      source: alike.map((use) => use.source).reduce((a, b) => (demandOf(b) > demandOf(a) ? b : a)),
      readers: [...new Set(alike.map((use) => use.region))],
    });
  }
  return feeds;
}

export const observationFeeds = (regions: readonly RegionSources[]): Feed<ObservationSource>[] =>
  feedsOf(
    regions,
    ({ observations }) => observations,
    ({ urls, minutes, listing, country }) => [urls, minutes, listing, country],
    ({ lookBackHours }) => lookBackHours,
  );

export const productFeeds = (regions: readonly RegionSources[]): Feed<ProductSource>[] =>
  feedsOf(
    regions,
    ({ products }) => products,
    ({ urls, dayOffset }) => [urls, dayOffset],
    ({ everyMinutes }) => -everyMinutes,
  );

/** One for each region that discovers its stations. */
export function discoveryRequests(regions: readonly RegionSources[]): DiscoveryRequest[] {
  const all = observationFeeds(regions);
  return regions.flatMap((reader) => {
    const { name: region, centre, stations } = reader;
    if (!("discover" in stations)) return [];
    const own = all.filter(({ readers }) => readers.includes(reader));
    const frequentFeeds = own.filter(({ source }) => source.minutes < 60).map(({ name }) => name);
    return [{ region, centre, count: stations.discover, feeds: own.map(({ name }) => name), frequentFeeds }];
  });
}
