// The regions that `--region` and `--config` select, which are the same in every command.
import { SlantwiseError } from "../../errors.ts";
import { type ConfigInput, entryOf, expandWorld } from "../../workers/builder/archives/config.ts";
import { OPEN_CASTERS, type OpenCaster } from "../../workers/builder/archives/presets-streams.ts";
import { DEFAULT_REGION, expandRegion, type Region } from "../../workers/shared/regions.ts";
import { readConfigFile } from "./config-file.ts";

export interface RegionOptions {
  readonly region?: string;
  readonly config?: string;
}

/** One region, or for `world` all of its. A configured name comes before a preset's. */
export function resolveRegions({ region = DEFAULT_REGION, config }: RegionOptions): Region[] {
  const { regions: configured } = readConfigFile(config).config;
  const find = (wanted: string): Region | undefined => configured.find(({ name }) => name === wanted.toLowerCase());
  try {
    const own = find(region);
    const regions = own
      ? [own]
      : expandRegion(region).map((each) => (region.includes(",") ? each : (find(each.name) ?? each)));
    return regions.map(({ name, centre }) => ({ name, centre }));
  } catch (error) {
    if (!(error instanceof SlantwiseError) || region.includes(",")) throw error;
    throw new SlantwiseError(
      error.code,
      `${error.reason}. The configuration has ${configured.map(({ name }) => name).join(", ")}`,
    );
  }
}

/** The configuration with only the regions of `--region`, or without that option all of it. */
export function narrowedConfig(options: RegionOptions): ConfigInput {
  const { input } = readConfigFile(options.config);
  if (options.region === undefined) return input;
  const entries = expandWorld(input.regions);
  const regions = resolveRegions(options).map(
    (region) => entries.find(({ name }) => name === region.name) ?? entryOf(region),
  );
  const isInUse = (caster: OpenCaster): boolean =>
    regions.some(({ name }) => name === (OPEN_CASTERS[caster].onlyIn ?? name));
  return { ...input, regions, openCasters: input.openCasters?.filter(isInUse) };
}
