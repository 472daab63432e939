import { type Command, Option } from "commander";
import { ApiClient } from "../../client/api-client.ts";
import type { CorrectionsRequest } from "../../client/request.ts";
import type { Corrections, GridSummary, SatelliteCorrection, TimingCorrection } from "../../corrections/answer.ts";
import { correctionsCsv, layoutOf } from "../../corrections/csv.ts";
import { printable } from "../../formats/io/source.ts";
import { fixed } from "../../formats/tables/csv.ts";
import { clientOptions } from "../../node/client-options.ts";
import { examples } from "../options.ts";
import { appliedOption, serverOption } from "../server-option.ts";
import { printTable } from "../table.ts";

/** The service reads and checks the fields as they were typed, so the command takes all that the API does. */
interface Options extends CorrectionsRequest {
  readonly server: string;
  readonly region?: string;
  readonly json?: boolean;
  readonly csv?: boolean;
}

const HEADER = [
  "satellite",
  "azimuth",
  "elevation",
  "TECU",
  "delay m",
  "sigma m",
  "delay ns",
  "mm/s",
  "source",
  "status",
];

const RANGE_HEADER = ["range m", "sigma m", "issue", "from"];

const rangeCells = ({ range }: SatelliteCorrection): string[] =>
  range
    ? [fixed(range.correctionMeters, 3), fixed(range.sigmaMeters, 3), String(range.issue), range.source]
    : ["", "", "", ""];

function gridLine(grid: GridSummary | null): string {
  if (!grid) return "no grid";
  const notes = [
    `${Math.round(grid.ageSeconds / 60)} min old`,
    grid.blend &&
      `blended with ${grid.blend
        .slice(1)
        .map(({ region }) => region)
        .join(" and ")}`,
    grid.simulated && "SIMULATED DATA",
    grid.disturbed && "DISTURBED",
  ];
  return `grid ${grid.region} of ${grid.epoch} (${notes.filter(Boolean).join(", ")})`;
}

function printTiming({
  mode,
  correctionNs,
  sigmaNs,
  satellitesUsed,
  positionShiftMeters: shift,
  dop,
}: TimingCorrection): void {
  const basis = `${mode} receiver, ${satellitesUsed} satellites, TDOP ${fixed(dop.tdop, 2)}`;
  console.log(`\nTiming correction: ${fixed(correctionNs, 2)} ± ${fixed(sigmaNs, 2)} ns (${basis})`);
  if (!shift) return;
  const axes = `${fixed(shift.east, 2)} m east, ${fixed(shift.north, 2)} m north, ${fixed(shift.up, 2)} m up`;
  console.log(`Position shift: ${axes} (PDOP ${fixed(dop.pdop, 2)})`);
}

function printAnswer({ time, grid, satellites, timing, applied, disturbance }: Corrections): void {
  const level = typeof disturbance === "number" ? `, ROTI ${fixed(disturbance, 2)} TECU/min` : "";
  const hasRanges = satellites.some(({ range }) => range !== undefined);
  console.log(`${printable(`${time}, ${gridLine(grid)}`)}${level}\n`);
  if (applied) console.log("What remains after the receiver's Klobuchar model:\n");
  const rows = satellites.map((satellite) => [
    satellite.id ?? "",
    fixed(satellite.azimuth, 1),
    fixed(satellite.elevation, 1),
    fixed(satellite.tecu, 2),
    fixed(satellite.delayMeters, 3),
    fixed(satellite.sigmaMeters, 3),
    fixed(satellite.delayNs, 2),
    fixed(satellite.rateMetersPerSecond && satellite.rateMetersPerSecond * 1000, 2),
    satellite.source ?? "",
    satellite.status,
    ...(hasRanges ? rangeCells(satellite) : []),
  ]);
  if (rows.length > 0) printTable(hasRanges ? [...HEADER, ...RANGE_HEADER] : HEADER, rows);
  if (timing) printTiming(timing);
}

async function query({ server, region, json, csv, ...request }: Options): Promise<void> {
  const answer = await new ApiClient(server, clientOptions(region)).corrections(request);
  if (json) console.log(JSON.stringify(answer, null, 2));
  else if (csv) process.stdout.write(correctionsCsv(answer, layoutOf(request)));
  else printAnswer(answer);
  for (const warning of answer.warnings) console.error(`warning: ${printable(warning)}`);
}

export function register(program: Command): void {
  program
    .command("query")
    .description("ask a service for the delays and the timing correction at a place")
    .option("--lat <deg>", "latitude, degrees north")
    .option("--lon <deg>", "longitude, degrees east")
    .option("--height <m>", "height above the ellipsoid (default: 0)")
    .option("--ecef <x,y,z>", "the place in ECEF metres instead")
    .option("--time <time>", "ISO 8601 or Unix time (default: now)")
    .option("--as-of <time>", "use only observations up to this instant")
    .option("--satellites <list>", "such as G05,E11 or G07:71.2:33 (default: all in view)")
    .option("--systems <letters>", "the systems in view, such as GE")
    .option("--signal <name>", "such as L5 or E5b, or a frequency in MHz (default: L1)")
    .option("--mode <mode>", "fixed or mobile (default: fixed)")
    .option("--mask <deg>", "elevation mask (default: 0)")
    .option("--weighting <kind>", "elevation or equal (default: elevation)")
    .option("--model <name>", "best, or klobuchar to compare with a plain GPS receiver (default: best)")
    .addOption(appliedOption())
    .option("--ranges", "also correct each satellite's orbit, clock and bias")
    .option("--tides", "also take the solid Earth tide out of the timing correction")
    .option("--only <part>", "timing, for no list of satellites")
    .option("--region <name>", "one of the service's regions (default: it picks)")
    .addOption(serverOption())
    .addOption(new Option("--json", "print the service's answer").conflicts("csv"))
    .option("--csv", "print CSV")
    .addHelpText(
      "after",
      examples(
        "query --lat 50.8 --lon 4.36",
        "query --lat 50.8 --lon 4.36 --systems GE --mask 15 --mode mobile",
        "query --lat 50.8 --lon 4.36 --systems G --ranges",
        "query --lat 50.8 --lon 4.36 --time 2020-10-29T12:00Z --satellites G05,G07 --signal L5 --csv",
      ),
    )
    .action(query);
}
