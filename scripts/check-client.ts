// Installs `slantwise-client` from its tarball, with no network, and holds it to what the manual says of it.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as client from "../src/client/index.ts";
import { ROOT } from "./build-cache.ts";
import { COMPILER, packClient } from "./client-package.ts";
import { releasedUses } from "./released-exports.ts";

const MOST_KIB = 500;
const BLOCK_BYTES = 4096;
const CODE_BLOCK = /^```(?:ts|js)\n(.*?)^```$/gms;
const CLIENT_IMPORT = /from "slantwise[-/]client/g;
const MISSPELT = `import { DeviceClient } from "slantwise-client";
// @ts-expect-error: the types are real, so a misspelt field does not pass.
new DeviceClient("http://127.0.0.1").corrections({ lat: 50, lng: 4 });
`;

const entriesOf = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name));

/** Every block of code that imports the client, as it would be written for the client's own package. */
function examplesIn(pages: readonly string[]): string[] {
  const blocks = pages.flatMap((page) => [...readFileSync(page, "utf8").matchAll(CODE_BLOCK)].map(([, code]) => code));
  return blocks
    .filter((code) => code.match(CLIENT_IMPORT))
    .map((code) => code.replace(CLIENT_IMPORT, 'from "slantwise-client'));
}

function compile(folder: string, modules: readonly string[]): void {
  const files = modules.map((_, index) => `example-${index}.ts`);
  for (const [index, file] of files.entries()) writeFileSync(join(folder, file), modules[index]);
  for (const module of [["nodenext"], ["esnext", "--moduleResolution", "bundler"]]) {
    const options = ["--strict", "--noEmit", "--target", "es2022", "--module", ...module];
    const { status, stdout } = spawnSync(process.execPath, [COMPILER, ...options, ...files], {
      cwd: folder,
      encoding: "utf8",
    });
    const faulty = modules.filter((_, index) => stdout.includes(files[index]));
    assert.equal(status, 0, `the manual's examples do not compile:\n${stdout}\n${faulty.join("\n")}`);
  }
}

/** `folder` must not exist yet. Gives the space that the package takes on disk, and how many examples compiled. */
export async function checkClient(folder: string): Promise<{ sizeKib: number; examples: number }> {
  mkdirSync(folder);
  const tarball = await packClient(folder);
  writeFileSync(join(folder, "package.json"), '{ "private": true, "type": "module" }');
  execFileSync("npm", ["install", "--offline", "--no-audit", "--no-fund", "--silent", tarball], { cwd: folder });
  const modules = join(folder, "node_modules");
  assert.deepEqual(
    readdirSync(modules).filter((name) => name[0] !== "."),
    ["slantwise-client"],
  );
  const blocks = entriesOf(modules).reduce((sum, path) => sum + Math.ceil(statSync(path).size / BLOCK_BYTES), 0);
  const sizeKib = (blocks * BLOCK_BYTES) / 1024;
  assert(sizeKib < MOST_KIB, `the client takes ${sizeKib} KiB, over the bound of ${MOST_KIB}`);

  const listing = 'console.log(Object.keys(await import("slantwise-client")).join())';
  const exported = execFileSync(process.execPath, ["--input-type=module", "-e", listing], {
    cwd: folder,
    encoding: "utf8",
  });
  assert.deepEqual(exported.trim().split(",").sort(), Object.keys(client).sort());

  const pages = [...entriesOf(join(ROOT, "docs")), join(ROOT, "README.md")].filter((path) => path.endsWith(".md"));
  const examples = examplesIn(pages);
  assert(examples.length >= 3, "the manual's examples were not found");
  const inReadme = examplesIn([join(modules, "slantwise-client/README.md")]);
  compile(folder, [...examples, ...inReadme, MISSPELT, releasedUses("slantwise/client", "slantwise-client")]);
  return { sizeKib, examples: examples.length };
}
