import { type Command, InvalidArgumentError, Option } from "commander";
import type { Grid } from "../../corrections/grid/grid.ts";
import { exportIonex, IONEX_INTERVALS_S } from "../../corrections/ionex/export.ts";
import {
  type Area,
  areaAround,
  GLOBAL_NODES,
  GLOBE,
  RECEIVER_REACH_DEG,
  REGION_REACH_DEG,
} from "../../corrections/ionex/map-area.ts";
import { SlantwiseError } from "../../errors.ts";
import { parseNumber } from "../../formats/io/columns.ts";
import { addSeconds, DAY_S, formatUtc, type GpsTime } from "../../gnss/time.ts";
import { type ServerFlags, serverGrids } from "../../node/server-grids.ts";
import { parseCentre, WORLD } from "../../workers/shared/regions.ts";
import { examples, timeArgument } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { serverOption } from "../server-option.ts";

interface Flags extends ServerFlags {
  readonly from: GpsTime;
  readonly to?: GpsTime;
  readonly interval: string;
  readonly area?: Area;
  readonly near?: string;
  readonly output?: string;
}

const MAX_SPAN_DAYS = 8;
const RTKLIB_NAME = /\.\w\w[iI]$/;

function areaArgument(text: string): Area {
  const parts = text.split(",").map((part) => parseNumber(part));
  const [south, north, west, east] = parts;
  const isArea =
    parts.length === 4 && south >= -90 && north <= 90 && [west, east].every((lon) => lon >= -180 && lon <= 360);
  if (!isArea) throw new InvalidArgumentError("Give SOUTH,NORTH,WEST,EAST in degrees.");
  return { south, north, west, east };
}

async function exportMaps(flags: Flags): Promise<void> {
  const { from, to = addSeconds(from, DAY_S), output } = flags;
  checkOutput(output);
  if (to - from > MAX_SPAN_DAYS * DAY_S) {
    throw new SlantwiseError("too-large", `the span is over the limit of ${MAX_SPAN_DAYS} days: export it in parts`);
  }
  const intervalS = Number(flags.interval);
  const receiver = flags.near === undefined ? undefined : parseCentre(flags.near);
  const source = serverGrids(flags);
  const isPlaced = flags.region === WORLD || receiver || flags.area;
  // With no place, one region answers alone.
  const gridAt = isPlaced ? source : (time: GpsTime): Promise<Grid | null> => source(time);
  const centre = receiver ?? (isPlaced ? undefined : (await gridAt(addSeconds(to, intervalS)))?.voxels?.centre);
  const around = centre && areaAround(centre, receiver ? RECEIVER_REACH_DEG : REGION_REACH_DEG);
  const area = flags.area ?? around ?? (isPlaced && GLOBE);
  if (!area) throw new SlantwiseError("missing-data", `the service has no tomography at or before ${formatUtc(to)}`);
  const request = { from, to, intervalS, area, receiver, mostNodes: area === GLOBE ? GLOBAL_NODES : undefined };
  const { name, text, maps, imagedMaps, simulated } = await exportIonex(gridAt, request);
  await writeOutput([text], output);
  if (simulated) console.error("warning: the service's grids are simulated");
  if (output && !RTKLIB_NAME.test(output)) console.error(`warning: RTKLIB loads only names such as ${name}`);
  console.error(`${maps} maps, ${imagedMaps} of them with tomography`);
}

export function register(program: Command): void {
  program
    .command("export")
    .description("write a service's grids as IONEX maps, for RTKLIB and others")
    .requiredOption("--from <time>", "the start of the span", timeArgument)
    .option("--to <time>", "its end (default: a day later)", timeArgument)
    .addOption(
      new Option("--interval <s>", "seconds between maps").choices(IONEX_INTERVALS_S.map(String)).default("900"),
    )
    .option("--near <lat,lon>", "fit the maps for one receiver, which is more exact")
    .option("--area <s,n,w,e>", "edges in degrees; a smaller area gets finer steps (default: the region)", areaArgument)
    .addOption(serverOption())
    .option("--region <name>", "one of the service's regions, or world (default: by place, else its first)")
    .option("-o, --output <file>", "where to write (default: standard output)")
    .addHelpText(
      "after",
      examples(
        "export --from 2020-10-29 -o maps3030.20i",
        "export --from 2020-10-29 --region world --interval 3600 -o world3030.20i",
        "export --from 2020-10-29 --near 50.8,4.4 -o brux3030.20i",
        "export --from 2020-10-29T10:00Z --to 2020-10-29T14:00Z --interval 300 --area 35,65,-20,30 -o noon.20i",
      ),
    )
    .action(exportMaps);
}
