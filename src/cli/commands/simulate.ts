import { createWriteStream, mkdirSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { type Command, Option } from "commander";
import type { InputFile } from "../../formats/io/source.ts";
import { addSeconds, DAY_S, floorTime, type GpsTime, utcTime, utcToGps } from "../../gnss/time.ts";
import { type RegionOptions, resolveRegions } from "../../node/serve/selected-regions.ts";
import { simulationOver } from "../../node/serve/simulated-network.ts";
import { ACTIVITY_LEVELS } from "../../simulator/ionosphere.ts";
import { MAX_SIMULATED_STATIONS, simulatedStationId } from "../../simulator/network.ts";
import { type Activity, DEFAULT_STATION_COUNT } from "../../simulator/simulation.ts";
import { parseCentre } from "../../workers/shared/regions.ts";
import { examples, numberBetween, timeArgument } from "../options.ts";
import { configOption, regionOption } from "../region-option.ts";

interface Options extends RegionOptions {
  readonly from?: GpsTime;
  readonly hours: number;
  readonly stations?: number;
  readonly at?: readonly string[];
  readonly activity: Activity;
  readonly storm?: GpsTime;
  readonly stormStrength: number;
  readonly interval: string;
  readonly seed: number;
  readonly gzip?: boolean;
}

async function save({ name, chunks }: InputFile, folder: string, gzip: boolean): Promise<void> {
  const path = join(folder, gzip ? `${name}.gz` : name);
  await pipeline([Readable.from(chunks), ...(gzip ? [createGzip()] : []), createWriteStream(path)]);
  console.log(path);
}

async function simulate(folder: string, options: Options): Promise<void> {
  const { seed, activity, at, storm, gzip = false } = options;
  const simulation = simulationOver(resolveRegions(options), {
    seed,
    activity,
    stations: at?.map((text, index) => ({ id: simulatedStationId(index), ...parseCentre(text) })) ?? options.stations,
    storm: storm === undefined ? undefined : { start: storm, strength: options.stormStrength },
  });
  const yesterday = addSeconds(floorTime(utcToGps(utcTime(Date.now())), DAY_S), -DAY_S);
  // Files start on a whole minute of GPS time, so a UTC date gives that GPS day.
  const from = floorTime(options.from ?? yesterday, 60);
  const until = addSeconds(from, options.hours * 3600);
  const intervalS = Number(options.interval);
  mkdirSync(folder, { recursive: true });
  for (const file of simulation.productFiles(from, until)) await save(file, folder, gzip);
  for (const station of simulation.stations) {
    const file = simulation.observationFile(
      station,
      addSeconds(from, -intervalS),
      addSeconds(until, -intervalS),
      intervalS,
    );
    await save(file, folder, gzip);
  }
}

export function register(program: Command): void {
  const addPlace = (text: string, places: string[] = []): string[] => [...places, text];
  program
    .command("simulate")
    .description("write RINEX files of a simulated network")
    .argument("<dir>", "the folder to write to")
    .option("--from <time>", "the start (default: the start of yesterday)", timeArgument)
    .option("--hours <n>", "the span", numberBetween(0.1, 96), 24)
    .option(
      "--stations <n>",
      `how many stations (default: ${DEFAULT_STATION_COUNT} in one region)`,
      numberBetween(1, MAX_SIMULATED_STATIONS),
    )
    .addOption(
      new Option("--at <lat,lon>", "a station here; repeat it for each").argParser(addPlace).conflicts("stations"),
    )
    .addOption(regionOption())
    .addOption(configOption())
    .addOption(new Option("--activity <level>", "solar activity").choices(ACTIVITY_LEVELS).default("moderate"))
    .option("--storm <time>", "start a storm then", timeArgument)
    .option("--storm-strength <factor>", "scale the storm", numberBetween(0.1, 5), 1)
    .addOption(
      new Option("--interval <s>", "seconds between epochs").choices(["1", "5", "10", "15", "30"]).default("30"),
    )
    .option("--seed <n>", "another seed gives another network and ionosphere", numberBetween(0, 2 ** 31), 1)
    .option("--gzip", "compress the files")
    .addHelpText(
      "after",
      examples(
        "simulate day --stations 12 --gzip",
        "simulate storm --from 2026-03-17 --hours 6 --activity maximum --storm 2026-03-17T03:00Z",
        "simulate sparse --region=0,-55 --at=-3,-60 --at=-1.4,-48.5 --at=5,-52.8",
      ),
    )
    .action(simulate);
}
