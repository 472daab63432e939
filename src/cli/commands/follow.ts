import { once } from "node:events";
import { type Command, InvalidArgumentError, Option } from "commander";
import { RANGES } from "../../corrections/query.ts";
import { parseSignal, SIGNAL_HINT } from "../../corrections/signals.ts";
import { SlantwiseError } from "../../errors.ts";
import { TP5_BYTES } from "../../formats/receivers/ubx/user-delay.ts";
import { cacheFolder } from "../../node/default-paths.ts";
import { Corrector, type CorrectorOptions } from "../../node/follow/corrector.ts";
import { fixesOf } from "../../node/follow/fixes.ts";
import { appendRow, CSV_HEADER, csvRow, textLine } from "../../node/follow/lines.ts";
import { openNmeaOutlet } from "../../node/follow/nmea-outlet.ts";
import { Notices } from "../../node/follow/notices.ts";
import { chronyOutlet, type Outlet, Steering } from "../../node/follow/outlets.ts";
import {
  POSITION_HEADER,
  positionJson,
  positionNmea,
  positionRow,
  positionText,
} from "../../node/follow/position-lines.ts";
import type { PositionFlags } from "../../node/follow/positions.ts";
import { writeToDevice } from "../../node/follow/serial.ts";
import { type Source, sourceOf } from "../../node/follow/sources.ts";
import { UserDelayOutlet } from "../../node/follow/user-delay-outlet.ts";
import { ecefArgument, examples, numberBetween, oneOf } from "../options.ts";
import { appliedOption, serverOption } from "../server-option.ts";

interface Flags extends Omit<CorrectorOptions, "mode">, PositionFlags {
  readonly solver?: "ppp";
  readonly nmea?: string;
  readonly json?: boolean;
  readonly csv?: boolean;
  readonly append?: string;
  readonly count?: number;
  readonly baud?: number;
  readonly userDelay?: boolean;
  readonly device?: string;
  readonly invert?: boolean;
  readonly tp5?: Uint8Array | true;
  readonly chrony?: string;
  readonly offset?: number;
  readonly force?: boolean;
}

/** These act on the receiver's own solution. */
const ONLY_FOR_FIXES = [
  "applied",
  "signal",
  "weighting",
  "userDelay",
  "tp5",
  "device",
  "invert",
  "chrony",
  "offset",
  "force",
];

function signalArgument(text: string): string {
  if (parseSignal(text)) return text;
  throw new InvalidArgumentError(`Give ${SIGNAL_HINT}.`);
}

function refidArgument(text: string): string {
  if (/^\w[\w.]{0,3}$/.test(text)) return text;
  throw new InvalidArgumentError("Give the refid of a refclock in chrony.conf, such as PPS.");
}

function tp5Argument(text: string): Uint8Array {
  const hex = text.replace(/[\s,]|0x/gi, "");
  const settings = Buffer.from(hex, "hex");
  if (hex.length === 2 * TP5_BYTES && settings.length === TP5_BYTES) return settings;
  throw new InvalidArgumentError(`Give the ${TP5_BYTES} bytes of CFG-TP5's payload in hexadecimal.`);
}

function outletOf(source: Source, flags: Flags, notices: Notices): Outlet | null {
  const { userDelay, device, invert, tp5, chrony, offset, force } = flags;
  if (!userDelay && (device || invert || tp5))
    throw new SlantwiseError("bad-input", "--tp5, --device and --invert need --user-delay");
  if (!userDelay && !chrony && (offset !== undefined || force))
    throw new SlantwiseError("bad-input", "--offset and --force need --user-delay or --chrony");
  if (!userDelay) return chrony ? chronyOutlet(chrony) : null;
  const send = device ? (bytes: Uint8Array) => writeToDevice(device, bytes) : source.send;
  if (send) return new UserDelayOutlet(device ?? source.name, send, flags, notices);
  throw new SlantwiseError("bad-input", `${source.name} leads to no receiver: give --user-delay a --device`);
}

/** Prints each item's line, and adds its row to the table of `--append`. */
async function print<Item>(
  items: AsyncIterable<Item>,
  { csv, append, count: most }: Flags,
  header: string,
  each: (item: Item) => { line: string | null; row: string | null; after?: () => unknown },
): Promise<void> {
  if (append) appendRow(append, null, header);
  let count = 0;
  for await (const item of items) {
    if (csv && count === 0) console.log(header);
    const { line, row, after } = each(item);
    const text = csv ? row : line;
    if (append && row) appendRow(append, row, header);
    if (text && !process.stdout.write(`${text}\n`)) await once(process.stdout, "drain");
    await after?.();
    if (++count === most) break;
  }
}

async function followFixes(source: Source, flags: Flags, notices: Notices): Promise<void> {
  const { mode } = flags;
  if (mode === "static" || flags.position)
    throw new SlantwiseError("bad-input", "--mode static and --position need --solver ppp");
  const outlet = outletOf(source, flags, notices);
  const steering = outlet && new Steering(outlet, { offsetNs: flags.offset ?? 0, force: !!flags.force }, notices);
  const corrector = new Corrector({ ...flags, mode }, notices);
  await print(
    corrector.correctAll(fixesOf(source, flags.wait, notices, outlet?.read?.bind(outlet))),
    flags,
    CSV_HEADER,
    ({ fix, answer }) => ({
      line: flags.json ? JSON.stringify(answer) : textLine(answer),
      row: csvRow(answer),
      after: () => steering?.take(answer, fix),
    }),
  );
}

