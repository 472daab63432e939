import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { writeOutput } from "../../src/cli/output.ts";
import { describeFailure } from "../../src/node/failure.ts";
import { serverGrids } from "../../src/node/server-grids.ts";
import { Warnings } from "../../src/node/warnings.ts";
import { scratchFolder } from "../support/scratch.ts";

const failureOf = (work) =>
  Promise.resolve()
    .then(work)
    .then(() => "no failure", describeFailure);

describe("a failure of the system is told in plain words", () => {
  test("a missing file or folder is named", async () => {
    const folder = scratchFolder();
    const missing = join(folder, "absent.json");
    expect(await failureOf(() => readFileSync(missing))).toBe(`${missing}: no such file or folder`);
    const out = join(folder, "absent/out");
    expect(await failureOf(() => writeOutput(["x"], out))).toBe(`${out}: the folder ${folder}/absent does not exist`);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("a file where a folder should be, and the reverse", async () => {
    const folder = scratchFolder();
    const file = join(folder, "file");
    writeFileSync(file, "");
    expect(await failureOf(() => writeOutput(["x"], folder))).toMatch(/this names a folder/);
    expect(await failureOf(() => writeOutput(["x"], `${file}/out`))).toMatch(/file\/out: part of the path is a file/);
    expect(await failureOf(() => mkdirSync(file))).toBe(`${file}: a file of that name is in the way`);
  });

  test("a port that is taken, and one where nothing listens", async () => {
    const listen = (port) =>
      new Promise((resolve, reject) => {
        const server = createServer().once("error", reject);
        server.listen(port, "127.0.0.1", () => resolve(server));
      });
    const server = await listen(0);
    const { port } = server.address();
    expect(await failureOf(() => listen(port))).toMatch(`127.0.0.1:${port}: the port is in use`);
    await new Promise((resolve) => server.close(resolve));
    expect(await failureOf(() => fetch(`http://127.0.0.1:${port}`))).toBe(
      `127.0.0.1:${port}: nothing is listening there`,
    );
    const url = `http://127.0.0.1:${port}`;
    expect(await failureOf(() => serverGrids({ server: url })(0))).toBe(
      `cannot reach ${url}: nothing is listening there`,
    );
  });

  test("a bug shows no stack", () => {
    expect(describeFailure(new TypeError("x is undefined"))).toMatch(/^internal error: x is undefined\. [^\n]*$/);
  });
});

describe("warnings", () => {
  const printed = (reasons) => {
    const lines = [];
    const warnings = new Warnings((line) => lines.push(line));
    for (const [line, reason] of reasons.entries()) warnings.add({ file: "f", line: line + 1, reason });
    warnings.flush();
    return lines;
  };

  test("a flood becomes a count and an example, and does not hide a rare one", () => {
    const flood = Array.from({ length: 500 }, (_, index) => `"x${index}" is not a number`);
    expect(printed([...flood, "the file is cut short"])).toEqual([
      'warning: f:1: "x0" is not a number',
      'warning: f:2: "x1" is not a number',
      "warning: f:501: the file is cut short",
      'warning: 500 in all like this: f:3: "x2" is not a number',
    ]);
  });

  test("take at most 13 lines, whatever comes", () => {
    const reasons = fc.array(fc.stringMatching(/^[a-f]{1,2}$/), { maxLength: 300, size: "max" });
    fc.assert(
      fc.property(reasons, (each) => printed(each).length <= 13),
      { seed: 4 },
    );
  });
});
