import { extname } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { printable } from "../../formats/io/source.ts";
import { formatNmea } from "../../formats/positions/nmea.ts";
import { coordinatesOf, sigmaHorizontalM } from "../../formats/positions/record.ts";
import { formatGeoJson, formatGpx, formatRtklibPos, type Track } from "../../formats/positions/tracks.ts";
import { csvLine, fixed } from "../../formats/tables/csv.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { type Ecef, geodeticToEcef } from "../../gnss/frames.ts";
import { parseSatelliteId, SATELLITE_HINT } from "../../gnss/parse.ts";
import { summarise } from "../../gnss/statistics.ts";
import { DAY_S, formatUtc, type GpsTime } from "../../gnss/time.ts";
import { norm } from "../../gnss/vectors.ts";
import { MODELS } from "../../node/solve/ionosphere.ts";
import { openStation, type StationFlags } from "../../node/solve/open-station.ts";
import { explainSatellite } from "../../node/solve/positions.ts";
import { type StationRun, solveStation, withoutAlarms } from "../../node/solve/station-run.ts";
import { offsetsOf, positionPage } from "../../solve/report/position-page.ts";
import type { ClockEpoch } from "../../solve/solver.ts";
import { inputsOf } from "../argument-order.ts";
import { type FetchFlags, fetchOptions } from "../fetch-options.ts";
import { ecefArgument, examples, numberBetween, oneOf, timeArgument } from "../options.ts";
import { checkOutput, writeOutput } from "../output.ts";
import { printTable } from "../table.ts";
import { withFetching } from "../timing/fetching.ts";
import { addSolveOptions, OBSERVATIONS, OBSERVATIONS_ARGUMENT } from "../timing/solve-options.ts";
import { coverageLines, settingsText } from "../timing/summary.ts";

type Fixes = Omit<Track, "records"> & { readonly records: readonly ClockEpoch[] };

const COLUMNS: Readonly<Record<string, (fix: ClockEpoch, place: ReturnType<typeof coordinatesOf>) => string | number>> =
  {
    time: ({ time }) => formatUtc(time),
    x: ({ markerM }) => fixed(markerM.x, 4),
    y: ({ markerM }) => fixed(markerM.y, 4),
    z: ({ markerM }) => fixed(markerM.z, 4),
    lat: (_, { lat }) => fixed(lat, 9),
    lon: (_, { lon }) => fixed(lon, 9),
    height: (_, { height }) => fixed(height, 4),
    sigmaHorizontalM: (fix) => fixed(sigmaHorizontalM(fix), 3),
    sigmaVerticalM: ({ sigmaM }) => fixed(sigmaM.up, 3),
    satellites: ({ satellites }) => satellites.length,
    pdop: ({ dop }) => fixed(dop.pdop, 2),
    clockNs: ({ clockNs }) => fixed(clockNs, 3),
    velocityEastMS: ({ velocityMS }) => fixed(velocityMS?.east ?? null, 3),
    velocityNorthMS: ({ velocityMS }) => fixed(velocityMS?.north ?? null, 3),
    velocityUpMS: ({ velocityMS }) => fixed(velocityMS?.up ?? null, 3),
    orbits: ({ orbits }) => orbits,
    excluded: ({ excluded }) => excluded.join(" "),
    alarm: ({ alarm }) => Number(alarm),
  };

function formatCsv({ records }: Fixes): string {
  const rows = records.map((fix) => {
    const place = coordinatesOf(fix.markerM);
    return Object.values(COLUMNS).map((cell) => cell(fix, place));
  });
  return [Object.keys(COLUMNS), ...rows].map(csvLine).join("\n");
}

/** Each text lacks its last line feed. */
const FORMATS = {
  csv: formatCsv,
  nmea: ({ records }) => records.map(formatNmea).join("").slice(0, -1),
  geojson: formatGeoJson,
  gpx: formatGpx,
  pos: formatRtklibPos,
} satisfies Record<string, (track: Fixes) => string>;
type Format = keyof typeof FORMATS;
const FORMAT_NAMES = Object.keys(FORMATS) as Format[];

interface Flags extends Omit<StationFlags, "mode">, FetchFlags {
  mode: "mobile" | "static";
  restart?: number;
  csv?: boolean;
  format?: Format;
  output?: string;
  html?: string;
  reference?: Ecef;
  explain?: string;
  at?: GpsTime;
  keepAlarms?: boolean;
}

function satelliteArgument(text: string): string {
  const id = parseSatelliteId(text);
  if (id === null) throw new InvalidArgumentError(`Give ${SATELLITE_HINT}.`);
  return id;
}

function referenceArgument(text: string): Ecef {
  const given = ecefArgument(text);
  const { x: latDeg, y: lonDeg, z: heightM } = given;
  if (Math.abs(latDeg) <= 90 && Math.abs(lonDeg) <= 360 && Math.abs(heightM) < 1e5) {
    return geodeticToEcef({ latRad: latDeg * RAD_PER_DEG, lonRad: lonDeg * RAD_PER_DEG, heightM });
  }
  if (norm(given) > 6.2e6 && norm(given) < 6.5e6) return given;
  throw new InvalidArgumentError("Give LAT,LON,HEIGHT in degrees and metres, or X,Y,Z in metres.");
}

