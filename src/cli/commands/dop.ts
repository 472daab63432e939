import { type Command, Option } from "commander";
import { GridOrbits } from "../../corrections/grid/grid-orbits.ts";
import { RANGES } from "../../corrections/query.ts";
import { SlantwiseError } from "../../errors.ts";
import { fixed } from "../../formats/tables/csv.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { TimingMode } from "../../gnss/dop.ts";
import type { OrbitSource } from "../../gnss/ephemeris.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import { addSeconds, DAY_S, formatUtc, type GpsTime, gpsNow } from "../../gnss/time.ts";
import { serverGrids } from "../../node/server-grids.ts";
import { loadProducts } from "../../node/solve/inputs.ts";
import { forecastDop } from "../../solve/code/dop-forecast.ts";
import { ecefArgument, examples, numberBetween, oneOf, timeArgument } from "../options.ts";
import { serverOption } from "../server-option.ts";
import { printTable } from "../table.ts";

interface Flags {
  lat?: number;
  lon?: number;
  height: number;
  position?: Ecef;
  products?: string[];
  server: string;
  region?: string;
  from?: GpsTime;
  to?: GpsTime;
  step: number;
  mask: number;
  systems: string;
  mode: TimingMode;
  csv?: boolean;
}

const MAX_POINTS = 100_000;
const DOPS = ["gdop", "pdop", "hdop", "vdop", "tdop"] as const;
const systemLetters = (text: string): string =>
  [...text.replace(/[\s,]/g, "")].map(oneOf(["G", "E", "C", "R", "J"])).join("");

function siteOf({ lat, lon, height, position }: Flags): Site {
  if (position) return Site.fromEcef(position);
  if (lat === undefined || lon === undefined) {
    throw new SlantwiseError("missing-data", "give the place: --lat and --lon in degrees, or --position X,Y,Z");
  }
  return new Site({ latRad: lat * RAD_PER_DEG, lonRad: lon * RAD_PER_DEG, heightM: height });
}

async function orbitsFor(flags: Flags, from: GpsTime): Promise<OrbitSource> {
  if (flags.products) {
    const orbits = orbitsOf(await loadProducts({ products: flags.products }));
    if (orbits.satellites.length > 0) return orbits;
    throw new SlantwiseError("missing-data", "the products hold no orbits: supply a navigation or SP3 file");
  }
  const grid = (await serverGrids(flags).around(from, siteOf(flags)))?.grid;
  if (!grid) throw new SlantwiseError("missing-data", `the service has no grid at or before ${formatUtc(from)}`);
  if (grid.simulated) console.error("warning: the service's satellites are simulated");
  return new GridOrbits(grid);
}

async function run(flags: Flags): Promise<void> {
  const { from = gpsNow(), step: stepS, mask: maskDeg, systems, mode } = flags;
  const to = flags.to ?? addSeconds(from, DAY_S / 4);
  const query = { site: siteOf(flags), from, to, stepS, maskDeg, systems, mode };
  const points = forecastDop(await orbitsFor(flags, from), query, MAX_POINTS);
  const rows = points.map(({ time, satellites, dop }) => [
    formatUtc(time),
    String(satellites.length),
    ...DOPS.map((name) => fixed(dop?.[name] ?? null, 2)),
  ]);
  printTable(["time", "satellites", ...DOPS], rows, flags.csv);
  const gaps = points.filter(({ dop }) => !dop).length;
  if (gaps > 0) console.error(`warning: no ${mode} solution at ${gaps} of ${points.length} times: lower --mask`);
}

export function register(program: Command): void {
  program
    .command("dop")
    .description("Predict the satellites in view and their dilution of precision")
    .option("--lat <deg>", "latitude, north", numberBetween(...RANGES.lat))
    .option("--lon <deg>", "longitude, east", numberBetween(...RANGES.lon))
    .option("--height <m>", "above the ellipsoid", numberBetween(...RANGES.height), 0)
    .addOption(new Option("--position <X,Y,Z>", "ECEF metres").argParser(ecefArgument).conflicts(["lat", "lon"]))
    .option("--products <path...>", "navigation or SP3 files; without them, the service's orbits are used")
    .addOption(serverOption())
    .option("--region <name>", "one of the service's regions (default: picked by place)")
    .option("--from <time>", "(default: now)", timeArgument)
    .option("--to <time>", "(default: six hours on)", timeArgument)
    .option("--step <s>", "between rows", numberBetween(1, DAY_S), 300)
    .option("--mask <deg>", "the lowest elevation", numberBetween(...RANGES.mask), 15)
    .option("--systems <letters>", "from G, E, C, R and J", systemLetters, "G")
    .addOption(new Option("--mode <mode>", "fixed has only a TDOP").choices(["fixed", "mobile"]).default("mobile"))
    .option("--csv", "print CSV")
    .addHelpText(
      "after",
      examples(
        "dop --lat 50.8 --lon 4.36 --mask 30",
        "dop --lat 50.8 --lon 4.36 --products brdc3030.20n --from 2020-10-30",
      ),
    )
    .action(run);
}
