// Tries one address of an archive as the builder would use it.
import type { Problem } from "../../formats/io/source.ts";
import { openFile } from "../../formats/open.ts";
import { readProducts } from "../../formats/products.ts";
import { placeOf } from "../../gnss/frames.ts";
import { addSeconds, DAY_S, floorTime, formatUtc, type GpsTime } from "../../gnss/time.ts";
import type { ObservationBatch } from "../../observations/batch.ts";
import { reduceFile } from "../../observations/reduce.ts";
import type { Download } from "../../workers/builder/archives/client.ts";
import type { ObservationSource, ProductSource } from "../../workers/builder/archives/config.ts";
import { listFolder } from "../../workers/builder/archives/listings.ts";
import { listingOf, withStation, withTime } from "../../workers/builder/archives/templates.ts";
import { coverageOf } from "../../workers/builder/intake/products.ts";
import { describeMiss, type Finding, findingOf, newClient, withDownload, wrong } from "./finding.ts";

export interface Trial {
  readonly now: GpsTime;
  readonly timeoutS: number;
}

/** The file that is tried ended at least this long ago, so that one which is merely late is there. */
const SETTLED_S = 3600;
/** One station may be down, or have one frequency, in an archive that is sound. */
const STATIONS_TRIED = 3;
const STALE_PRODUCT_S = 2 * DAY_S;

const damageNote = ([first, ...others]: readonly Problem[]): string =>
  first ? `; but it is damaged (${first.reason}${others.length > 0 ? `, and ${others.length} more` : ""})` : "";

async function describeObservations(file: Download, start: GpsTime, end: GpsTime): Promise<string> {
  const problems: Problem[] = [];
  const batches: ObservationBatch[] = [];
  for await (const batch of reduceFile(file, (problem) => problems.push(problem))) batches.push(batch);
  const epochs = batches.flatMap((batch) => batch.epochs).filter(({ samples }) => samples.length > 0);
  if (epochs.length === 0) throw wrong(`${file.name} has no code and phase on two frequencies, which imaging needs`);
  if (!epochs.some(({ time }) => time >= start && time <= end)) {
    throw wrong(`${file.name} starts at ${formatUtc(epochs[0].time)}, not ${formatUtc(start)}: check the placeholders`);
  }
  const satellites = new Set(epochs.flatMap(({ samples }) => samples.map(({ id }) => id)));
  const place = batches[0].positionM && placeOf(batches[0].positionM);
  const where = place ? ` at ${place.latDeg.toFixed(1)},${place.lonDeg.toFixed(1)}` : "";
  return `read ${file.name}: ${satellites.size} satellites on two frequencies${where}${damageNote(problems)}`;
}

/** The files that a listing has of the wanted stations, and a few words on it. */
async function listedFiles(
  template: string,
  style: "html" | "s3",
  wanted: readonly string[] | null,
  timeoutS: number,
): Promise<{ urls: string[]; summary: string }> {
  const { folder, fileOf } = listingOf(template);
  const listing = await listFolder(newClient(timeoutS), folder, style);
  if (listing.kind !== "listed") throw wrong(describeMiss(listing, `folder ${new URL(folder).pathname}`));
  const entries = [...new Set(listing.entries)].filter((entry) => /\w/.test(entry));
  const files = entries.flatMap((entry) => fileOf(entry) ?? []);
  if (entries.length === 0) throw wrong(`${folder} lists nothing: the address may have changed`);
  if (files.length === 0) throw wrong(`no name in ${folder} fits the address; one of them is ${entries.at(-1)}`);
  const site = (name: string): string => name.slice(0, 4).toUpperCase();
  const usable = files.filter(({ station }) => wanted?.some((name) => site(name) === site(station)) ?? true);
  const count = (list: typeof files): number => new Set(list.map(({ station }) => station)).size;
  if (usable.length === 0) throw wrong(`it lists ${count(files)} stations, but none of the configured ones`);
  const summary = wanted
    ? `lists ${count(usable)} of the ${wanted.length} configured stations`
    : `lists ${count(files)} stations`;
  return { urls: usable.map(({ url }) => url), summary: `${summary}; ` };
}

/** `wanted` is null where stations are discovered. */
export function tryObservations(
  address: string,
  { minutes, listing, delayMinutes }: ObservationSource,
  wanted: readonly string[] | null,
  { now, timeoutS }: Trial,
): Promise<Finding> {
  const end = floorTime(addSeconds(now, -Math.max(SETTLED_S, 120 * delayMinutes)), 60 * minutes);
  const start = addSeconds(end, -60 * minutes);
  const template = withTime(address, start);
  return findingOf(address, async () => {
    const { urls, summary } =
      listing === "none"
        ? { urls: (wanted ?? []).map((station) => withStation(template, station)), summary: "" }
        : await listedFiles(template, listing, wanted, timeoutS);
    let failure: unknown = wrong("the region names no stations");
    for (const url of urls.slice(0, STATIONS_TRIED)) {
      try {
        return summary + (await withDownload(url, timeoutS, (file) => describeObservations(file, start, end)));
      } catch (error) {
        failure = error;
      }
    }
    throw failure;
  });
}

async function describeProducts(file: Download, now: GpsTime): Promise<string> {
  const problems: Problem[] = [];
  const note = (problem: Problem): unknown => problems.push(problem);
  const products = await readProducts(await openFile(file, note), note);
  const counts = {
    ephemerides: products.ephemerides.length,
    "orbit points": products.orbitSamples.length,
    "code biases": products.codeBiases.length,
    maps: products.tecMaps.length,
  };
  const held = Object.entries(counts).flatMap(([kind, count]) => (count > 0 ? `${count} ${kind}` : []));
  if (held.length === 0) throw wrong(`${file.name} holds no orbit, bias or map${damageNote(problems)}`);
  const last = coverageOf(products)?.last;
  if (last !== undefined && now - last > STALE_PRODUCT_S)
    throw wrong(`${file.name} is out of date: it ends at ${formatUtc(last)}`);
  return `read ${file.name}: ${held.join(", ")}${damageNote(problems)}`;
}

export function tryProduct(address: string, { dayOffset }: ProductSource, { now, timeoutS }: Trial): Promise<Finding> {
  const ofDay = (offset: number): Promise<string> =>
    withDownload(withTime(address, addSeconds(now, offset * DAY_S)), timeoutS, (file) => describeProducts(file, now));
  // Early in a day its file may be yet to come, and the day before's proves the address as well.
  const isDaily = withTime(address, now) !== withTime(address, addSeconds(now, -DAY_S));
  const orDayBefore = async (error: unknown): Promise<string> => {
    if (!isDaily || !(error instanceof Error && error.message.includes("has no file"))) throw error;
    return `not there yet; for the day before, ${await ofDay(dayOffset - 1).catch(() => Promise.reject(error))}`;
  };
  return findingOf(address, () => ofDay(dayOffset).catch(orDayBefore));
}
