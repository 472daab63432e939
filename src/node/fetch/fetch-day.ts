// Gathers in a folder what a replay of one past day needs.
import { copyFileSync, existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import type { Place } from "../../gnss/frames.ts";
import { addSeconds, DAY_S, formatUtc, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { mirrored } from "../../workers/builder/archives/config.ts";
import { withTime } from "../../workers/builder/archives/templates.ts";
import { mapLimited } from "../../workers/builder/concurrency.ts";
import { cacheFolder } from "../default-paths.ts";
import { readConfigFile } from "../serve/config-file.ts";
import { Progress } from "../serve/progress.ts";
import { ArchiveCache, type CachedFile, damageIn } from "./archive-cache.ts";
import { DAILY_OBSERVATIONS, DAILY_PRODUCTS } from "./daily-archives.ts";
import { chooseStations, type DailyStation, DOWNLOADS_AT_ONCE, isReceiver, StationFinder } from "./daily-stations.ts";

export interface FetchOptions {
  /** The configuration's path, for its `daily` and `mirrors`. */
  readonly config?: string;
  readonly cache?: string;
  readonly stations?: number;
  /** The marker name of the receiver that is to be corrected. It is not used as a station. */
  readonly receiver?: string;
}

export interface FetchedDay {
  readonly near: Place;
  readonly observations: readonly string[];
  /** Paths by the product's name. */
  readonly products: ReadonlyMap<string, string>;
}

/** Finds the place once the products are there. */
type Locator = (productPaths: readonly string[]) => Promise<Place>;

const DEFAULT_STATIONS = 12;
/** A running solution says nothing of a day that is older than this. */
const RUNNING_SOLUTION_S = 60 * DAY_S;

export const dateOf = (day: GpsTime): string => formatUtc(addSeconds(day, DAY_S / 2)).slice(0, 10);

/** A sound file that is in the folder already stays as it is. */
async function copyInto(folder: string, { path, name }: CachedFile): Promise<string> {
  const [target, draft] = [join(folder, name), join(folder, `.${name}.part`)];
  if (existsSync(target) && (await damageIn(target).catch(() => "unreadable")) === null) return target;
  mkdirSync(folder, { recursive: true });
  copyFileSync(path, draft);
  renameSync(draft, target);
  return target;
}

function exitInterrupted(signal: NodeJS.Signals): never {
  console.error("\nslantwise: interrupted. What came is kept: run the same command again to resume");
  process.exit(signal === "SIGINT" ? 130 : 143);
}

/** One run's downloads, with a progress bar for each stage and each warning once. */
class DayFetcher {
  readonly cache: ArchiveCache;
  private progress: Progress | null = null;
  private readonly warned = new Set<string>();

  constructor(folder: string, timeoutS: number) {
    this.cache = new ArchiveCache(folder, timeoutS, (text) => this.warn(text));
  }

  warn(text: string): void {
    if (this.warned.has(text)) return;
    this.warned.add(text);
    const print = (): void => console.error(`warning: ${printable(text)}`);
    if (this.progress) this.progress.interrupt(print);
    else print();
  }

  async stage<Result>(label: string, work: (update: Progress["update"]) => Promise<Result>): Promise<Result> {
    process.once("SIGINT", exitInterrupted).once("SIGTERM", exitInterrupted);
    try {
      return await work((share, detail) => {
        this.progress ??= new Progress(label);
        this.progress.update(share, detail);
      });
    } finally {
      process.off("SIGINT", exitInterrupted).off("SIGTERM", exitInterrupted);
      this.progress?.stop();
      this.progress = null;
    }
  }

  files(label: string, alternatives: readonly (readonly string[])[]): Promise<(CachedFile | null)[]> {
    let done = 0;
    return this.stage(label, (update) => {
      update(0, "");
      return mapLimited(alternatives, DOWNLOADS_AT_ONCE, async (urls) => {
        const file = await this.cache.firstOf(urls);
        update(++done / alternatives.length, `${done} of ${alternatives.length} files`);
        return file;
      });
    });
  }

  /** A station whose file cannot be had is replaced by the next nearest. */
  async stationFiles(stations: readonly DailyStation[], count: number): Promise<CachedFile[]> {
    const chosen = chooseStations(stations, count);
    const queue = [...chosen, ...stations.filter((station) => !chosen.includes(station)).slice(0, count)];
    const files: CachedFile[] = [];
    const lacking = (): number => count - files.filter(({ isDamaged }) => !isDamaged).length;
    while (queue.length > 0 && lacking() > 0) {
      const urls = queue.splice(0, lacking()).map(({ urls }) => urls);
      files.push(...(await this.files("stations", urls)).filter((file) => file !== null));
    }
    return files;
  }
}

/**
 * Downloads the observations of stations around `place`, and the products, for the GPS day that starts at `day`.
 * Throws if there is no station or no orbit. Whatever came stays in the cache, and a second call goes on from there.
 */
export async function fetchDay(
  day: GpsTime,
  place: Place | Locator,
  folder: string,
  options: FetchOptions = {},
): Promise<FetchedDay> {
  const { stations: count = DEFAULT_STATIONS, receiver = "" } = options;
  const date = dateOf(day);
  if (addSeconds(day, DAY_S) > gpsNow()) {
    throw new SlantwiseError("missing-data", `${date} has not ended, and daily files come some hours after the day`);
  }
  const { input, config } = readConfigFile(options.config);
  const withMirrors = (urls: readonly string[]): string[] => mirrored(urls, input.mirrors ?? {});
  const fetcher = new DayFetcher(join(options.cache ?? cacheFolder(), "archives"), config.timeoutSeconds);
  const missing = (what: string): SlantwiseError =>
    fetcher.cache.hasFailed
      ? new SlantwiseError(
          "unavailable",
          `no ${what} could be downloaded for ${date}: run the same command again to resume`,
        )
      : new SlantwiseError("missing-data", `the archives have no ${what} for ${date}`);

  const sources = config.daily?.products ?? DAILY_PRODUCTS;
  const isOfThatDay = (url: string): boolean => url.includes("{") || gpsNow() - day < RUNNING_SOLUTION_S;
  const urlsOf = ({ urls }: (typeof sources)[number]): string[] =>
    withMirrors(config.daily?.products ? urls : urls.filter(isOfThatDay)).map((url) => withTime(url, day));
  const productFiles = await fetcher.files("products", sources.map(urlsOf));
  const products = new Map<string, string>();
  for (const [at, file] of productFiles.entries())
    if (file) products.set(sources[at].name, await copyInto(folder, file));
  const hasOrbits = config.daily?.products ? products.size > 0 : products.has("broadcast") || products.has("orbits");
  if (!hasOrbits) throw missing("broadcast file or orbits");
  const absent = sources.flatMap(({ name }) => (products.has(name) ? [] : name));
  if (absent.length > 0) fetcher.warn(`${date} goes without: ${absent.join(", ")}`);

  const near = typeof place === "function" ? await place([...products.values()]) : place;
  const archives = (config.daily?.observations ?? DAILY_OBSERVATIONS).map((each) => ({
    ...each,
    urls: withMirrors(each.urls),
  }));
  const around = await fetcher.stage("headers", (update) =>
    new StationFinder(fetcher.cache, update).around(near, day, archives, count),
  );
  const files = await fetcher.stationFiles(
    around.filter((station) => !isReceiver(station, receiver)),
    count,
  );
  if (files.length === 0) throw missing(`station within reach of ${near.latDeg.toFixed(1)},${near.lonDeg.toFixed(1)}`);
  const observations: string[] = [];
  for (const file of files) observations.push(await copyInto(folder, file));
  if (fetcher.cache.hasFailed) fetcher.warn("some downloads failed: run the same command again to resume them");
  return { near, observations, products };
}
