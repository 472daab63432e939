// Lists one period of a feed, and makes a job of each file that some region wants.
import { groupBy } from "../../../gnss/statistics.ts";
import { addSeconds, DAY_S, gpsNow } from "../../../gnss/time.ts";
import type { BuilderEnv } from "../env.ts";
import { schedulerOf } from "../env.ts";
import type { ArchiveClient } from "./client.ts";
import type { RegionSources } from "./config.ts";
import { discoveryRequests, observationFeeds } from "./feeds.ts";
import { fileJob, type ListingJob, nextPoll, type StationJob, TICK_S } from "./jobs.ts";
import { type Listing, listFolder } from "./listings.ts";
import { afterMisses, type Miss, type Outcome } from "./outcome.ts";
import { type Discovered, locateId } from "./station-discovery.ts";
import { archiveName, countryOf, stationsCalled } from "./station-names.ts";
import { listingOf } from "./templates.ts";

/** A file that no listing has shown must be this old before a station's lack of it says anything about the station. */
const LOCATE_AGE_S = 3600;
const NOTHING_DISCOVERED: Discovered = { chosen: [], unlocated: [], isComplete: true };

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

/** One station of each country comes first, so that every region soon has some. */
function locateJobs(stations: readonly string[], jobOf: (station: string) => StationJob): StationJob[] {
  const giveUpAt = addSeconds(gpsNow(), DAY_S);
  return [...groupBy(stations, countryOf).values()].flatMap((group) =>
    group.map(
      (station, rank): StationJob => ({ ...jobOf(station), kind: "survey", id: locateId(station), giveUpAt, rank }),
    ),
  );
}

export async function findFiles(
  env: BuilderEnv,
  regions: readonly RegionSources[],
  client: ArchiveClient,
  job: ListingJob,
): Promise<Outcome> {
  const feed = observationFeeds(regions).find(({ name }) => name === job.feed);
  if (!feed) return { next: "never" };
  const named = feed.readers.flatMap(({ name: region, stations }) =>
    "discover" in stations ? [] : stations.map((name) => ({ region, name })),
  );
  const requests = discoveryRequests(regions).filter(({ feeds }) => feeds.includes(job.feed));
  const hasAllNamed = (listed: readonly string[]): boolean =>
    named.every(({ name }) => stationsCalled(name, listed).length > 0);
  const { files, misses } = await listMirrors(client, job, (listed) => requests.length === 0 && hasAllNamed(listed));
  const listed = [...files.keys()];
  const { chosen, unlocated, isComplete } =
    requests.length > 0 ? await schedulerOf(env).chooseStations(job.feed, listed, requests) : NOTHING_DISCOVERED;

  const wanted = [
    ...named.flatMap(({ region, name }) => stationsCalled(name, listed).map((station) => ({ region, station }))),
    ...chosen.filter(({ station }) => files.has(station)),
  ];
  const jobFor = (station: string, askers: readonly string[]): StationJob =>
    fileJob(job, station, files.get(station) ?? [], askers);
  const isUnseen = job.urls.some((url) => listingOf(url).hasSubfolders);
  const sampleUntil = addSeconds(job.end, 60 * feed.source.delayMinutes + TICK_S / 2);
  const canLocate = !isUnseen || gpsNow() >= Math.max(sampleUntil, job.end + LOCATE_AGE_S);
  const found = [
    ...wanted.map(({ region, station }) => ({ ...jobFor(station, [region]), ...(isUnseen && { sampleUntil }) })),
    ...locateJobs(canLocate ? unlocated : [], (station) => jobFor(station, job.regions)),
  ];
  const isBlank = requests.length > 0 && listed.length === 0;
  if (!isBlank && (!isComplete || unlocated.length > 0)) {
    return { next: nextPoll(job, gpsNow()), found, awaitsDiscovery: !isComplete || canLocate };
  }
  const isWhole = !isBlank && hasAllNamed(listed) && chosen.every(({ station }) => files.has(station));
  return { ...(isWhole ? { next: "never" } : afterMisses(job, misses)), found };
}
