#!/usr/bin/env node
import { Command } from "commander";
import manifest from "../../package.json" with { type: "json" };
import { describeFailure } from "../node/failure.ts";
import { flushWarnings } from "../node/files.ts";
import { adviseOnOptions } from "./option-advice.ts";

interface CommandModule {
  register(program: Command): void;
}

/** Loaded on demand, so that `inspect` does not wait for Miniflare. */
const COMMANDS: Readonly<Record<string, () => Promise<CommandModule>>> = {
  serve: () => import("./commands/serve.ts"),
  check: () => import("./commands/check.ts"),
  query: () => import("./commands/query.ts"),
  follow: () => import("./commands/follow.ts"),
  caster: () => import("./commands/caster.ts"),
  relay: () => import("./commands/relay.ts"),
  fetch: () => import("./commands/fetch.ts"),
  validate: () => import("./commands/validate.ts"),
  export: () => import("./commands/export.ts"),
  correct: () => import("./commands/correct.ts"),
  position: () => import("./commands/position.ts"),
  timing: () => import("./commands/timing.ts"),
  dop: () => import("./commands/dop.ts"),
  report: () => import("./commands/report.ts"),
  transfer: () => import("./commands/transfer.ts"),
  stability: () => import("./commands/stability.ts"),
  cggtts: () => import("./commands/cggtts.ts"),
  inspect: () => import("./commands/inspect.ts"),
  unpack: () => import("./commands/unpack.ts"),
  simulate: () => import("./commands/simulate.ts"),
};

function report(error: unknown): void {
  flushWarnings();
  console.error(`slantwise: ${describeFailure(error)}`);
  process.exitCode = 1;
}

// A rejection that nothing handles arrives here too.
process.on("uncaughtException", (error) => {
  report(error);
  process.exit();
});

// `slantwise unpack FILE | head` closes the pipe early, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code === "EPIPE") process.exit(0);
  throw error;
});
// A closed standard error loses only the messages.
process.stderr.on("error", () => {});

try {
  const program = new Command("slantwise").description(manifest.description).version(manifest.version);
  const name = process.argv[2];
  const loaders = Object.hasOwn(COMMANDS, name) ? [COMMANDS[name]] : Object.values(COMMANDS);
  for (const load of loaders) (await load()).register(program);
  await adviseOnOptions(program).showHelpAfterError("(add --help for usage)").parseAsync();
} catch (error) {
  report(error);
}