async function followPositions(source: Source, flags: Flags, notices: Notices): Promise<void> {
  const { nmea, json, position, mode = position ? "fixed" : "mobile" } = flags;
  if (position && mode !== "fixed") throw new SlantwiseError("bad-input", "--position is for --mode fixed");
  if (nmea === "-" && (json || flags.csv))
    throw new SlantwiseError("bad-input", "--nmea - leaves no room for --json or --csv");
  const { positionsOf } = await import("../../node/follow/positions.ts");
  const outlet = nmea === undefined ? null : await openNmeaOutlet(nmea);
  await print(positionsOf(source, { ...flags, mode }, notices), flags, POSITION_HEADER, (solved) => ({
    line: nmea === "-" ? null : json ? positionJson(solved) : positionText(solved),
    row: positionRow(solved),
    after: () => outlet?.write(positionNmea(solved)),
  })).finally(() => outlet?.close());
}

function follow(text: string, flags: Flags): Promise<void> {
  const source = sourceOf(text, flags.baud, flags.solver === "ppp");
  // A link never ends, so a signal is its ordinary stop. Nothing is held that would need saving.
  if (source.kind === "link") for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(0));
  return (flags.solver ? followPositions : followFixes)(source, flags, new Notices());
}

export function register(program: Command): void {
  program
    .command("follow")
    .description("print the correction for each fix of a receiver, or solve its position from raw measurements")
    .argument(
      "<source>",
      "gpsd://HOST:PORT, tcp://HOST:PORT, a serial device, a file or -, with NMEA, UBX or gpsd's JSON",
    )
    .addOption(serverOption())
    .option("--region <name>", "one of the service's regions (default: by the place)")
    .addOption(appliedOption())
    .option(
      "--mode <mode>",
      "fixed, or mobile if it solves its position too (default: fixed); with ppp also static (default: mobile)",
      oneOf(["fixed", "mobile", "static"]),
    )
    .addOption(
      new Option("--solver <name>", "solve a position and clock from each raw UBX or RTCM 3 epoch")
        .choices(["ppp"])
        .conflicts(ONLY_FOR_FIXES),
    )
    .addOption(
      new Option("--nmea <target>", "pass those on as NMEA: tcp://HOST:PORT to listen on, a port, a file or -").implies(
        { solver: "ppp" },
      ),
    )
    .option("--position <x,y,z>", "with ppp: the marker of a fixed receiver, in ITRF", ecefArgument)
    .option("--ranges", "also correct the satellites' broadcast orbits and clocks")
    .option("--signal <name>", "such as L5, or a frequency in MHz (default: L1)", signalArgument)
    .option("--mask <deg>", "leave out lower satellites (default: 0, and 10 with ppp)", numberBetween(...RANGES.mask))
    .option("--weighting <kind>", "elevation or equal (default: elevation)", oneOf(["elevation", "equal"]))
    .addOption(new Option("--json", "print each answer as /v1/corrections gives it").conflicts("csv"))
    .option("--csv", "print CSV")
    .option("--append <file>", "also add each fix to a CSV file, which `stability` reads")
    .option("--count <n>", "stop after so many fixes", (text) => Math.ceil(numberBetween(1, 1e12)(text)))
    .option("--baud <rate>", "of a serial device (default: as it is set)", numberBetween(300, 4_000_000))
    .option("--wait <s>", "for gpsd or the device to appear at the start", numberBetween(0, 1e9), 10)
    .option("--cache <folder>", "where the last grids are kept, to start offline", cacheFolder())
    .option("--no-cache", "keep no grids")
    .option("--user-delay", "set a u-blox receiver's user delay to the correction, in its RAM only")
    .option("--device <path>", "the port or file to write that to (default: the source)")
    .option(
      "--tp5 [hex]",
      "set it by CFG-TP5, as an M8T needs; give the settings if its replies cannot be read",
      tp5Argument,
    )
    .option("--invert", "write the user delay with the other sign")
    .addOption(
      // With both, the delay would be taken out twice.
      new Option("--chrony <refid>", "set that reference clock's offset in chrony 4.6 or later")
        .argParser(refidArgument)
        .conflicts("userDelay"),
    )
    .option("--offset <ns>", "a constant to add to what is handed on", numberBetween(-1e9, 1e9))
    .option("--force", "hand on even from a simulated grid, a recording or a mismatched --applied")
    .addHelpText(
      "after",
      examples(
        "follow gpsd://localhost:2947 --applied klobuchar",
        "follow /dev/ttyACM0 --applied klobuchar --user-delay --append corrections.csv",
        "follow /dev/ttyACM0 --solver ppp --nmea tcp://127.0.0.1:10110",
        "follow drive.nmea --mode mobile --json",
      ),
    )
    .action(follow);
}
