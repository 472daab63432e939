import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { ROOT } from "../../../scripts/build-cache.ts";
import { scratchFolder } from "../../support/scratch.ts";

test("a dry run bundles both Workers with the real wrangler, and needs no account", async () => {
  const env = { PATH: process.env.PATH, HOME: scratchFolder() };
  const { stdout } = await promisify(execFile)(process.execPath, ["scripts/launch.mjs", "deploy", "--dry-run"], {
    cwd: ROOT,
    env,
  });
  expect(stdout.match(/Total Upload/g)).toHaveLength(2);
  expect(stdout).toMatch(/REGION_BUILDERS/);
  expect(stdout).toMatch(/The data behind the answers will be/);
});
