// A configuration's sources, each once however many regions share it, with the way to try each.
import { type Login, loginNames, parseSource } from "../../ntrip/sources.ts";
import type { ObservationSource, RegionSources } from "../../workers/builder/archives/config.ts";
import { countryOf } from "../../workers/builder/archives/station-names.ts";
import { isOn, type StreamEntry } from "../../workers/builder/streams/config.ts";
import { tryCaster } from "../relay/try-caster.ts";
import { type Trial, tryObservations, tryProduct } from "./archives.ts";
import { type Finding, findingOf } from "./finding.ts";

export interface CheckedSource {
  readonly name: string;
  /** Such as `60-minute files`. */
  readonly kind: string;
  readonly regions: string[];
  /** Mirrors of one another. */
  readonly addresses: readonly string[];
  /** Why it will not be read, if it will not. */
  readonly off: string | null;
  attempt(address: string, trial: Trial): Promise<Finding>;
}

const STREAM_KINDS = {
  observations: "streams",
  ssr: "a stream of SSR",
  ephemerides: "a stream of ephemerides",
  map: "a stream of maps",
};

function streamSource(
  entry: StreamEntry,
  { name, centre }: RegionSources,
  logins: ReadonlyMap<string, Login>,
): CheckedSource {
  const { host } = parseSource(entry.url);
  return {
    name: entry.name,
    kind: STREAM_KINDS[entry.carries],
    regions: [name],
    addresses: [entry.url],
    off: isOn(entry, logins) ? null : `off until ${loginNames(host).user} is set`,
    attempt: (address) => findingOf(address, () => tryCaster(entry, centre, logins.get(host))),
  };
}

function sourcesOfRegion(region: RegionSources, logins: ReadonlyMap<string, Login>): CheckedSource[] {
  const wanted = "discover" in region.stations ? null : region.stations;
  const archive = ({
    name,
    urls,
  }: {
    name: string;
    urls: readonly string[];
  }): Omit<CheckedSource, "kind" | "attempt"> => ({ name, regions: [region.name], addresses: urls, off: null });
  const wantedAt = ({ country }: ObservationSource): readonly string[] | null =>
    country ? (wanted ?? []).filter((station) => countryOf(station) === country) : wanted;
  return [
    ...region.observations
      .filter((source) => !source.country || wantedAt(source)?.length)
      .map(
        (source): CheckedSource => ({
          ...archive(source),
          kind: `${source.minutes}-minute files`,
          attempt: (address, trial) => tryObservations(address, source, wantedAt(source), trial),
        }),
      ),
    ...region.streams.map((entry) => streamSource(entry, region, logins)),
    ...region.products.map(
      (source): CheckedSource => ({
        ...archive(source),
        kind: "a product",
        attempt: (address, trial) => tryProduct(address, source, trial),
      }),
    ),
  ];
}

export function sourcesOf(regions: readonly RegionSources[], logins: ReadonlyMap<string, Login>): CheckedSource[] {
  const sources = new Map<string, CheckedSource>();
  for (const source of regions.flatMap((region) => sourcesOfRegion(region, logins))) {
    const key = JSON.stringify([source.name, source.addresses]);
    const known = sources.get(key);
    if (known) known.regions.push(...source.regions);
    else sources.set(key, source);
  }
  return [...sources.values()];
}
