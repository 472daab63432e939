// The source against the names of each release. `npm run check-package` does the same to the installed packages.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../scripts/build-cache.ts";
import { COMPILER } from "../scripts/client-package.ts";
import { ENTRIES, releasedUses } from "../scripts/released-exports.ts";
import { scratchFolder } from "./support/scratch.ts";

const SOURCES = { slantwise: "index.ts", "slantwise/node": "node.ts", "slantwise/client": "client/index.ts" };

/** The compiler's errors in these modules, which are named by their keys. */
function errorsIn(modules) {
  const folder = scratchFolder();
  const compilerOptions = { typeRoots: [join(ROOT, "node_modules/@types")], types: ["node"] };
  const project = { extends: join(ROOT, "tsconfig.json"), compilerOptions, include: ["*.mts"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(project));
  for (const [name, text] of Object.entries(modules)) writeFileSync(join(folder, `${name}.mts`), text);
  const { stdout } = spawnSync(process.execPath, [COMPILER, "-p", "."], { cwd: folder, encoding: "utf8" });
  return stdout.split("\n").filter((line) => /^\w+\.mts/.test(line));
}

test("no released value, type or member has gone, and one that had would be named", () => {
  const uses = ENTRIES.map((entry, at) => [`entry${at}`, releasedUses(entry, join(ROOT, "src", SOURCES[entry]))]);
  const lacking = [
    `export * from "${join(ROOT, "src/client/api-client.ts")}";`,
    "export class DeviceClient { blob = null; }",
    "export type SlantwiseError = Error;",
  ];
  const errors = errorsIn({
    ...Object.fromEntries(uses),
    lacking: lacking.join("\n"),
    broken: releasedUses("slantwise/client", "./lacking.mts"),
  });
  expect(errors.filter((line) => !line.startsWith("broken"))).toEqual([]);
  for (const name of ["toAndroidCorrection", "Staleness", "refresh"]) expect(errors.join()).toContain(`'${name}'`);
  expect(errors.join()).toContain("Re-exporting a type");
});
