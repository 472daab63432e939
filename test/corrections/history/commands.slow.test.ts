import { execFile } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { positionError } from "../../../scripts/rnx2rtkp.ts";
import { writeOutput } from "../../../src/cli/output.ts";
import { formatUtc } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { siteOf } from "../../../src/simulator/network.ts";
import { Simulation } from "../../../src/simulator/simulation.ts";
import { LAUNCHER, slantwise } from "../../support/cli.ts";
import { blocksOf } from "../../support/docs.ts";
import { fileOf, readEpochs } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { replayFolder } from "../../support/service.ts";
import { describeProgram } from "../../support/shared.ts";

const START = gps(2024, 3, 20, 11);
const END = START + 1770;
const ROVER = { id: "ROVR", latDeg: 50, lonDeg: 6 };
const PLACES = ["52,1", "53,10", "47,2", "47,11", "50,7"];
const simulation = new Simulation({ stations: [ROVER], activity: "maximum" });
const roverText = (after = START - 30, until = END) =>
  Buffer.concat([...simulation.observationFile(ROVER, after, until).chunks]).toString();

function saved(name, text) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

describeProgram("rnx2rtkp", "a simulated half hour, replayed in workerd", () => {
  let service = null;
  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), "slantwise-test-"));
    const flags = ["--from", "2024-03-20T11:00Z", "--hours", "0.5", "--activity", "maximum", "--gzip"];
    const { status } = await slantwise("simulate", folder, ...flags, ...PLACES.map((place) => `--at=${place}`));
    expect(status).toBe(0);
    expect(readdirSync(folder).slice(0, 2)).toEqual([
      "BRDC00SIM_U_20240801100_30M_MN.rnx.gz",
      "S00100SIM_U_20240801100_30M_30S_MO.rnx.gz",
    ]);
    service = await replayFolder(folder, { simulated: true }).finally(() => rmSync(folder, { recursive: true }));
  });
  afterAll(() => service?.close());

  async function solve(observations, settings) {
    const navigation = join(scratchFolder(), "day.nav");
    await writeOutput(simulation.productFiles(START, END)[0].chunks, navigation);
    return positionError(observations, navigation, siteOf(ROVER).positionM, settings);
  }

  test("export writes what /v1/ionex serves, and both it and correct halve RTKLIB's error", async () => {
    const [from, to] = [START, END].map(formatUtc);
    const rover = saved("rover.obs", roverText());
    const [maps, fixed] = ["maps.24i", "fixed.obs"].map((name) => join(scratchFolder(), name));
    const exported = await slantwise(
      "export",
      "--server",
      service.url,
      "--from",
      from,
      "--to",
      to,
      "--interval",
      "300",
      "-o",
      maps,
    );
    expect(exported.stderr).toContain("simulated");
    expect(readFileSync(maps, "utf8")).toBe(
      await (await fetch(`${service.url}/v1/ionex?from=${from}&to=${to}`)).text(),
    );
    expect((await slantwise("correct", rover, "--server", service.url, "-o", fixed)).stderr).toMatch(
      /\d% from tomography/,
    );
    expect(readFileSync(fixed, "utf8")).toContain("THAT WAS REMOVED IS SIMULATED");

    const plain = await solve(rover, { "pos1-ionoopt": "off" });
    for (const result of [
      await solve(rover, { "pos1-ionoopt": "ionex-tec", "file-ionofile": maps }),
      await solve(fixed, { "pos1-ionoopt": "off" }),
    ]) {
      expect(result.epochs).toBe(60);
      expect(result.rmsM).toBeLessThan(plain.rmsM / 2);
    }
  });

  test("correct solves a zero position, blanks a satellite without an orbit, and puts no step in the phase", async () => {
    const text = roverText(START + 600).replace(/^.{42}(?= +APPROX)/m, "0.0000".padStart(14).repeat(3));
    const { id } = (await readEpochs(fileOf(text))).epochs[0].satellites[0];
    const rover = saved("rover.obs", text.replaceAll(`\n${id}`, "\nG32"));
    const { stdout, stderr } = await slantwise("correct", rover, "--server", service.url);
    expect(stderr).toMatch(/left blank, for want of an orbit.*: G32/);
    const [before, after] = await Promise.all([fileFromPath(rover), fileOf(stdout)].map((file) => readEpochs(file)));
    const tracked = before.epochs[0].satellites.find(
      (first) =>
        first.id !== "G32" && before.epochs.every(({ satellites }) => satellites.some((each) => each.id === first.id)),
    ).id;
    const phase = ({ satellites }) => satellites.find((each) => each.id === tracked).values[1];
    const addedCycles = before.epochs.map((epoch, index) => phase(after.epochs[index]) - phase(epoch));
    const steps = addedCycles.slice(1).map((cycles, index) => cycles - addedCycles[index]);
    expect(Math.min(...addedCycles)).toBeGreaterThan(20);
    // The step across each five-minute mark is like the one before it.
    for (const index of [8, 18, 28]) expect(Math.abs(steps[index] - steps[index - 1])).toBeLessThan(0.03);
  });

  test("correct and export name the cause and write nothing for a day without grids", async () => {
    const output = join(scratchFolder(), "out");
    const early = saved("early.obs", roverText(START - 86_400, START - 86_300));
    for (const args of [
      ["correct", early],
      ["export", "--from", "2020-01-01"],
    ]) {
      const { status, stderr } = await slantwise(...args, "--server", service.url, "-o", output);
      expect([status, existsSync(output)]).toEqual([1, false]);
      expect(stderr).toMatch(/no (grid|tomography) at or before/);
    }
  });

  test("the example in docs/guides/interop.md positions every epoch, both ways", async () => {
    const [example] = blocksOf("docs/guides/interop.md", "sh");
    const script = example
      .replaceAll("http://127.0.0.1:8787", service.url)
      .replace("from=2020-10-29&to=2020-10-30", `from=${formatUtc(START)}&to=${formatUtc(END)}`)
      .replace(/^slantwise/m, `"${process.execPath}" "${LAUNCHER}" cli`);
    const cwd = scratchFolder();
    writeFileSync(join(cwd, "rover.obs"), roverText());
    await writeOutput(simulation.productFiles(START, END)[0].chunks, join(cwd, "day.nav"));
    await promisify(execFile)("sh", ["-ec", script], { cwd });
    for (const name of ["ionex.pos", "corrected.pos"]) {
      expect(readFileSync(join(cwd, name), "utf8").match(/^[^%\r\n]/gm)).toHaveLength(60);
    }
  });

  test("correct does not overwrite its input", async () => {
    const rover = saved("rover.obs", roverText());
    expect((await slantwise("correct", rover, "--server", service.url, "-o", rover)).stderr).toContain("would replace");
    expect(readFileSync(rover, "utf8")).toBe(roverText());
  });
});
