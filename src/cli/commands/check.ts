import type { Command } from "commander";
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { gpsNow } from "../../gnss/time.ts";
import type { Finding } from "../../node/check/finding.ts";
import { outlook } from "../../node/check/outlook.ts";
import { type CheckedSource, sourcesOf } from "../../node/check/sources.ts";
import { DEFAULT_CONFIG } from "../../node/default-paths.ts";
import { readConfigFile, sourcesVariable } from "../../node/serve/config-file.ts";
import { narrowedConfig, type RegionOptions } from "../../node/serve/selected-regions.ts";
import { parseConfig } from "../../workers/builder/archives/config.ts";
import { streamLogins } from "../../workers/builder/streams/config.ts";
import { examples } from "../options.ts";
import { configOption, regionOption } from "../region-option.ts";

interface Options extends RegionOptions {
  readonly offline?: boolean;
  readonly json?: boolean;
}

interface Result extends Omit<CheckedSource, "attempt"> {
  /** A source works if one of its addresses does. */
  readonly state: "ok" | "failed" | "off" | "untried";
  readonly findings: readonly Finding[];
}

const LABELS = { ok: "ok", failed: "FAILED", off: "off", untried: "-" } as const;

function describe({ name, kind, regions, addresses, off, state, findings }: Result, regionCount: number): string {
  const served = regionCount > 1 && regions.length === regionCount ? "every region" : regions.join(", ");
  const details = findings.flatMap(({ verdict, address, detail }) => [
    address,
    `  ${verdict === "ok" ? "" : "failed: "}${detail}`,
  ]);
  const lines = findings.length > 0 ? details : [...addresses, ...(off ? [`  ${off}`] : [])];
  return [
    `${LABELS[state].padEnd(7)}${name}: ${kind}, for ${served}`,
    ...lines.map((line) => `       ${printable(line)}`),
  ].join("\n");
}

async function check(path: string | undefined, options: Options): Promise<void> {
  const chosen = { ...options, config: path ?? options.config };
  const read = readConfigFile(chosen.config);
  sourcesVariable(read);
  const config = parseConfig(JSON.stringify(narrowedConfig(chosen)), read.file ?? DEFAULT_CONFIG);
  const logins = streamLogins(
    process.env,
    read.config.regions.flatMap(({ streams }) => streams),
  );
  const say = (text: string): unknown => options.json || console.log(text);
  say(`${read.file ? `${read.file} is valid` : `There is no ${DEFAULT_CONFIG} here, so this checks a preset`}.\n`);

  const results: Result[] = [];
  for (const { attempt, ...source } of sourcesOf(config.regions, logins)) {
    const findings: Finding[] = [];
    for (const address of source.off || options.offline ? [] : source.addresses) {
      findings.push(await attempt(address, { now: gpsNow(), timeoutS: config.timeoutSeconds }));
    }
    const tried = findings.some(({ verdict }) => verdict === "ok") ? "ok" : "failed";
    const result: Result = { ...source, state: source.off ? "off" : options.offline ? "untried" : tried, findings };
    results.push(result);
    say(describe(result, config.regions.length));
  }
  const failed = results.filter(({ state }) => state === "failed").map(({ name }) => name);
  if (options.json) console.log(JSON.stringify({ file: read.file, sources: results }, null, 2));
  if (failed.length > 0)
    throw new SlantwiseError(
      "unavailable",
      `${failed.length} of ${results.length} sources failed: ${failed.join(", ")}`,
    );
  say(`\n${outlook(config, logins)}`);
}

export function register(program: Command): void {
  program
    .command("check")
    .description("try a configuration before it is deployed: fetch one file or stream from each of its sources")
    .argument("[file]", "the same as --config")
    .addOption(configOption())
    .addOption(regionOption("every configured one"))
    .option("--offline", "check the file alone, and contact no other host")
    .option("--json", "print the findings as JSON")
    .addHelpText("after", examples("check", "check --offline", "check mine.json --region oceania"))
    .action(check);
}
