// Runs every `console` block of the manual as a reader would: page by page, in an empty folder, beside `serve`.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { LAUNCHER } from "../support/cli.ts";
import { blocksOf, commandsOf, MANUAL, SELF_HOSTING, toolFolder } from "../support/docs.ts";
import { scratchFolder } from "../support/scratch.ts";

const PRINTED_URL = "http://127.0.0.1:8787";

const stop = (child) => child.exitCode === null && process.kill(-child.pid, "SIGTERM");

async function startServe(args, cwd) {
  const child = spawn("bash", ["-c", `exec "$0" "$1" cli serve ${args} --port 0`, process.execPath, LAUNCHER], {
    cwd,
    detached: true,
  });
  let messages = "";
  child.stderr.on("data", (text) => (messages += text));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), once(child, "close")]);
  const url = /^ready (\S+)/.exec(line)?.[1];
  expect(url, `serve ${args}: ${messages}`).toBeDefined();
  return { child, url };
}

async function run(command, options) {
  const child = spawn("bash", ["-o", "pipefail", "-c", command], { ...options, stdio: ["ignore", "ignore", "pipe"] });
  let messages = "";
  child.stderr.on("data", (text) => (messages += text));
  const [status] = await once(child, "close");
  // `head` closes a pipe early, which ends a program with 141, and curl with 23.
  const isCutShort = /\| *head\b/.test(command) && [23, 141].includes(status);
  expect(isCutShort ? 0 : status, `${command}\n${messages}`).toBe(0);
}

let simulated = null;
beforeAll(async () => {
  simulated = await startServe("", undefined);
});
afterAll(() => simulated && stop(simulated.child));

const pages = ["README.md", ...MANUAL].filter((page) => page !== SELF_HOSTING && blocksOf(page, "console").length > 0);

test.each(pages)("the examples of %s run", async (page) => {
  const commands = blocksOf(page, "console").flatMap(commandsOf);
  expect(commands).not.toEqual([]);
  const [cwd, PATH] = [scratchFolder(), toolFolder() + delimiter + process.env.PATH];
  let { url } = simulated;
  for (const command of commands) {
    // A page may start a service of its own, which its later commands then ask.
    const serveArgs = /^slantwise serve\b(.*?)&?$/s.exec(command.replace(/ #.*/, "").trim())?.[1];
    if (serveArgs === undefined) {
      await run(command.replaceAll(PRINTED_URL, url), {
        cwd,
        env: { ...process.env, PATH, SLANTWISE_SERVER: url, XDG_CACHE_HOME: cwd },
      });
    } else {
      const own = await startServe(serveArgs, cwd);
      onTestFinished(() => stop(own.child));
      url = own.url;
    }
  }
});
