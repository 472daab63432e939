// Every command that takes a file, an output or a service, given one that it cannot use.
import { execFile } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeFiles } from "../solve/simulated.ts";
import { LAUNCHER } from "../support/cli.ts";
import { scratchFolder } from "../support/scratch.ts";

async function closedUrl() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return `http://127.0.0.1:${port}`;
}

async function run(line) {
  const cwd = scratchFolder();
  const { products } = writeFiles(cwd);
  mkdirSync(join(cwd, "folder"));
  writeFileSync(join(cwd, "empty"), "");
  writeFileSync(
    join(cwd, "binary"),
    Uint8Array.from({ length: 5000 }, (_, at) => (at * at) % 251),
  );
  const script = `"$0" "$1" cli ${line.replace("PRODUCTS", products.join(" "))}`;
  const env = { ...process.env, SLANTWISE_SERVER: await closedUrl(), XDG_CACHE_HOME: cwd, npm_lifecycle_script: "" };
  return new Promise((resolve) => {
    execFile("bash", ["-o", "pipefail", "-c", script, process.execPath, LAUNCHER], { cwd, env }, (error, _, stderr) =>
      resolve({ status: error?.code ?? 0, stderr }),
    );
  });
}

test.each([
  ["serve --port 0 --config absent.json", /absent.json: no such file/],
  ["serve --port 0 --data absent", /absent: no such file or folder/],
  ["check --offline --config folder", /folder: this is a folder/],
  ["validate --data absent", /absent: no such file or folder/],
  ["inspect empty/x", /empty\/x: part of the path is a file/],
  ["unpack folder", /folder: this is a folder/],
  ["follow binary", /binary: it holds no NMEA/],
  ["correct empty", /empty: .*it is empty/],
  ["timing folder PRODUCTS", /folder: the folder is empty/],
  ["transfer binary west.rnx", /binary: .*not recognised/],
  ["stability binary", /binary: this is not text/],
  ["cggtts read empty", /empty: .*it is empty/],
  ["report west.rnx PRODUCTS -o absent/out", /absent\/out: the folder absent does not exist/],
  ["cggtts write west.rnx PRODUCTS -o folder", /folder: this names a folder/],
  ["simulate empty --hours 1 --stations 1", /empty: a file of that name is in the way/],
  ["query --lat 50 --lon 4", /cannot reach .*: nothing (is listening|listens)/],
  ["export --from 2024-03-20T11:00Z", /cannot reach .*: nothing (is listening|listens)/],
  ["dop --lat 50 --lon 4", /cannot reach .*: nothing (is listening|listens)/],
  ["timing west.rnx PRODUCTS --iono tomography", /cannot reach .*: nothing (is listening|listens)/],
])("%s fails in plain words", async (line, cause) => {
  const { status, stderr } = await run(line);
  expect(status).toBe(1);
  expect(stderr).toMatch(cause);
  expect(stderr).not.toMatch(/\bE[A-Z]{5,}\b|\n\s+at |internal error|\.part\b/);
  expect(stderr.split("\n").length).toBeLessThan(5);
});

test.each(["unpack west.rnx | head -1", "timing west.rnx PRODUCTS --csv 2>&1 | true"])(
  "a reader that stops early is no failure: %s",
  async (line) => expect(await run(line)).toEqual({ status: 0, stderr: "" }),
);

test.each([
  ["query --lat 50 --lng 4", "--lon"],
  ["query --lat 50 --lon 4 --alt=158", "--height"],
  ["dop --center 50,4", "--lat and --lon"],
  ["serve --center 50,4", "--region"],
  ["caster --lat 50", "--position"],
  ["query --lat 50 --lon 4 --sytems G", "--systems"],
])("%s is told that it means %s", async (line, meant) => {
  const { status, stderr } = await run(line);
  expect(status).toBe(1);
  expect(stderr).toContain(`(Did you mean ${meant}?)`);
});
