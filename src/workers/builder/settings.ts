import { tuningOf } from "../../tomography/tuning/settings.ts";
import type { Tuning } from "../../tomography/tuning/tuning.ts";
import { configOf, type RegionSources } from "./archives/config.ts";
import type { RegionContext } from "./env.ts";
import { DEFAULT_MONITORS, type MonitorSetting } from "./monitors/choice.ts";

/** What the configuration says of a region's rebuilds. */
export interface Settings {
  readonly tuning: Tuning;
  readonly monitors: MonitorSetting;
  readonly historyDays: number;
  /** Absent for a region that the configuration does not list. */
  readonly sources?: RegionSources;
}

const parsed = new WeakMap<RegionContext, Settings>();

export function settingsOf(context: RegionContext): Settings {
  let settings = parsed.get(context);
  if (!settings) {
    const { regions, tuning, historyDays } = configOf(context.env);
    const sources = regions.find(({ name }) => name === context.region.name);
    const monitors = sources?.monitors ?? (context.replay ? 0 : DEFAULT_MONITORS);
    settings = { tuning: tuningOf(tuning), monitors, historyDays, sources };
    parsed.set(context, settings);
  }
  return settings;
}
