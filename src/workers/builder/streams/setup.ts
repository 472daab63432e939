import { casterOf, type Login, type NtripSource, parseSource } from "../../../ntrip/sources.ts";
import { locationHint } from "../../shared/location-hint.ts";
import { messageOf } from "../../shared/log.ts";
import type { Region } from "../../shared/regions.ts";
import { configOf } from "../archives/config.ts";
import type { BuilderEnv } from "../env.ts";
import type { Planner, StreamBindings } from "./assignments.ts";
import { isOn, type StreamEntry, type StreamSettings, streamLogins } from "./config.ts";

export type StreamsEnv = BuilderEnv & StreamBindings;

/** One entry of one region's `streams`. */
export interface StreamConfig {
  readonly region: Region;
  readonly entry: StreamEntry;
  readonly source: NtripSource;
  readonly caster: string;
  readonly isOn: boolean;
}

/** What the configuration and the secrets say about streams. */
export interface Setup {
  readonly regions: readonly Region[];
  readonly wishes: readonly StreamConfig[];
  readonly settings: StreamSettings;
  /** By host. */
  readonly logins: ReadonlyMap<string, Login>;
  /** What is wrong with the secrets. Nothing is read until it is put right. */
  readonly fault: string | null;
}

export function setupOf(env: BuilderEnv): Setup {
  const { regions, streaming } = configOf(env);
  let [logins, fault]: [Map<string, Login>, string | null] = [new Map(), null];
  try {
    logins = streamLogins(
      { ...env },
      regions.flatMap(({ streams }) => streams),
    );
  } catch (error) {
    fault = messageOf(error);
  }
  const wishes = regions.flatMap((region) =>
    region.streams.map((entry) => {
      const source = parseSource(entry.url);
      return { region, entry, source, caster: casterOf(source), isOn: fault === null && isOn(entry, logins) };
    }),
  );
  return { regions, wishes, settings: streaming, logins, fault };
}

/** A fresh stub each time, since one that has seen its object restart stays broken. */
export function plannerOf(env: StreamsEnv, { wishes, regions }: Setup): Planner {
  const { centre } = wishes.find((wish) => wish.isOn)?.region ?? regions[0];
  return env.STREAM_PLANNER.getByName("planner", { locationHint: locationHint(centre) });
}
