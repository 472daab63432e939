import { Option } from "commander";
import { DEFAULT_CONFIG } from "../node/default-paths.ts";
import { DEFAULT_REGION } from "../workers/shared/regions.ts";

export const regionOption = (byDefault = DEFAULT_REGION): Option =>
  new Option("--region <name|lat,lon>", `a preset or configured region, a centre, or world (default: ${byDefault})`);

export const configOption = (): Option =>
  new Option("--config <file>", `regions and their sources (default: ${DEFAULT_CONFIG}, if there is one)`);
