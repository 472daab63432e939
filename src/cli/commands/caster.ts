import { setTimeout as sleep } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import { MOUNTS } from "../../corrections/rtcm/mounts.ts";
import type { Site } from "../../gnss/frames.ts";
import { Caster } from "../../node/caster/caster.ts";
import { PLACE_HINT, siteOfTexts } from "../../node/caster/request.ts";
import { GridSupply, type SupplyOptions } from "../../node/caster/supply.ts";
import { defaultCacheFolder } from "../../node/follow/grid-cache.ts";
import { Notices } from "../../node/follow/notices.ts";
import { examples, numberBetween } from "../options.ts";
import { serverOption } from "../server-option.ts";

interface Flags extends SupplyOptions {
  readonly port: number;
  readonly host: string;
  readonly position?: Site;
  readonly maxClients: number;
  readonly refresh: number;
}

function positionArgument(text: string): Site {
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
  const supply = new GridSupply(flags, new Notices());
  await supply.renew();
  const caster = new Caster(supply, { ...flags, log: console.error });
  try {
    const { address, family, port } = await caster.listen(flags.port, flags.host);
    caster.run();
    const mounts = MOUNTS.map(({ name }) => name).join(", ");
    console.error(
      `serving ${supply.simulated ? "SIMULATED corrections" : "corrections"} on the mount points ${mounts}`,
    );
    console.log(`ready ntrip://${family === "IPv6" ? `[${address}]` : address}:${port}`);
    for (;;) {
      await sleep(flags.refresh * 1000);
      await supply.renew();
    }
  } finally {
    caster.close();
  }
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
    .option("--position <lat,lon,height>", "the place of clients that send no GGA sentence", positionArgument)
    .option("--region <name>", "one of the service's regions (default: by each client's place)")
    .option("--max-clients <n>", "refuse any more", wholeBetween(1, 10_000), 200)
    .option("--refresh <s>", "how often to look for a newer grid", numberBetween(1, 3600), 60)
    .option("--cache <folder>", "where the last grids are kept, to start offline", defaultCacheFolder())
    .option("--no-cache", "keep no grids")
    .addHelpText(
      "after",
      examples("caster --server https://slantwise.example.com", "caster --host 0.0.0.0 --position 50.8,4.36,158"),
    )
    .action(cast);
}
