// `--region` and `--config`, which mean the same in every command.
import { Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { DEFAULT_REGION, expandRegion, type Region } from "../../service/regions.ts";
import { DEFAULT_CONFIG, readConfigFile } from "./config-file.ts";

export interface RegionOptions {
  readonly region?: string;
  readonly config?: string;
}

export const regionOption = (): Option =>
  new Option(
    "--region <name|lat,lon>",
    `a preset or configured region, a centre, or world (default: ${DEFAULT_REGION})`,
  );

export const configOption = (): Option =>
  new Option("--config <file>", `regions and their sources (default: ${DEFAULT_CONFIG}, if there is one)`);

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
