// Lists one period of a feed, and makes a job of each file that some region wants.
import { addSeconds, DAY_S, gpsNow } from "../../../gnss/time.ts";
import type { BuilderEnv } from "../env.ts";
import { schedulerOf } from "../env.ts";
import type { ArchiveClient } from "./client.ts";
import type { RegionSources } from "./config.ts";
import { observationFeeds } from "./feeds.ts";
import { fileJob, type ListingJob, type StationJob, TICK_S } from "./jobs.ts";
import { type Listing, listFolder } from "./listings.ts";
import { afterMisses, type Miss, type Outcome } from "./outcome.ts";
import { type Discovered, type DiscoveryRequest, locateId } from "./station-discovery.ts";
import { archiveName, stationsCalled } from "./station-names.ts";
import { listingOf } from "./templates.ts";

/** A file must be this old before a station's lack of it says anything about the station. */
const LOCATE_AGE_S = 3600;
const NOTHING_DISCOVERED: Discovered = { chosen: [], unlocated: [], isFinal: true };

/** The addresses of each station's file, from as many mirrors as it takes until `isEnough`. */
async function listMirrors(
  client: ArchiveClient,
  job: ListingJob,
  isEnough: (listed: readonly string[]) => boolean,
): Promise<{ files: Map<string, string[]>; misses: Miss[] }> {
  const files = new Map<string, string[]>();
  const listings = new Map<string, Listing>();
  for (const { folder, nameIn, fileOf } of job.urls.map(listingOf)) {
    if (!listings.has(folder) && isEnough([...files.keys()])) break;
    const listing = listings.get(folder) ?? (await listFolder(client, folder, job.listing));
    listings.set(folder, listing);
    for (const entry of listing.kind === "listed" ? new Set(listing.entries) : []) {
      const [name, file] = [nameIn(entry), fileOf(entry)];
      if (!name || !file) continue;
      const station = archiveName(name, job.urls[0]);
      files.set(station, [...(files.get(station) ?? []), file.url]);
    }
  }
  // A mirror that was listed, but lacks a file, counts as one on which the file is absent.
  return { files, misses: Array.from(listings.values(), (l): Miss => (l.kind === "listed" ? { kind: "absent" } : l)) };
}

export async function findFiles(
  env: BuilderEnv,
  regions: readonly RegionSources[],
  client: ArchiveClient,
  job: ListingJob,
): Promise<Outcome> {
  const feeds = observationFeeds(regions);
  const readers = feeds.find(({ name }) => name === job.feed)?.readers ?? [];
  const named = readers.flatMap(({ name: region, stations }) =>
    "discover" in stations ? [] : stations.map((name) => ({ region, name })),
  );
  const requests = readers.flatMap((reader): DiscoveryRequest[] => {
    const { name: region, centre, stations } = reader;
    const own = feeds.filter((feed) => feed.readers.includes(reader)).map(({ name }) => name);
    return "discover" in stations ? [{ region, centre, count: stations.discover, feeds: own }] : [];
  });
  const hasAllNamed = (listed: readonly string[]): boolean =>
    named.every(({ name }) => stationsCalled(name, listed).length > 0);
  const { files, misses } = await listMirrors(client, job, (listed) => requests.length === 0 && hasAllNamed(listed));
  const listed = [...files.keys()];
  const { chosen, unlocated, isFinal } =
    requests.length > 0 ? await schedulerOf(env).chooseStations(job.feed, listed, requests) : NOTHING_DISCOVERED;

  const wanted = [
    ...named.flatMap(({ region, name }) => stationsCalled(name, listed).map((station) => ({ region, station }))),
    ...chosen.filter(({ station }) => files.has(station)),
  ];
  const jobFor = (station: string, regions: readonly string[]): StationJob =>
    fileJob(job, station, files.get(station) ?? [], regions);
  const locateJob = (station: string): StationJob => ({
    ...jobFor(station, job.regions),
    kind: "survey",
    id: locateId(station),
    giveUpAt: addSeconds(gpsNow(), DAY_S),
  });
  const found = [
    ...wanted.map(({ region, station }) => jobFor(station, [region])),
    ...(gpsNow() - job.end >= LOCATE_AGE_S ? unlocated.map(locateJob) : []),
  ];
  const isBlank = requests.length > 0 && listed.length === 0;
  if (!isFinal && !isBlank) return { next: addSeconds(gpsNow(), TICK_S), found };
  const isWhole = !isBlank && hasAllNamed(listed) && chosen.every(({ station }) => files.has(station));
  return { ...(isWhole ? { next: "never" } : afterMisses(job, misses)), found };
}
