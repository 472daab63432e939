// What there is to fetch at a given time, and when to look again for what was not there.
import { addSeconds, DAY_S, floorTime, formatUtc, type GpsTime, gpsTime } from "../../gnss/time.ts";
import type { ObservationSource, ProductSource, RegionSources } from "./config.ts";
import { fileNameOf, shortName, withStation, withTime } from "./templates.ts";

interface Common {
  /** The same whenever the job is planned, so that it is done once. */
  readonly id: string;
  /** Mirrors, in order. A listing's still have their station placeholders. */
  readonly urls: readonly string[];
  readonly giveUpAt: GpsTime;
}

/** The span that an archive's file covers. */
interface Period {
  readonly start: GpsTime;
  readonly end: GpsTime;
}

export type ListingJob = Common & Period & { readonly kind: "listing"; readonly listing: "html" | "s3" };
/** A survey reads a file only to learn where its station is. */
export type StationJob = Common & Period & { readonly kind: "file" | "survey"; readonly station: string };
export type ProductJob = Common & { readonly kind: "product"; readonly name: string; readonly everyS: number };
export type Job = ListingJob | StationJob | ProductJob;

/** The cron's period. */
export const TICK_S = 300;
/** No archive has a file sooner than this after its last epoch. */
const EARLIEST_S = 120;
/** Short enough that a product which is published late is still of use. */
const ABSENT_PRODUCT_S = 1800;

export function fileJob(
  { id, start, end, giveUpAt }: Common & Period,
  station: string,
  urls: readonly string[],
): StationJob {
  return { kind: "file", id: `${id}/${station}`, station, urls, start, end, giveUpAt };
}

function observationJobs(source: ObservationSource, stations: RegionSources["stations"], now: GpsTime): Job[] {
  const [spanS, lookBackS] = [60 * source.minutes, 3600 * source.lookBackHours];
  const jobs: Job[] = [];
  for (let end = floorTime(addSeconds(now, -EARLIEST_S), spanS); end > now - lookBackS; end = addSeconds(end, -spanS)) {
    const start = addSeconds(end, -spanS);
    const urls = source.urls.map((template) => withTime(template, start));
    const period = { id: `${source.name}/${formatUtc(start)}`, urls, start, end, giveUpAt: addSeconds(end, lookBackS) };
    if (source.listing !== "none") jobs.push({ ...period, kind: "listing", listing: source.listing });
    else if (!("discover" in stations)) {
      const urlsOf = (station: string): string[] => urls.map((template) => withStation(template, station));
      jobs.push(...stations.map((station) => fileJob(period, shortName(station), urlsOf(station))));
    }
  }
  // Oldest first, which spares the filter from running steps twice.
  return jobs.reverse();
}

/** A job for each day, so that even a file that never changes is fetched anew, and its stored copy renewed, daily. */
function productJob({ name, urls: templates, everyMinutes, dayOffset }: ProductSource, now: GpsTime): ProductJob {
  const urls = templates.map((template) => withTime(template, addSeconds(now, dayOffset * DAY_S)));
  const today = floorTime(now, DAY_S);
  return {
    kind: "product",
    id: `${name}/${formatUtc(today)}`,
    name: `${name}/${fileNameOf(urls[0])}`,
    urls,
    everyS: 60 * everyMinutes,
    giveUpAt: addSeconds(today, DAY_S),
  };
}

export function planJobs({ observations, products, stations }: RegionSources, now: GpsTime): Job[] {
  return [
    ...products.map((source) => productJob(source, now)),
    ...observations.flatMap((source) => observationJobs(source, stations, now)),
  ];
}

/** When to look again for a file that is not there: the later it is, the less often. */
export function nextLook(job: Job, now: GpsTime): GpsTime {
  const waitS = job.kind === "product" ? Math.min(job.everyS, ABSENT_PRODUCT_S) : (now - job.end) / 4;
  return gpsTime(now + Math.max(TICK_S, waitS));
}
