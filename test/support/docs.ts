import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../scripts/build-cache.ts";
import { LAUNCHER } from "./cli.ts";
import { scratchFolder } from "./scratch.ts";

/** Its commands read archives, so it has a test of its own with a mock. */
export const SELF_HOSTING = join("docs", "guides", "self-hosting.md");
export const FENCED_BLOCK = /^```(\w*)\n(.*?)^```$/gms;

export const MANUAL = readdirSync(join(ROOT, "docs"), { recursive: true })
  .filter((name) => name.endsWith(".md"))
  .map((name) => join("docs", name));

export const readPage = (file) => readFileSync(join(ROOT, file), "utf8");

/** The code of a page's fenced blocks in one language. */
export function blocksOf(file, language) {
  return [...readPage(file).matchAll(FENCED_BLOCK)].filter((block) => block[1] === language).map((block) => block[2]);
}

/** The lines after `$ `, with those that a backslash, an open quote or a here-document adds. The rest is output. */
export function commandsOf(block) {
  const lines = block.split("\n");
  const commands = [];
  for (let at = 0; at < lines.length; at++) {
    if (!lines[at].startsWith("$ ")) continue;
    let command = lines[at].slice(2);
    const isOpen = () => /[\\|]$/.test(command) || command.replace(/ #.*/g, "").split("'").length % 2 === 0;
    while (isOpen() && at + 1 < lines.length) command += `\n${lines[++at]}`;
    const end = /<<-? ?['"]?(\w+)/.exec(command)?.[1];
    while (end && lines[at] !== end && at + 1 < lines.length) command += `\n${lines[++at]}`;
    commands.push(command);
  }
  return commands;
}

/** `slantwise` as if installed, and a `curl` to which an HTTP error is a failure. */
export function toolFolder({ failOnHttpError = true } = {}) {
  const folder = join(scratchFolder(), "bin");
  const curl = execFileSync("bash", ["-c", "command -v curl"], { encoding: "utf8" }).trim();
  mkdirSync(folder);
  const tools = {
    slantwise: `"${process.execPath}" "${LAUNCHER}" cli`,
    curl: `"${curl}" ${failOnHttpError ? "--fail" : ""}`,
  };
  for (const [name, start] of Object.entries(tools)) {
    writeFileSync(join(folder, name), `#!/bin/sh\nexec ${start} "$@"\n`, { mode: 0o755 });
  }
  return folder;
}
