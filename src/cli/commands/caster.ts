import { type Command, InvalidArgumentError } from "commander";
import { MOUNTS, type ReportedSite } from "../../corrections/rtcm/mounts.ts";
import { type CasterOptions, startCaster } from "../../node/caster/caster.ts";
import { cacheFolder } from "../../node/default-paths.ts";
import { siteOfTexts } from "../../ntrip/server/correction-service.ts";
import { examples, numberBetween } from "../options.ts";
import { serverOption } from "../server-option.ts";

type Flags = Omit<CasterOptions, "log" | "refreshS"> & { readonly refresh: number };

const PLACE_HINT = "LAT,LON or LAT,LON,HEIGHT, in degrees north and east and metres above the ellipsoid";

function positionArgument(text: string): ReportedSite {
  const site = siteOfTexts(text.split(","));
  if (site) return site;
  throw new InvalidArgumentError(`Give ${PLACE_HINT}.`);
}

function wholeBetween(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = numberBetween(least, most)(text);
    if (Number.isInteger(value)) return value;
    throw new InvalidArgumentError("Give a whole number.");
  };
}

/** Node would take an empty one to mean every interface. */
function hostArgument(text: string): string {
  if (text.trim() !== "") return text.trim();
  throw new InvalidArgumentError("Give an address of this machine, or 0.0.0.0 for all.");
}

async function cast(flags: Flags): Promise<void> {
  // A caster never ends, so a signal is its ordinary stop. Nothing is held that would need saving.
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(0));
  const { url, simulated, done } = await startCaster({ ...flags, refreshS: flags.refresh, log: console.error });
  const mounts = MOUNTS.map(({ name }) => name).join(", ");
  console.error(`serving ${simulated ? "SIMULATED corrections" : "corrections"} on the mount points ${mounts}`);
  console.log(`ready ${url}`);
  await done;
}

export function register(program: Command): void {
  program
    .command("caster")
    .description("serve differential corrections to NTRIP clients, worked out on this machine")
    .addOption(serverOption())
    .option("--port <n>", "0 picks a free one", wholeBetween(0, 65_535), 2101)
    .option(
      "--host <address>",
      "where to listen; 0.0.0.0 lets in the whole network, with no login",
      hostArgument,
      "127.0.0.1",
    )
    .option("--position <lat,lon,height>", "for clients that send no GGA sentence, or no height", positionArgument)
    .option("--no-ranges", "leave out the corrections to the satellites' orbits and clocks")
    .option("--region <name>", "one of the service's regions (default: by each client's place)")
    .option("--max-clients <n>", "refuse any more", wholeBetween(1, 10_000), 200)
    .option("--refresh <s>", "how often to look for a newer grid", numberBetween(1, 3600), 60)
    .option("--cache <folder>", "where the last grids are kept, to start offline", cacheFolder())
    .option("--no-cache", "keep no grids")
    .addHelpText(
      "after",
      examples("caster --server https://slantwise.example.com", "caster --host 0.0.0.0 --position 50.8,4.36,158"),
    )
    .action(cast);
}
