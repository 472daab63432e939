import { once } from "node:events";
import { homedir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { SlantwiseError } from "../../errors.ts";
import type { Place } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { nodeClient } from "../../node/relay/dial.ts";
import { DEFAULT_SPOOL_MIB, startRelay } from "../../node/relay/relay.ts";
import { admitted, limitersOf, requestsOf, type SourceOptions } from "../../node/relay/requests.ts";
import { StreamChooser } from "../../ntrip/chooser.ts";
import type { Logger } from "../../ntrip/logging.ts";
import type { NtripVersion } from "../../ntrip/protocol.ts";
import { describeSource, loginsFrom, parseSource } from "../../ntrip/sources.ts";
import { STREAM_TIMING } from "../../ntrip/timing.ts";
import { DEFAULT_REGION, parseRegion } from "../../workers/shared/regions.ts";
import { captureDateOption } from "../capture-date.ts";
import { examples, numberBetween } from "../options.ts";

interface Options {
  readonly builder?: string;
  readonly region: string;
  readonly stations: number;
  readonly radius: number;
  readonly focus?: Place;
  readonly maxConnections?: number;
  readonly list?: boolean;
  readonly spool?: string;
  readonly spoolMib: number;
  readonly ntripVersion?: string;
  readonly captureDate?: GpsTime;
}

const COUNTERS_INTERVAL_MS = 60_000;
const ENVIRONMENT_HELP = `
Environment:
  OPERATOR_TOKEN               the builder's bearer secret
  NTRIP_USER, NTRIP_PASSWORD   the login at the first caster
  NTRIP_USER_<HOST>, …         the login at any caster, as in NTRIP_USER_CASTER_EXAMPLE_ORG`;

const logToStderr: Logger = (level, event, fields) =>
  console.error(JSON.stringify({ time: new Date().toISOString(), level, event, ...fields }));

function parseFocus(text: string): Place {
  try {
    return parseRegion(`focus=${text}`).centre;
  } catch {
    throw new InvalidArgumentError("Give a latitude and a longitude in degrees, as in 50.8,4.4.");
  }
}

function sourcesOf(texts: readonly string[], options: Options): SourceOptions {
  const sources = texts.map(parseSource);
  const common = {
    sources,
    maxConnections: options.maxConnections && Math.floor(options.maxConnections),
    logins: loginsFrom(process.env, sources),
    ntripVersion: options.ntripVersion ? (Number(options.ntripVersion) as NtripVersion) : undefined,
  };
  // The builder knows where its regions are; the relay needs a centre only to choose stations.
  const needsCentre = sources.some(({ station }) => station === null);
  if (!needsCentre && /^[a-z][a-z0-9-]*$/.test(options.region)) return { ...common, region: options.region };
  const { name, centre } = parseRegion(options.region);
  const choice = {
    centre,
    focus: options.focus ?? centre,
    radiusM: options.radius * 1000,
    count: Math.floor(options.stations),
  };
  return { ...common, region: name, choice };
}

/** Prints the sources that a run would read, in a form that can be given back as arguments. */
async function list(options: SourceOptions): Promise<void> {
  const chooser = new StreamChooser(requestsOf(options, STREAM_TIMING), () => {});
  await chooser.refresh(({ source, ntripVersion }) =>
    nodeClient(options.logins?.get(source.host), ntripVersion).table(source, new AbortController().signal),
  );
  const faults: string[] = [];
  for (const [address, { chosen, fault, table }] of chooser.choices) {
    if (!table) throw new SlantwiseError("unavailable", `${address}: ${fault}`);
    if (fault) faults.push(`${address}: ${fault}`);
    else console.error(`${address}: chose ${chosen.length} of ${table.usable} usable streams`);
  }
  const { assignments, notices } = admitted(chooser, limitersOf(chooser.requests));
  if (assignments.length === 0) throw new SlantwiseError("missing-data", faults.join("; "));
  for (const { source } of assignments) console.log(`${source.station}=${describeSource(source)}`);
  for (const fault of [...faults, ...notices]) console.error(`warning: ${fault}`);
}

function defaultSpoolDir(): string {
  const { STATE_DIRECTORY, XDG_STATE_HOME } = process.env;
  return STATE_DIRECTORY || join(XDG_STATE_HOME || join(homedir(), ".local", "state"), "slantwise", "relay");
}

async function run(texts: string[], options: Options): Promise<void> {
  const sources = sourcesOf(texts, options);
  if (options.list) return list(sources);
  if (!options.builder) throw new SlantwiseError("missing-data", "give the builder's address with --builder URL");
  const stopped = Promise.race([once(process, "SIGINT"), once(process, "SIGTERM")]);
  const relay = await startRelay({
    ...sources,
    builderUrl: options.builder,
    token: process.env.OPERATOR_TOKEN?.trim() ?? "",
    spoolDir: options.spool ?? defaultSpoolDir(),
    spoolBytes: options.spoolMib * 2 ** 20,
    captureDate: options.captureDate,
    log: logToStderr,
  });
  const report = (): void => logToStderr("info", "counters", relay.counters());
  const timer = setInterval(report, COUNTERS_INTERVAL_MS);
  const failure = await Promise.race([stopped.then(() => null), relay.hopeless]);
  clearInterval(timer);
  await relay.close();
  if (failure !== null) throw new SlantwiseError("missing-data", failure);
  report();
}

export function register(program: Command): void {
  program
    .command("relay")
    .description("feed a builder from receivers and casters that it cannot reach itself")
    .argument("<source...>", "ntrip://HOST[:PORT][/MOUNT], ntrips://… for TLS, or NAME=tcp://HOST:PORT")
    .option("--builder <url>", "the builder Worker's address")
    .option("--region <region>", "the builder's region: a name, or NAME=LAT,LON", DEFAULT_REGION)
    .option("--stations <count>", "how many to choose from a caster with no mount point", numberBetween(1, 1000), 90)
    .option("--radius <km>", "how far from the region's centre to choose them", numberBetween(1, 20_000), 3000)
    .option(
      "--focus <lat,lon>",
      "where a caster's few connections should go (default: the region's centre)",
      parseFocus,
    )
    .option(
      "--max-connections <count>",
      "each caster's limit (default: 5 at BKG's, 1 at Centipede, else found by trying)",
      numberBetween(1, 10_000),
    )
    .option("--list", "print the chosen streams and stop")
    .option("--spool <dir>", "where posts wait for the builder (default: ~/.local/state/slantwise/relay)")
    .option("--spool-mib <size>", "the spool's bound", numberBetween(1, 65_536), DEFAULT_SPOOL_MIB)
    .addOption(new Option("--ntrip-version <n>", "speak only this version (default: 2, then 1)").choices(["1", "2"]))
    .addOption(captureDateOption("the day on which the sources start, if they are recordings being played"))
    .addHelpText("after", ENVIRONMENT_HELP)
    .addHelpText(
      "after",
      examples(
        "relay ntrips://caster.example.org --list",
        "relay ntrips://caster.example.org --builder https://builder.example.org",
        "relay ntrip://caster.example.org/BRUX00BEL0 ROOF=tcp://receiver.example.org:5018 --builder https://builder.example.org",
      ),
    )
    .action(run);
}
