import { type Command, InvalidArgumentError, Option } from "commander";
import { serve } from "../../node/serve/serve.ts";
import { captureDateOption } from "../capture-date.ts";
import { examples, numberBetween } from "../options.ts";
import { configOption, regionOption } from "../region-option.ts";

function parsePort(text: string): number {
  const port = numberBetween(0, 65_535)(text);
  if (!Number.isInteger(port)) throw new InvalidArgumentError("Give a whole number.");
  return port;
}

export function register(program: Command): void {
  program
    .command("serve")
    .description("run both Workers on this machine, fed by a simulated network unless told otherwise")
    .addOption(new Option("--data <paths...>", "replay the observations and products in these folders or files"))
    .addOption(new Option("--live", "read the configured archives and streams").conflicts("data"))
    .addOption(
      new Option("--stream", "feed the simulated network as streams, from a caster on this machine").conflicts([
        "data",
        "live",
      ]),
    )
    .addOption(new Option("--storm", "give the simulated ionosphere a storm").conflicts(["data", "live"]))
    .option("--port <number>", "the port to answer on; 0 takes any free one", parsePort, 8787)
    .option("--host <address>", "the address to answer on, such as 0.0.0.0 (default: 127.0.0.1)")
    .addOption(regionOption())
    .addOption(configOption())
    .addOption(captureDateOption())
    .option("--api-key <key>", "require this key of every query, or one of API_KEYS or NAMED_KEYS")
    .option("--rate-limit <number>", "requests a minute from each client", numberBetween(1, 1e9))
    .option("--trust-proxy", "take each client's address from X-Forwarded-For")
    .option("--caster-port <number>", "also run an NTRIP caster, on this port", parsePort)
    .option("--builder-host <address>", "open the operator routes on this address (default: 127.0.0.1)")
    .option("--builder-port <number>", "the port of the operator routes, which OPERATOR_TOKEN opens", parsePort)
    .addOption(new Option("--state <folder>", "keep the stores here between runs of --live").conflicts("data"))
    .option("--verbose", "print the Workers' logs")
    .addHelpText(
      "after",
      examples(
        "serve",
        "serve --storm --port 9000",
        "serve --region=world",
        "serve --data day/ --region=40,-119",
        "serve --live --state store/ --host 0.0.0.0 --rate-limit 600 --caster-port 2101",
      ),
    )
    .action(serve);
}
