import type { ProblemHandler } from "../../formats/io/source.ts";
import type { OpenedFile } from "../../formats/open.ts";
import { readAntex } from "../../formats/products/antex.ts";
import { carriesProducts, isProductFormat, readCarriedProducts, readProducts } from "../../formats/products.ts";
import { readRinexClock } from "../../formats/rinex/clock.ts";
import { readNavigation } from "../../formats/rinex/navigation.ts";
import type { UtcOffset } from "../../formats/rinex/navigation-utc.ts";

import type { Antenna } from "../../gnss/antennas.ts";
import { SampledClock } from "../../gnss/orbits/sampled-clock.ts";
import { mergeProducts, NO_PRODUCTS } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { seriesByKey } from "../../gnss/series.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** `Products`, with what only a clock solution needs. */
export interface TimingProducts extends Products {
  readonly satelliteClocks: ReadonlyMap<string, SampledClock>;
  /** Precise clocks of stations, against which a solution can be compared. */
  readonly stationClocks: ReadonlyMap<string, SampledClock>;
  readonly antennas: readonly Antenna[];
  readonly utcOffsets: readonly UtcOffset[];
}

/** What a file adds to a clock solution, by its content. Null, with the file closed, if it is no product. */
export async function readTimingProducts(
  opened: OpenedFile,
  onProblem: ProblemHandler,
  options: { readonly captureDate?: GpsTime } = {},
): Promise<Partial<TimingProducts> | null> {
  if (opened.format === "rinex-nav") return readNavigation(opened, onProblem);
  if (opened.format === "antex") return readAntex(opened, onProblem);
  if (carriesProducts(opened.format)) return readCarriedProducts(opened, onProblem, options);
  if (opened.format === "rinex-clock") {
    const { satellites, stations } = await readRinexClock(opened, onProblem);
    return { satelliteClocks: satellites, stationClocks: stations };
  }
  if (isProductFormat(opened.format)) return readProducts(opened, onProblem);
  await opened.close();
  return null;
}

function joinClocks(maps: readonly (ReadonlyMap<string, SampledClock> | undefined)[]): Map<string, SampledClock> {
  const byName = seriesByKey(
    maps.flatMap((map) => [...(map ?? [])]),
    ([name]) => name,
    ([, { times }]) => times[0],
  );
  const joined = (parts: SampledClock[]): SampledClock => (parts.length === 1 ? parts[0] : SampledClock.join(parts));
  return new Map([...byName].map(([name, parts]) => [name, joined(parts.map(([, series]) => series))]));
}

/** Joins what several files gave. Plain `Products` will do for a part. */
export function mergeTimingProducts(parts: readonly Partial<TimingProducts>[]): TimingProducts {
  return {
    ...mergeProducts(parts.map((part) => ({ ...NO_PRODUCTS, ...part }))),
    satelliteClocks: joinClocks(parts.map((part) => part.satelliteClocks)),
    stationClocks: joinClocks(parts.map((part) => part.stationClocks)),
    antennas: parts.flatMap((part) => part.antennas ?? []),
    utcOffsets: parts.flatMap((part) => part.utcOffsets ?? []),
  };
}

/** A station's precise clock. Clock files name stations by four characters or by nine. */
export function stationClock({ stationClocks }: TimingProducts, name: string): SampledClock | undefined {
  const site = name.slice(0, 4).toUpperCase();
  for (const [key, clock] of stationClocks) if (key.slice(0, 4).toUpperCase() === site) return clock;
  return undefined;
}
