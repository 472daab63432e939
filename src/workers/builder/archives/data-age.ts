// How old the data behind a region's answers are, for `slantwise check` and the status.
import type { RegionSources } from "./config.ts";
import { TICK_S } from "./jobs.ts";

/** A grid a minute, and up to a minute for KV to show it everywhere. */
const STREAM_AGE_MIN = { least: 1, most: 3 };

export interface DataAge {
  /** The most that the newest data should be, near the freshest stations. Null where the region has no source. */
  readonly mostMinutes: number | null;
  /** In plain words. */
  readonly text: string;
}

const listOf = (parts: readonly string[]): string => parts.join("; elsewhere ");

/** `streams` is the number of stations that stream to the region, or null for many. */
export function expectedDataAge({ observations, stations }: RegionSources, streams: number | null): DataAge {
  // A file's last epoch is the newest until the next file ends, reaches the archive, and is found by a tick.
  const agesBySpan = new Map<number, number[]>();
  for (const { minutes, delayMinutes } of observations) {
    agesBySpan.set(minutes, [...(agesBySpan.get(minutes) ?? []), minutes + delayMinutes + TICK_S / 60]);
  }
  const files = [...agesBySpan]
    .sort(([a], [b]) => a - b)
    .map(([span, agesMin], index, spans) => {
      const [leastMin, mostMin] = [Math.min(...agesMin), Math.max(...agesMin)];
      const where = index < spans.length - 1 ? ` near stations with ${span}-minute files` : ", from files";
      const slower = mostMin > leastMin ? ` (${mostMin} from the slowest archive)` : "";
      return { mostMinutes: leastMin, text: `up to ${leastMin} minutes old${where}${slower}` };
    });
  if (streams === 0) {
    if (files.length === 0)
      return { mostMinutes: null, text: "only what you upload or relay: it has no archive, and no stream is on" };
    return { mostMinutes: files[0].mostMinutes, text: listOf(files.map(({ text }) => text)) };
  }
  const wanted = "discover" in stations ? stations.discover : stations.length;
  const live = `${STREAM_AGE_MIN.least} to ${STREAM_AGE_MIN.most} minutes old`;
  const isPartial = streams !== null && streams < wanted && files.length > 0;
  const text = isPartial
    ? listOf([`${live} near ${streams} streamed station${streams === 1 ? "" : "s"}`, ...files.map(({ text }) => text)])
    : `${live}, from streams`;
  return { mostMinutes: STREAM_AGE_MIN.most, text };
}
