// Which stations a region withholds from its filters, to score its answers on them.
import type { Place } from "../../../gnss/frames.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import { stationId } from "../../../observations/reduce.ts";
import { groundDistanceM, type KnownStation } from "../../../observations/station-identity.ts";
import { spreadEvenly } from "../../../observations/thinning.ts";
import { marginDeg } from "../archives/station-selection.ts";

/** The configuration's `monitors`: how many to choose, or their names. */
export type MonitorSetting = number | readonly string[];

export const DEFAULT_MONITORS = 3;
/** A region withholds at most one station in ten, and none if it has fewer than twenty. */
const STATIONS_PER_MONITOR = 10;
const MIN_STATIONS = 20;
/** Longer than any hourly file is late, so that a slow archive does not change the choice. */
const PRESENT_S = 3 * 3600;

type Placed = KnownStation & { readonly place: Place };

export interface MonitorPool {
  readonly centre: Place;
  readonly epoch: GpsTime;
  readonly known: readonly KnownStation[];
  /** The names of the stations that are streamed. */
  readonly streamed: ReadonlySet<string>;
}

/** The names under which the configured stations deliver. */
export const monitorNames = (setting: MonitorSetting): string[] =>
  typeof setting === "number" ? [] : setting.flatMap((name) => [name, stationId(name, "")]);

/** The ids of the monitors. Those of `previous` stay while they deliver, since their arcs take hours to level. */
export function chooseMonitors(setting: MonitorSetting, previous: readonly string[], pool: MonitorPool): string[] {
  const { centre, epoch, known, streamed } = pool;
  if (typeof setting !== "number") {
    const names = monitorNames(setting);
    return known
      .map(({ id }) => id)
      .filter((id) => names.includes(id))
      .sort();
  }
  const isPresent = (station: KnownStation): station is Placed =>
    station.place !== null && epoch - station.seenAt <= PRESENT_S && marginDeg(centre, station.place) > 0;
  const present = setting > 0 ? known.filter(isPresent).sort((a, b) => (a.id < b.id ? -1 : 1)) : [];
  const count =
    present.length < MIN_STATIONS ? 0 : Math.min(setting, Math.floor(present.length / STATIONS_PER_MONITOR));
  const kept = present.filter(({ id }) => previous.includes(id));
  if (kept.length >= count) return kept.slice(0, count).map(({ id }) => id);
  // The image depends most on isolated stations, and on streamed ones while they are few.
  const isStreamSpare = present.filter(({ name }) => streamed.has(name)).length >= MIN_STATIONS;
  const gapM = ({ id, place }: Placed): number =>
    Math.min(
      ...present.map((other) => (other.id === id ? Number.POSITIVE_INFINITY : groundDistanceM(place, other.place))),
    );
  const eligible = present
    .filter(
      (station) => !kept.includes(station) && !station.isDoubted && (isStreamSpare || !streamed.has(station.name)),
    )
    .map((station) => ({ station, gapM: gapM(station) }))
    .sort((a, b) => a.gapM - b.gapM)
    .slice(0, present.length / 2)
    .map(({ station }) => station);
  const chosen = spreadEvenly(
    [...kept, ...eligible],
    count,
    ({ place }) => place,
    (station) => kept.includes(station),
  );
  return chosen.map(({ id }) => id).sort();
}
