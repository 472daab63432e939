import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { distanceM } from "../../src/gnss/frames.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { formatUtc } from "../../src/gnss/time.ts";
import { scratchFolder } from "../support/scratch.ts";
import { slantwise } from "./command.ts";
import { EAST, END, epochs, START, solve, trueClockNs, writeFiles } from "./simulated.ts";

const withHeader = (label, content) => (text) =>
  text.replace(new RegExp(`^.{60}(?=${label})`, "m"), content.padEnd(60));
const NO_POSITION = withHeader("APPROX POSITION XYZ", "        0.0000".repeat(3));
const ANTEX = [
  ["     1.4            M", "ANTEX VERSION / SYST"],
  ["A", "PCV TYPE / REFANT"],
  ["", "END OF HEADER"],
  ["", "START OF ANTENNA"],
  ["OTHER           NONE", "TYPE / SERIAL NO"],
  ["   G01", "START OF FREQUENCY"],
  ["      0.00      0.00     90.00", "NORTH / EAST / UP"],
  ["   G01", "END OF FREQUENCY"],
  ["", "END OF ANTENNA"],
]
  .map(([content, label]) => `${content.padEnd(60)}${label}\n`)
  .join("");
const markerM = epochs[0].station.positionM;

describe("timing", () => {
  test("prints a row for each epoch, with its time in UTC", async () => {
    const { west, products } = writeFiles(scratchFolder());
    const { rows, err } = await slantwise(
      "timing",
      west,
      ...products,
      "--iono",
      "dual",
      "--cable-delay",
      50,
      "--reference-delay",
      10,
      "--csv",
    );
    expect(rows).toHaveLength(epochs.length);
    expect(rows[0].time).toBe("2024-03-20T11:00:12Z");
    expect(summarise(rows.map(({ time, clockNs }) => clockNs + 40 - trueClockNs(parseTime(time)))).rms).toBeLessThan(1);
    expect(err).toMatch(/WEST: the observations are simulated/);
    expect(err).toMatch(/not applied: code bias C1C-C1W: supply a DCB/);
  });

  test("with no position it says what to supply, and offers one from the data", async () => {
    const { west, products } = writeFiles(scratchFolder(), NO_POSITION);
    const { message } = await slantwise("timing", west, ...products).catch((error) => error);
    const [x, y, z] = /--position\. The data put it at (\S+),/.exec(message)[1].split(",").map(Number);
    expect(distanceM({ x, y, z }, markerM)).toBeLessThan(2);
    expect((await slantwise("timing", west, ...products, "--position", "solve")).out).toMatch(/solved 120 of 120/);
    expect((await slantwise("timing", west, ...products, "--mode", "mobile")).out).toMatch(/solved 120 of 120/);
  });

  test("a wrong position is pointed out", async () => {
    const { west, products } = writeFiles(scratchFolder());
    const position = [markerM.x, markerM.y + 200, markerM.z];
    const { err } = await slantwise(
      "timing",
      west,
      ...products,
      "--iono",
      "dual",
      "--position",
      position,
      "--keep-alarms",
    );
    expect(err).toMatch(/the data put the marker (199|200|201) m away/);
    expect(err).toMatch(/ALARM at \d+ epochs/);
  });

  test.each([
    [["--iono", "ionex"], /supply an IONEX file/],
    [["--iono", "tomography"], /give --server URL/],
    [["--iono", "iri"], /give --iri-files FOLDER and --rz12/],
    [["--orbits", "precise"], /give --products SP3 orbits with clocks/],
    [["--codes", "C1W"], /supply observations with C1W/],
    [["--mode", "mobile", "--mask", 80], /too few satellites: lower --mask/],
    [["--position", "51,0,100"], /not on the Earth's surface/],
  ])("%j fails with its remedy", async (args, message) => {
    const { west, products } = writeFiles(scratchFolder());
    await expect(slantwise("timing", west, ...products, ...args)).rejects.toThrow(message);
  });

  test("a name such as Liège keeps its letters", async () => {
    const { west, products } = writeFiles(scratchFolder(), withHeader("MARKER NAME", "Liège"));
    writeFileSync(west, readFileSync(west, "utf8"), "latin1");
    expect((await slantwise("timing", west, ...products)).out).toMatch(/^Liège: fixed/);
  });

  test.each(["none", "klobuchar"])("--applied %s gives what takes that clock to the model's", async (applied) => {
    const { west, products } = writeFiles(scratchFolder());
    const solved = async (...args) =>
      (await slantwise("timing", west, ...products, "--no-smooth", "--no-exclusion", "--csv", ...args)).rows;
    const [own, better] = [
      await solved("--iono", applied),
      await solved("--iono", "ntcm", "--az", 90, "--applied", applied),
    ];
    expect(Math.abs(better[0].correctionNs)).toBeGreaterThan(1);
    for (const [at, { clockNs, correctionNs }] of better.entries())
      expect(own[at].clockNs - correctionNs).toBeCloseTo(clockNs, 2);
  });

  test("files of two stations are not joined", async () => {
    const { west, east, products } = writeFiles(scratchFolder());
    await expect(slantwise("timing", west, east, ...products)).rejects.toThrow(
      /station EAST, but the first file is WEST/,
    );
  });
});

describe("transfer", () => {
  test.each(["all-in-view", "common-view"])("%s gives the difference of the true clocks", async (method) => {
    const { west, east, products } = writeFiles(scratchFolder());
    const { rows } = await slantwise(
      "transfer",
      west,
      east,
      ...products,
      "--method",
      method,
      "--delay",
      "east=20",
      "--csv",
    );
    const trueNs = (time) => trueClockNs(time) - trueClockNs(time, EAST) + 20;
    expect(rows).toHaveLength(epochs.length);
    expect(summarise(rows.map(({ time, clockNs }) => clockNs - trueNs(parseTime(time)))).rms).toBeLessThan(1);
  });

  test("lists every pair by baseline, each model beside dual frequency", async () => {
    const { west, east, products } = writeFiles(scratchFolder());
    const { rows, err } = await slantwise(
      "transfer",
      west,
      east,
      west,
      ...products,
      "--iono",
      "none,dual",
      "--csv",
      "links",
    );
    expect(rows.map(({ baselineKm }) => Math.round(baselineKm))).toEqual([0, 0, 839, 839, 839, 839]);
    expect(rows[0]).toMatchObject({ from: "WEST#1", to: "WEST#3", model: "none", scatterNs: 0, fromDualNs: 0 });
    expect(rows[2].fromDualNs).toBeGreaterThan(0);
    expect(err.match(/.*simulated/g)).toEqual(["warning: WEST, EAST: the observations are simulated"]);
  });

  test("a misspelt station is named", async () => {
    const { west, east, products } = writeFiles(scratchFolder());
    await expect(slantwise("transfer", west, east, ...products, "--delay", "EST=1")).rejects.toThrow(
      /they are WEST, EAST/,
    );
  });
});

describe("the order of options and files", () => {
  test.each([
    ["timing WEST PRODUCTS --csv", "timing --smooth WEST PRODUCTS --csv", "timing --csv PRODUCTS WEST"],
    [
      "transfer EAST WEST PRODUCTS --csv",
      "transfer --csv EAST WEST PRODUCTS",
      "transfer EAST --csv WEST PRODUCTS",
      "transfer --csv PRODUCTS EAST WEST",
      "transfer PRODUCTS EAST --csv WEST",
    ],
  ])("makes no difference to %s", async (...lines) => {
    const { west, east, products } = writeFiles(scratchFolder());
    const words = { WEST: west, EAST: east, PRODUCTS: products };
    const outputs = new Set();
    for (const line of lines)
      outputs.add((await slantwise(...line.split(" ").flatMap((word) => words[word] ?? word))).out);
    expect(outputs.size).toBe(1);
  });

  test("nor to the commands that write files", async () => {
    const folder = scratchFolder();
    const { west, products } = writeFiles(folder);
    const [tracks, page] = [join(folder, "tracks"), join(folder, "page")];
    await slantwise("cggtts", "write", "-o", tracks, ...products, west);
    expect((await slantwise("cggtts", "correct", "-o", tracks, "--iono", "ntcm", ...products, tracks)).err).toMatch(
      /tracks corrected/,
    );
    expect((await slantwise("report", "-o", page, "--iono", "none,dual", "--products", folder, west)).err).toMatch(
      /varies by/,
    );
  });

  test("products alone are no observations", async () => {
    await expect(slantwise("timing", ...writeFiles(scratchFolder()).products)).rejects.toThrow(
      /give a file of observations/,
    );
  });
});

describe("dop", () => {
  const place = ["--lat", 51, "--lon", 0, "--height", 100];

  test("predicts the geometry that the receiver then has", async () => {
    const { products } = writeFiles(scratchFolder());
    const span = ["--from", formatUtc(epochs[0].time), "--to", formatUtc(END), "--step", 30];
    const { rows } = await slantwise("dop", ...place, ...products, ...span, "--csv");
    const { solved } = solve(epochs, { mode: "mobile" });
    const alike = rows.filter(
      (row, i) => row.satellites === solved[i].satellites.length && Math.abs(row.tdop - solved[i].dop.tdop) < 0.01,
    );
    expect(alike.length).toBeGreaterThan(0.95 * epochs.length);
  });

  test("refuses a time that the orbits do not reach", async () => {
    const { products } = writeFiles(scratchFolder());
    await expect(slantwise("dop", ...place, ...products, "--from", formatUtc(START + 3 * 86_400))).rejects.toThrow(
      /orbits do not reach/,
    );
  });
});

describe("report", () => {
  test("ranks the models by steadiness, though the receiver's delay gives none the least RMS", async () => {
    const folder = scratchFolder();
    const { west, products } = writeFiles(folder);
    const report = async (delayNs) => {
      await slantwise(
        "report",
        west,
        ...products,
        "--iono",
        "none,klobuchar,dual",
        "--l1-delay",
        delayNs,
        "-o",
        join(folder, "page"),
      );
      const page = readFileSync(join(folder, "page"), "utf8");
      const cells = (model) =>
        new RegExp(`${model}</span></th><td>120</td><td>(.*?)</tr>`).exec(page)[1].split("</td><td>").map(Number);
      return { findings: /<h2>(.*?)<\/h2>/.exec(page)[1], none: cells("none"), klobuchar: cells("klobuchar") };
    };
    const plain = await report(0);
    const delayed = await report(plain.none[0]);
    expect(delayed.none[2]).toBeLessThan(delayed.klobuchar[2]);
    expect(delayed.findings).toBe(plain.findings);
    expect(plain.findings).toContain(
      `varies by ${Math.min(plain.none[1], plain.klobuchar[1]).toFixed(2)} ns about the dual-frequency clock`,
    );
  });

  test("is one page that fetches nothing, in which a file's text stays text", async () => {
    const folder = scratchFolder();
    const { west, products } = writeFiles(folder, withHeader("ANT # / TYPE", `${" ".repeat(20)}<script>x</script>`));
    const antex = join(folder, "other.atx");
    writeFileSync(antex, ANTEX);
    await slantwise("report", west, ...products, antex, "-o", join(folder, "report.html"));
    const page = readFileSync(join(folder, "report.html"), "utf8");
    expect(page).toContain("the observations are simulated");
    expect(page).toContain("&#60;script&#62;x");
    expect(page).not.toMatch(/<script|src=|https?:|NaN|Infinity/);
    expect(page).toMatch(/left out: tomography needs a Slantwise service/);
    expect(page.match(/<svg role="img"/g)).toHaveLength(13);
    const meanNs = (model) => Number(new RegExp(`${model}</span></th><td>120</td><td>([^<]+)`).exec(page)[1]);
    expect(meanNs("none") - meanNs("klobuchar")).toBeGreaterThan(5);
  });
});
