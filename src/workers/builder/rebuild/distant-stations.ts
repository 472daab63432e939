// Other regions' stations, for the range filter of a region that has few. Long baselines separate orbit from clock.
import { parseRegions } from "../../shared/regions.ts";
import { readStatus } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import type { Span } from "../intake/packer.ts";
import type { Records } from "../records/records.ts";
import { ObservationWindow } from "./observation-window.ts";

/** As many as the range filter uses. */
export const RANGE_STATIONS = 16;

/** Only a station's own regions test it. One whose status cannot be read has quarantined nothing. */
async function quarantinedElsewhere({ env, region }: RegionContext): Promise<string[]> {
  const others = parseRegions(env.REGIONS).filter(({ name }) => name !== region.name);
  const statuses = await Promise.all(others.map(({ name }) => readStatus(env, name).catch(() => null)));
  return statuses
    .flatMap((status) => status?.stations.filter(({ state }) => state === "quarantined") ?? [])
    .map(({ station }) => station);
}

/** Null if the region has enough stations of its own, or there is no other. */
export async function loadDistant(
  context: RegionContext,
  records: Records,
  span: Span,
  own: ObservationWindow,
  previous: readonly string[] = [],
): Promise<ObservationWindow | null> {
  const maxSites = RANGE_STATIONS - own.stationSet.length;
  if (maxSites <= 0 || records.distant.firstReachingPast(span.after) === null) return null;
  const excluded = [...own.stationSet, ...(await quarantinedElsewhere(context))];
  return ObservationWindow.load(context, records, records.distant, span, { previous, maxSites, excluded });
}
