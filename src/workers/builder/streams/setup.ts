import { crc32 } from "../../../formats/io/crc32.ts";
import type { Place } from "../../../gnss/frames.ts";
import type { StreamRequest } from "../../../ntrip/chooser.ts";
import { casterOf, type Login, type NtripSource, parseSource } from "../../../ntrip/sources.ts";
import { STREAM_TIMING, type StreamTiming } from "../../../ntrip/timing.ts";
import { locationHint } from "../../shared/location-hint.ts";
import { messageOf } from "../../shared/log.ts";
import type { Region } from "../../shared/regions.ts";
import { configOf } from "../archives/config.ts";
import type { BuilderEnv } from "../env.ts";
import type { Planner, StreamBindings } from "./calls.ts";
import { entriesAt, isOn, quotaOf, type StreamEntry, type StreamSettings, streamLogins } from "./config.ts";

export type StreamsEnv = BuilderEnv & StreamBindings;

/** One entry of one region's `streams`. */
export interface StreamConfig extends StreamRequest {
  readonly entry: StreamEntry;
  readonly caster: string;
  /** Sixteen bits of the login: enough to see that it has changed, and too few to tell what it is. */
  readonly loginMark: number;
  readonly isOn: boolean;
}

/** The streams' part of the configuration and the secrets. */
export interface Setup {
  readonly regions: readonly Region[];
  readonly focus: Place;
  readonly configs: readonly StreamConfig[];
  readonly settings: StreamSettings;
  /** By host. */
  readonly logins: ReadonlyMap<string, Login>;
  /** What is wrong with the secrets. Nothing is read until it is put right. */
  readonly fault: string | null;
}

/** What all entries of one caster share: the longest `retrySeconds`, and the least `maxConnections`. */
function casterLimits(
  source: NtripSource,
  entries: readonly StreamEntry[],
  timing: StreamTiming,
): Pick<StreamRequest, "timing" | "maxConnections"> {
  const leastS = Math.max(...entriesAt(source, entries).map(({ retrySeconds }) => retrySeconds));
  // A back-off's jitter takes up to a quarter off.
  const firstMs = leastS === 1 ? timing.retry[0] : (1000 * leastS) / 0.75;
  return {
    timing: { ...timing, retry: [firstMs, Math.max(timing.retry[1], firstMs)] },
    maxConnections: quotaOf(source, entries),
  };
}

export function setupOf(env: BuilderEnv, timing: StreamTiming = STREAM_TIMING): Setup {
  const { regions, streaming, focus } = configOf(env);
  const entries = regions.flatMap(({ streams }) => streams);
  let [logins, fault]: [Map<string, Login>, string | null] = [new Map(), null];
  try {
    logins = streamLogins({ ...env }, entries);
  } catch (error) {
    fault = messageOf(error);
  }
  const configs = regions.flatMap(({ name: region, centre, streams }) =>
    streams.map((entry): StreamConfig => {
      const { name, url, stations, radiusKm, ntripVersion, captureDate } = entry;
      const source = parseSource(url);
      const caster = casterOf(source);
      const limits = casterLimits(source, entries, timing);
      const loginMark = crc32(new TextEncoder().encode(JSON.stringify(logins.get(source.host) ?? null))) & 0xffff;
      return {
        ...{ region, entry, source, caster, loginMark, ntripVersion, captureDate },
        key: `${region} ${name} ${caster}`,
        choice: source.station === null ? { centre, radiusM: 1000 * radiusKm, count: stations, focus } : null,
        terms: JSON.stringify([centre, stations, radiusKm, loginMark, focus, limits.maxConnections]),
        ...limits,
        content: entry.carries,
        isOn: fault === null && isOn(entry, logins),
      };
    }),
  );
  return { regions, focus, configs, settings: streaming, logins, fault };
}

/** Where an object for this region's streams should run. */
export const placementOf = (
  { regions }: Setup,
  region?: string,
): { locationHint: ReturnType<typeof locationHint> } => ({
  locationHint: locationHint((regions.find(({ name }) => name === region) ?? regions[0]).centre),
});

/** A fresh stub each time, since one that has seen its object restart stays broken. */
export const plannerOf = (env: StreamsEnv, setup: Setup): Planner =>
  env.STREAM_PLANNER.getByName("planner", placementOf(setup, setup.configs.find(({ isOn }) => isOn)?.region));
