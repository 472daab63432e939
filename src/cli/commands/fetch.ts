import { type Command, InvalidArgumentError } from "commander";
import type { Place } from "../../gnss/frames.ts";
import { parseTime } from "../../gnss/parse.ts";
import { DAY_S, floorTime, type GpsTime } from "../../gnss/time.ts";
import { dateOf, type FetchOptions, fetchDay } from "../../node/fetch/fetch-day.ts";
import { parseCentre } from "../../workers/shared/regions.ts";
import { archiveOptions } from "../fetch-options.ts";
import { examples } from "../options.ts";

interface Flags extends FetchOptions {
  readonly date: GpsTime;
  readonly near: Place;
  readonly output: string;
}

function dayArgument(text: string): GpsTime {
  const noon = /^\d{4}-\d\d-\d\d$/.test(text) ? parseTime(`${text}T12:00:00Z`) : null;
  if (noon === null) throw new InvalidArgumentError("Give a day as YYYY-MM-DD.");
  return floorTime(noon, DAY_S);
}

function placeArgument(text: string): Place {
  try {
    return parseCentre(text);
  } catch {
    throw new InvalidArgumentError("Give LAT,LON in degrees, as in 50.8,4.36.");
  }
}

async function run({ date, near, output, ...options }: Flags): Promise<void> {
  const { observations, products } = await fetchDay(date, near, output, options);
  for (const path of new Set([...observations, ...products.values()])) console.log(path);
  const region = `${Math.round(near.latDeg)},${Math.round(near.lonDeg)}`;
  console.error(
    `${observations.length} stations of ${dateOf(date)}. Next: slantwise serve --data ${output} --region=${region}`,
  );
}

export function register(program: Command): void {
  const command = program
    .command("fetch")
    .description("download a past day's stations, orbits, clocks, biases and map from public archives")
    .requiredOption("--date <YYYY-MM-DD>", "the day", dayArgument)
    .requiredOption("--near <lat,lon>", "the place whose stations are wanted", placeArgument)
    .requiredOption("-o, --output <folder>", "the folder for `serve --data`");
  archiveOptions(command).addHelpText("after", examples("fetch --date 2020-10-29 --near 50.8,4.36 -o day")).action(run);
}
