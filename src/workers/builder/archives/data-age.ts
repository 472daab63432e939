// How old the data behind a region's answers are, for `slantwise check` and the status.
import type { ObservationSource, RegionSources } from "./config.ts";

/** A grid a minute, and up to a minute for KV to show it everywhere. */
const STREAM_AGE_MIN = { least: 1, most: 3 };

export interface DataAge {
  /** The most that the newest data should be, near the freshest stations. Null where the region has no source. */
  readonly mostMinutes: number | null;
  /** In plain words. */
  readonly text: string;
}

/** A file's last epoch is the newest until the next file has ended and reached the archive. */
const ageMin = ({ minutes, delayMinutes }: ObservationSource): number => minutes + delayMinutes;

function ageOfFiles(sources: readonly ObservationSource[]): DataAge {
  if (sources.length === 0) {
    return { mostMinutes: null, text: "only what you upload or relay: it has no archive, and no stream is on" };
  }
  const longest = Math.max(...sources.map(({ minutes }) => minutes));
  const agesMin = sources.filter(({ minutes }) => minutes === longest).map(ageMin);
  const [usualMin, slowestMin] = [Math.min(...agesMin), Math.max(...agesMin)];
  const freshest = sources.reduce((a, b) => (ageMin(b) < ageMin(a) ? b : a));
  const slower = slowestMin > usualMin ? ` (${slowestMin} from the slowest archive)` : "";
  const sooner =
    ageMin(freshest) < usualMin
      ? `; up to ${ageMin(freshest)} near stations with ${freshest.minutes}-minute files`
      : "";
  return { mostMinutes: ageMin(freshest), text: `up to ${usualMin} minutes old, from files${slower}${sooner}` };
}

/** `streams` is the number of stations that stream to the region, or null for as many as it asks for. */
export function expectedDataAge({ observations, stations }: RegionSources, streams: number | null): DataAge {
  const files = ageOfFiles(observations);
  if (streams === 0) return files;
  const wanted = "discover" in stations ? stations.discover : stations.length;
  const live = `${STREAM_AGE_MIN.least} to ${STREAM_AGE_MIN.most} minutes old`;
  const text =
    streams !== null && streams < wanted && observations.length > 0
      ? `${live} near ${streams} streamed station${streams === 1 ? "" : "s"}; elsewhere ${files.text}`
      : `${live}, from streams`;
  return { mostMinutes: STREAM_AGE_MIN.most, text };
}