function resultLines(track: Fixes, referenceM?: Ecef): string[] {
  const last = track.records[track.records.length - 1];
  const { lat, lon, height } = coordinatesOf(last.markerM);
  const lines = [
    `last position (ITRF): latitude ${fixed(lat, 8)}°, longitude ${fixed(lon, 8)}°, height ${fixed(height, 3)} m`,
    `its sigma: ${fixed(sigmaHorizontalM(last), 2)} m horizontal, ${fixed(last.sigmaM.up, 2)} m vertical`,
  ];
  if (!referenceM) return lines;
  const { offsetsM } = offsetsOf(track, referenceM);
  const [horizontal, vertical] = [
    offsetsM.map(({ east, north }) => Math.hypot(east, north)),
    offsetsM.map(({ up }) => up),
  ].map((errorsM) => fixed(summarise(errorsM).rms, 2));
  return [...lines, `RMS from the reference: ${horizontal} m horizontal, ${vertical} m vertical`];
}

async function printExplanation(station: StationRun, id: string, at?: GpsTime): Promise<void> {
  const { heading, rows } = await explainSatellite(station, id, at);
  console.log(heading);
  printTable(
    ["term", "code, m", "phase, m"],
    rows.map(([term, ...valuesM]) => [term, ...valuesM.map((valueM) => fixed(valueM, 3))]),
  );
}

async function solve(paths: readonly string[], flags: Flags): Promise<void> {
  const notes: string[] = [];
  const warn = (text: string): void => {
    notes.push(text);
    console.error(printable(`warning: ${text}`));
  };
  // With `--orbits` the products supply them. Otherwise a service does, corrected unless `--no-ranges` is given.
  const ranges = flags.server && !flags.orbits ? flags.ranges !== false : flags.ranges || undefined;
  const iono = flags.iono ?? (flags.server ? "tomography" : undefined);
  const opened = await openStation(
    paths,
    { ...flags, mode: "mobile", ranges, iono },
    { allSystems: true, onNote: warn },
  );
  const station = {
    ...opened,
    restartS: flags.restart,
    options: { ...opened.options, isStatic: flags.mode === "static" },
  };
  if (flags.explain) return printExplanation(station, flags.explain, flags.at);

  const fixes: ClockEpoch[] = [];
  const solver = await solveStation(station, (fix) => fixes.push(fix), { warn, isRereading: false });
  const records = flags.keepAlarms ? fixes : withoutAlarms(fixes);
  const track = { name: station.files.name, solver: flags.solver ?? "ppp", notes, records };
  const settings = settingsText(station, solver);
  const lines = [
    `${track.name}: ${settings}`,
    ...coverageLines(solver, records.length),
    ...resultLines(track, flags.reference),
  ];
  const summary = lines.map(printable).join("\n");
  const named = FORMAT_NAMES.find((name) => `.${name}` === extname(flags.output ?? "").toLowerCase());
  const format = flags.csv ? "csv" : (flags.format ?? named ?? (flags.output && "csv"));
  if (flags.html) await writeOutput([positionPage(track, settings, flags.reference)], flags.html);
  if (!format) return console.log(summary);
  console.error(summary);
  const text = FORMATS[format](track);
  if (flags.output) await writeOutput([text, "\n"], flags.output);
  else console.log(text);
}

async function run(_: string[], flags: Flags, command: Command): Promise<void> {
  const paths = await inputsOf(command, OBSERVATIONS);
  for (const path of [flags.output, flags.html]) checkOutput(path);
  await withFetching<Flags>(paths, command, (settled) => solve(paths, settled));
}

export function register(program: Command): void {
  const command = program
    .command("position")
    .description("Solve a receiver's position from its observations, to decimetres with a service's corrections")
    .argument(...OBSERVATIONS_ARGUMENT)
    .addOption(
      new Option("--mode <mode>", "static averages all epochs").choices(["mobile", "static"]).default("mobile"),
    )
    .option(
      "--iono <model>",
      `${MODELS.join(", ")} (default: tomography with --server, else the best there is)`,
      oneOf(MODELS),
    )
    .option("--restart <s>", "start afresh at every multiple of this in GPS time", numberBetween(1, 7 * DAY_S))
    .addOption(new Option("--csv", "print a row for each solved epoch").conflicts("format"))
    .option("--format <name>", `${FORMAT_NAMES.join(", ")} (default: by the output's extension)`, oneOf(FORMAT_NAMES))
    .option("-o, --output <file>", "write the positions here, and not to standard output")
    .option("--html <file>", "also write one page with the track and its errors")
    .option("--reference <place>", "the true marker, to give errors: LAT,LON,HEIGHT or X,Y,Z", referenceArgument)
    .option("--explain <satellite>", "print each modelled term of its range at one epoch", satelliteArgument)
    .option("--at <time>", "the epoch for --explain (default: the last that uses the satellite)", timeArgument)
    .option("--keep-alarms", "keep the epochs whose satellites disagree, or are too few to check each other");
  addSolveOptions(command, { maskDeg: 10, solver: "ppp", systems: "all that have orbits" }).option(
    "--no-ranges",
    "with --server: use its broadcast ephemerides uncorrected",
  );
  fetchOptions(command)
    .addHelpText(
      "after",
      examples(
        "position rover.ubx --server http://127.0.0.1:8787 -o track.gpx",
        "position brux.crx.gz --products finals/ --mode static",
        "position gnss_log.txt --products brdc1820.16n --csv --html track.html",
      ),
    )
    .action(run);
}
