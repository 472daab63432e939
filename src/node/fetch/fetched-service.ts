// `--fetch`: a service of one's own, on loopback, for the days and the place of an observation file.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { SlantwiseError } from "../../errors.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime } from "../../gnss/time.ts";
import { describeFailure } from "../failure.ts";
import { listFiles } from "../files.ts";
import { holdsSimulatedData } from "../simulated-files.ts";
import { dateOf, type FetchOptions, fetchDay } from "./fetch-day.ts";
import { extentOf } from "./log-extent.ts";

/** What a command takes in place of `--server` and `--products`. */
export interface Fetched {
  readonly server: string;
  /** The days' broadcast, orbit, clock, bias and map files. */
  readonly products: readonly string[];
}

/** A log that starts this early in its day needs the day before, for the filters to settle. */
const WARM_UP_S = 2 * 3600;
const MAX_DAYS = 7;

/** Downloads and images the days of the file at `path`, and runs `use` while they are served. */
export async function withFetchedService<Result>(
  path: string,
  options: FetchOptions & { readonly captureDate?: GpsTime },
  use: (fetched: Fetched) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "slantwise-fetch-"));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  // Miniflare exits on a signal, which skips `finally`.
  process.once("exit", remove);
  try {
    const { from, to, locate, markerName } = await extentOf(path, options.captureDate);
    // Receivers tag the epoch of midnight some milliseconds early or late.
    const [first, last] = [floorTime(addSeconds(from, 1), DAY_S), floorTime(addSeconds(to, -1), DAY_S)];
    if (last - first >= MAX_DAYS * DAY_S) {
      throw new SlantwiseError("too-large", `--fetch takes ${MAX_DAYS} days at most: split the file`, { file: path });
    }
    const settings = { ...options, receiver: markerName };
    const { near: place, products: ofFirstDay } = await fetchDay(first, locate, folder, settings);
    const fetchOn = (day: GpsTime): ReturnType<typeof fetchDay> => fetchDay(day, place, folder, settings);
    const products = [...ofFirstDay.values()];
    for (let day = addSeconds(first, DAY_S); day <= last; day = addSeconds(day, DAY_S)) {
      products.push(...(await fetchOn(day)).products.values());
    }
    if (from - first < WARM_UP_S) {
      await fetchOn(addSeconds(first, -DAY_S)).catch((error) => {
        if (!(error instanceof SlantwiseError)) throw error;
        console.error(`warning: the first hours of ${dateOf(first)} will be less accurate: ${describeFailure(error)}`);
      });
    }
    const [{ startService }, { replayAll }] = await Promise.all([
      import("../serve/start.ts"),
      import("../serve/replay.ts"),
    ]);
    const region = `${Math.round(place.latDeg)},${Math.round(place.lonDeg)}`;
    const service = await startService({
      mode: "replay",
      region,
      simulated: await holdsSimulatedData(listFiles([folder])),
    });
    try {
      await replayAll(service, listFiles([folder]));
      return await use({ server: service.url, products: [...new Set(products)] });
    } finally {
      await service.close();
    }
  } finally {
    process.off("exit", remove);
    remove();
  }
}
