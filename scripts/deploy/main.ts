// `npm run deploy`: creates whatever is missing of the shared resources, then deploys both Workers.
import { parseArgs } from "node:util";
import { SlantwiseError } from "../../src/errors.ts";
import { buildBuilder, buildEdge } from "../build-workers.ts";
import { deploy } from "./deploy.ts";
import { runWrangler } from "./wrangler.ts";

const USAGE = `usage: npm run deploy -- [--dry-run] [--config FILE]
  --dry-run      bundle and check both Workers; needs no account
  --config FILE  the regions and their archives (default: slantwise.json)
With OPERATOR_TOKEN or API_KEYS in the environment, it also sets that secret.`;

try {
  const { values } = parseArgs({
    options: { "dry-run": { type: "boolean" }, config: { type: "string" }, help: { type: "boolean" } },
  });
  if (values.help) {
    console.log(USAGE);
  } else {
    // Wrangler bundles the Workers itself, but needs the kernels and the pages that these make.
    await Promise.all([buildEdge(), buildBuilder()]);
    deploy({ dryRun: values["dry-run"] ?? false, configFile: values.config, secrets: process.env }, runWrangler);
  }
} catch (error) {
  if (!(error instanceof SlantwiseError || (error instanceof Error && "code" in error))) throw error;
  console.error(`deploy: ${error.message}`);
  process.exitCode = 1;
}
