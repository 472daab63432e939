// Which of a day's stations to read for a place. Listings give no places, so each header is read once and kept.
import { SlantwiseError } from "../../errors.ts";
import { readObservations } from "../../formats/observations.ts";
import { openFile } from "../../formats/open.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { distanceM, type Ecef, geodeticToEcef, type Place, placeOf } from "../../gnss/frames.ts";
import { groupBy } from "../../gnss/statistics.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { spreadEvenly } from "../../observations/thinning.ts";
import { ArchiveClient } from "../../workers/builder/archives/client.ts";
import { listFolder } from "../../workers/builder/archives/listings.ts";
import { archiveName } from "../../workers/builder/archives/station-names.ts";
import { fileNameOf, listingOf, withTime } from "../../workers/builder/archives/templates.ts";
import { mapLimited } from "../../workers/builder/concurrency.ts";
import type { ArchiveCache } from "./archive-cache.ts";
import type { DailyObservations } from "./daily-archives.ts";

export interface DailyStation {
  /** Its first four characters. */
  readonly name: string;
  readonly place: Place;
  readonly distanceKm: number;
  readonly urls: readonly string[];
}

interface ListedStation {
  readonly key: string;
  readonly urls: readonly string[];
}

export const DOWNLOADS_AT_ONCE = 4;
/** Farther stations fall outside a region centred on the place. */
const REACH_KM = 4400;
/** Nearer stations see much the same ionosphere as the place. */
const NEAR_KM = 1500;
/** Two names within this distance are one site. */
const SAME_SITE_KM = 1;
const NEAREST_KEPT = 3;
/** Enough for the whole IGS, and a fair sample of a national network. */
const MAX_HEADERS_PER_ARCHIVE = 550;
const PLACES_KEY = "station places";

const pointOf = ({ latDeg, lonDeg }: Place): Ecef =>
  geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM: 0 });
const chordKm = (a: Place, b: Place): number => distanceM(pointOf(a), pointOf(b)) / 1000;

export class StationFinder {
  private readonly places: Map<string, Place | null>;
  private readonly client: ArchiveClient;

  constructor(
    private readonly cache: ArchiveCache,
    private readonly onProgress: (share: number, detail: string) => void,
  ) {
    this.places = new Map(cache.recall<[string, Place | null][]>(PLACES_KEY));
    this.client = new ArchiveClient(new Map(), cache.timeoutS);
  }

  /** The stations within reach, nearest first. Later archives are read only while few are near. */
  async around(
    near: Place,
    day: GpsTime,
    archives: readonly DailyObservations[],
    count: number,
  ): Promise<DailyStation[]> {
    const found: DailyStation[] = [];
    for (const archive of archives) {
      if (found.filter(({ distanceKm }) => distanceKm < NEAR_KM).length >= 2 * count) break;
      if (archive.centre && chordKm(archive.centre, near) > REACH_KM) continue;
      const listed = await this.list(archive, day);
      await this.locate(listed, archive.name);
      for (const { key, urls } of listed) {
        const place = this.places.get(key);
        if (!place || chordKm(place, near) > REACH_KM) continue;
        const name = key.slice(0, 4);
        const at = found.findIndex((other) => other.name === name && chordKm(other.place, place) < SAME_SITE_KM);
        if (at >= 0) found[at] = { ...found[at], urls: [...found[at].urls, ...urls] };
        else found.push({ name, place, distanceKm: chordKm(place, near), urls });
      }
    }
    return found.sort((a, b) => a.distanceKm - b.distanceKm);
  }

  private async list({ urls, listing }: DailyObservations, day: GpsTime): Promise<ListedStation[]> {
    const templates = urls.map((url) => listingOf(withTime(url, day)));
    const files: { key: string; url: string }[] = [];
    for (const [folder, inFolder] of groupBy(templates, ({ folder }) => folder)) {
      const reply = await listFolder(this.client, folder, listing);
      if (reply.kind === "listed") this.cache.keep(folder, reply.entries);
      else if (reply.kind === "failed") this.cache.fail(`no listing from ${reply.failure}`);
      else if (reply.kind === "paused") this.cache.fail(`${new URL(folder).host} asks for fewer requests`);
      const entries = this.cache.recall<string[]>(folder) ?? [];
      for (const [template, entry] of inFolder.flatMap((each) => entries.map((entry) => [each, entry] as const))) {
        const [name, file] = [template.nameIn(entry), template.fileOf(entry)];
        if (name && file) files.push({ key: archiveName(name, folder), url: file.url });
      }
    }
    return Array.from(
      groupBy(files, ({ key }) => key),
      ([key, own]) => ({ key, urls: [...new Set(own.map(({ url }) => url))] }),
    );
  }

  private async locate(listed: readonly ListedStation[], archive: string): Promise<void> {
    const stride = Math.ceil(listed.length / MAX_HEADERS_PER_ARCHIVE);
    const known = listed.filter(({ key }) => this.places.has(key)).length;
    const unknown = listed.filter(({ key }, at) => !this.places.has(key) && at % stride === 0);
    if (stride > 1 && known >= listed.length / stride) return;
    let done = 0;
    await mapLimited(unknown, DOWNLOADS_AT_ONCE, async ({ key, urls }) => {
      for (const url of urls) {
        const place = await this.placeIn(url);
        if (place === undefined) continue;
        this.cache.keep(PLACES_KEY, [...this.places.set(key, place)]);
        break;
      }
      this.onProgress(++done / unknown.length, `${done} of ${unknown.length} new stations at ${archive}`);
    });
  }

  /** Reads a file as far as its first epoch. Null if its header has no position, and undefined if it cannot be read. */
  private async placeIn(url: string): Promise<Place | null | undefined> {
    const reply = await this.client.get(url);
    if (reply.kind === "failed") this.cache.fail(reply.failure);
    if (reply.kind !== "download") return undefined;
    try {
      for await (const [{ station }] of readObservations(await openFile(reply, () => {}), () => {})) {
        return station.positionM && placeOf(station.positionM);
      }
    } catch (error) {
      if (!(error instanceof SlantwiseError)) throw error;
      if (!reply.failure) this.cache.warn(`${fileNameOf(url)} is left out: ${error.reason}`);
    }
    if (reply.failure) this.cache.fail(reply.failure);
    return undefined;
  }
}

/** The nearest few, and others spread around them. `stations` are nearest first. */
export function chooseStations(stations: readonly DailyStation[], count: number): DailyStation[] {
  const pool = stations.filter(({ distanceKm }, at) => distanceKm < NEAR_KM || at < 1.5 * count);
  return spreadEvenly(
    pool,
    count,
    ({ place }) => place,
    (station) => pool.indexOf(station) < NEAREST_KEPT,
  );
}

/** Whether a station is the receiver itself, whose own errors would go into its corrections. */
export const isReceiver = ({ name, distanceKm }: DailyStation, markerName: string): boolean =>
  distanceKm < SAME_SITE_KM && name === markerName.slice(0, 4).toUpperCase();
