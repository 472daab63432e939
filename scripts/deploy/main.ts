// `npm run deploy`: creates whatever is missing of the shared resources, then deploys both Workers.
import { parseArgs } from "node:util";
import { SlantwiseError } from "../../src/errors.ts";
import { buildBuilder, buildEdge } from "../build-workers.ts";
import { deploy } from "./deploy.ts";
import { runWrangler } from "./wrangler.ts";

const USAGE = `usage: npm run deploy -- [--dry-run] [--config FILE]
  --dry-run      bundle and check both Workers; needs no account
  --config FILE  the regions and their sources (default: slantwise.json)
It also sets the secrets that it finds in the environment: OPERATOR_TOKEN, API_KEYS, NAMED_KEYS and the casters' NTRIP_ logins.`;

try {
  const { values } = parseArgs({
    options: { "dry-run": { type: "boolean" }, config: { type: "string" }, help: { type: "boolean" } },
  });
  if (values.help) {
    console.log(USAGE);
  } else {
    // Wrangler bundles the Workers itself, but needs the kernels and the pages that these make.
    await Promise.all([buildEdge(), buildBuilder()]);
    // Ctrl-C then ends wrangler alone, and the file of secrets is still removed.
    process.on("SIGINT", () => {});
    const { "dry-run": dryRun = false, config: configFile } = values;
    const options = { dryRun, configFile, secrets: process.env, accountId: process.env.CLOUDFLARE_ACCOUNT_ID };
    console.log(`\n${deploy(options, runWrangler)}`);
  }
} catch (error) {
  if (!(error instanceof SlantwiseError || (error instanceof Error && "code" in error))) throw error;
  console.error(`deploy: ${error.message}`);
  process.exitCode = 1;
}
