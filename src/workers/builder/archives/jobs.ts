// What there is to fetch at a given time, and when to look again for what was not there.
import { addSeconds, DAY_S, floorTime, formatUtc, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { ObservationSource, ProductSource, RegionSources } from "./config.ts";
import { type Feed, observationFeeds, productFeeds } from "./feeds.ts";
import { archiveName, countryOf } from "./station-names.ts";
import { fileNameOf, withStation, withTime } from "./templates.ts";

interface Common {
  /** The same whenever the job is planned, so that it is done once. */
  readonly id: string;
  /** Mirrors, in order. A listing's still have their station placeholders. */
  readonly urls: readonly string[];
  readonly giveUpAt: GpsTime;
  /** The regions that asked for it. */
  readonly regions: readonly string[];
}

/** The span that an archive's file covers. */
interface Period {
  readonly start: GpsTime;
  readonly end: GpsTime;
}

export type ListingJob = Common &
  Period & { readonly kind: "listing"; readonly listing: "html" | "s3"; readonly feed: string };
/** The stored kind `survey` reads a file only to locate its station. The station is given by its `archiveName`. */
export type StationJob = Common &
  Period & {
    readonly kind: "file" | "survey";
    readonly station: string;
    /** For a file that no listing has shown: until then, only a sample of the period's files is asked for. */
    readonly sampleUntil?: GpsTime;
    /** Stations are located in this order. */
    readonly rank?: number;
  };
export type ProductJob = Common & {
  readonly kind: "product";
  readonly name: string;
  readonly everyS: number;
  readonly isLive?: boolean;
};
export type Job = ListingJob | StationJob | ProductJob;

/** The cron's period. */
export const TICK_S = 300;
/** No archive has a file sooner than this after its last epoch. */
const EARLIEST_S = 120;
/** Short enough that a product which is published late is still of use. */
const ABSENT_PRODUCT_S = 1800;

/** The lengths that a file may have, in seconds. */
const SPANS_S = [600, 900, 1200, 1800, 3600];

/** It names what the file holds and not where it lies, so that two archives' copies make one job. */
const fileId = (station: string, { start, end }: Period): string =>
  `file/${station}/${formatUtc(start)}/${(end - start) / 60}`;

export function fileJob(
  { start, end, giveUpAt }: Period & Pick<Common, "giveUpAt">,
  station: string,
  urls: readonly string[],
  regions: readonly string[],
): StationJob {
  return { kind: "file", id: fileId(station, { start, end }), station, urls, start, end, giveUpAt, regions };
}

/** The ids of the station's longer files that would hold all of this one. */
export function longerFiles({ station, start, end }: StationJob): string[] {
  return SPANS_S.flatMap((spanS) => {
    const longer = { start: floorTime(start, spanS), end: addSeconds(floorTime(start, spanS), spanS) };
    return spanS > end - start && longer.end >= end ? [fileId(station, longer)] : [];
  });
}

/** For an archive with no listing, where each file is asked for by name. */
function namedFiles(
  { readers, source: { country } }: Feed<ObservationSource>,
  period: Period & Omit<Common, "id" | "regions">,
): Job[] {
  const isLong = period.urls.some((template) => template.includes("{ID}"));
  return readers.flatMap(({ name, stations }) =>
    ("discover" in stations ? [] : stations)
      .filter((station) => !country || countryOf(station) === country)
      .map((station) => {
        const urls = period.urls.map((template) => withStation(template, station));
        return fileJob(period, archiveName(isLong ? station : station.slice(0, 4), urls[0]), urls, [name]);
      }),
  );
}

function observationJobs(feed: Feed<ObservationSource>, now: GpsTime): Job[] {
  const { name, source, readers } = feed;
  const [spanS, lookBackS] = [60 * source.minutes, 3600 * source.lookBackHours];
  const regions = readers.map((region) => region.name);
  const jobs: Job[] = [];
  for (let end = floorTime(addSeconds(now, -EARLIEST_S), spanS); end > now - lookBackS; end = addSeconds(end, -spanS)) {
    const start = addSeconds(end, -spanS);
    const urls = source.urls.map((template) => withTime(template, start));
    const period = { urls, start, end, giveUpAt: addSeconds(end, lookBackS) };
    const id = `${name}/${formatUtc(start)}`;
    if (source.listing === "none") jobs.push(...namedFiles(feed, period));
    else jobs.push({ ...period, kind: "listing", id, listing: source.listing, feed: name, regions });
  }
  return jobs;
}

/** A job for each day, so that even a file that never changes is fetched anew, and its stored copy renewed, daily. */
function productJob({ name, source, readers }: Feed<ProductSource>, now: GpsTime): ProductJob {
  const { urls: templates, everyMinutes, dayOffset, live } = source;
  const urls = templates.map((template) => withTime(template, addSeconds(now, dayOffset * DAY_S)));
  const today = floorTime(now, DAY_S);
  return {
    kind: "product",
    id: `${name}/${formatUtc(today)}`,
    name: `${name}/${fileNameOf(urls[0])}`,
    urls,
    everyS: 60 * everyMinutes,
    ...(live && { isLive: true }),
    giveUpAt: addSeconds(today, DAY_S),
    regions: readers.map((region) => region.name),
  };
}

/** The jobs of one region or of several. */
export function planJobs(sources: RegionSources | readonly RegionSources[], now: GpsTime): Job[] {
  const regions = [sources].flat();
  return [
    ...productFeeds(regions).map((feed) => productJob(feed, now)),
    ...observationFeeds(regions).flatMap((feed) => observationJobs(feed, now)),
  ];
}

/** When to look again for a file that is not there: the later it is, the less often. */
export function nextPoll(job: Job, now: GpsTime): GpsTime {
  const waitS = job.kind === "product" ? Math.min(job.everyS, ABSENT_PRODUCT_S) : (now - job.end) / 4;
  return gpsTime(now + Math.max(TICK_S, waitS));
}
