import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { encodeFullRecord, encodeTimingSeries } from "../../src/corrections/record.ts";
import { after, memoryEdge, sampleGrid, withClockErrors } from "../support/edge.ts";
import { describeProgram } from "../support/shared.ts";

const { grid } = await sampleGrid();
const integrity = { sigmaScale: 1, contradicted: ["G22"] };
const edge = memoryEdge([{ ...withClockErrors(grid, 2), disturbed: true }]);
const checked = memoryEdge([{ ...grid, integrity }]);
const recordOf = async (query) => (await edge.fetch(`/v1/corrections?${query}&format=binary`)).bytes();

const programs = new Map();
const folder = mkdtempSync(join(tmpdir(), "slantwise-record-"));
afterAll(() => rmSync(folder, { recursive: true }));

function compiledDecoder(path = "../../examples/decode-record.c") {
  if (!programs.has(path)) {
    const program = join(folder, `decoder-${programs.size}`);
    const flags = ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"];
    execFileSync("cc", [...flags, "-o", program, join(import.meta.dirname, path)]);
    programs.set(path, program);
  }
  return (input, ...args) => spawnSync(programs.get(path), args, { input, encoding: "utf8" });
}

const fixture = (name) => readFileSync(join(import.meta.dirname, "../fixtures", name));
const wordsOf = (line) => line.split(" ").map((word) => (/^-?[\d.]+$/.test(word) ? Number(word) : word));
const near = (value, step) => expect.toSatisfy((printed) => Math.abs(printed - value) <= step);

function expectedWords({ id, status, source, delayMeters, sigmaMeters, rateMetersPerSecond: rate, range }) {
  const delay = source
    ? [source, "delay", near(delayMeters, 0.00051), "m", "sigma", near(sigmaMeters + 0.005, 0.00501), "m"]
    : [];
  const ranged = range
    ? [
        range.source,
        "range",
        near(range.correctionMeters, 0.00051),
        "m",
        "sigma",
        near(range.sigmaMeters, 0.001),
        "m",
        "issue",
        range.issue,
      ]
    : [];
  return [id ?? -0, status, ...delay, ...(rate === null ? [] : ["rate", near(rate * 1000, 0.0051), "mm/s"]), ...ranged];
}

describeProgram("cc", "the C example", () => {
  test("reads from the binary record what the JSON says", async () => {
    const decode = compiledDecoder();
    for (const more of [
      "mode=mobile",
      "satellites=G01,G05,G99,R07:10:5@G2,20:30&mask=10",
      "satellites=10:0@L5,E11:1:1&lat=-5",
    ]) {
      const query = `${more.includes("lat") ? "" : "lat=50.8&"}lon=4.36&time=${after(60)}&${more}`;
      const { satellites, timing } = await edge.get(`/v1/corrections?${query}`);
      const record = await recordOf(query);
      expect(record.length).toBe(24 + 8 * satellites.length);
      const [first, ...lines] = decode(record).stdout.trimEnd().split("\n");
      expect(first).toBe("week 2306 tow 302460 age 60 s simulated disturbed");
      expect(lines.map(wordsOf)).toEqual([
        [
          timing.mode,
          "correction",
          timing.correctionNs,
          "ns",
          "sigma",
          near(timing.sigmaNs, 0.01),
          "ns",
          "from",
          timing.satellitesUsed,
        ],
        ...satellites.map(expectedWords),
      ]);
    }
  });

  test("reads what remains after Klobuchar, which may be negative", async () => {
    const query = `lat=50.8&lon=4.36&time=${after(60)}&systems=G&applied=klobuchar`;
    const high = { ...(await sampleGrid()).grid, klobuchar: { alpha: [1e-7, 0, 0, 0], beta: [1e5, 0, 0, 0] } };
    const { satellites } = await memoryEdge([high]).get(`/v1/corrections?${query}`);
    const record = await (await memoryEdge([high]).fetch(`/v1/corrections?${query}&format=binary`)).bytes();
    const [first, , ...lines] = compiledDecoder()(record).stdout.trimEnd().split("\n");
    expect(first).toContain("after klobuchar");
    expect(satellites[0].delayMeters).toBeLessThan(-1);
    expect(lines.map(wordsOf)).toEqual(satellites.map(expectedWords));
  });

  test("reads version 3, with ranges, the position shift and the warnings", async () => {
    const query = `lat=50.8&lon=4.36&time=${after(60)}&systems=GR&mode=mobile&ranges=true&applied=klobuchar`;
    const { satellites, timing } = await edge.get(`/v1/corrections?${query}`);
    const [first, second, ...lines] = compiledDecoder()(await recordOf(query))
      .stdout.trimEnd()
      .split("\n");
    expect(first).toBe("week 2306 tow 302460 after klobuchar age 60 s warnings 0x100 simulated disturbed");
    expect(wordsOf(second).slice(-5)).toEqual([
      "shift",
      ...Object.values(timing.positionShiftMeters).map((axis) => near(axis, 0.00051)),
      "m",
    ]);
    expect(lines.map(wordsOf)).toEqual(satellites.map(expectedWords));
  });

  test.each(["only=timing", "only=timing&mode=mobile", "satellites=G01,G21,G99&ranges=true"])(
    "interpolates in a series with %s, and never beyond it",
    async (more) => {
      const decode = compiledDecoder();
      const place = `lat=50.8&lon=4.36&systems=G&${more}`;
      const bytes = await (
        await edge.fetch(`/v1/corrections/series.bin?${place}&from=${after(0)}&to=${after(900)}`)
      ).bytes();
      expect(decode(bytes).stdout.match(/tow \d+/g)).toEqual(
        [400, 700, 1000, 1300].map((seconds) => `tow ${302_000 + seconds}`),
      );
      for (const [sinceS, tolerance] of [
        [0, 0.001],
        [420, 0.05],
        [900, 0.001],
      ]) {
        const { timing, satellites } = await edge.get(`/v1/corrections?${place}&time=${after(sinceS)}`);
        const [, clock, ...lines] = decode(bytes, `${sinceS}`).stdout.trimEnd().split("\n").map(wordsOf);
        expect(clock.slice(0, 3)).toEqual([timing.mode, "correction", near(timing.correctionNs, tolerance)]);
        if (timing.positionShiftMeters)
          expect(clock.at(-2)).toEqual(near(timing.positionShiftMeters.up, 0.005 + tolerance));
        expect(lines.map((words) => [words[0], words[4], words.at(-7)])).toEqual(
          satellites
            .slice(0, 2)
            .map(({ id, delayMeters, range }) => [
              id,
              near(delayMeters, tolerance),
              near(range.correctionMeters, tolerance),
            ]),
        );
      }
      expect(decode(bytes, "901")).toMatchObject({ status: 1, stdout: "" });
      expect(decode(bytes.with(40, bytes[40] ^ 1)).stderr).toMatch(/checksum/);
      expect(decode(bytes.subarray(0, -1)).stderr).toMatch(/length/);
    },
  );

  test("reads the fixtures as on the day they were made, and the encoders still write them", () => {
    const { answers, query, printed } = JSON.parse(fixture("record-v3.json"));
    expect(Buffer.from(encodeFullRecord(answers[0], query))).toEqual(fixture("record-v3.bin"));
    expect(Buffer.from(encodeTimingSeries(answers, query, 300))).toEqual(fixture("timing-series-v1.bin"));
    expect(["record-v3.bin", "timing-series-v1.bin"].map((name) => compiledDecoder()(fixture(name)).stdout)).toEqual(
      printed,
    );
  });

  test("of the last release reads today's default records, and refuses a version that it did not ask for", async () => {
    const [released, current] = [compiledDecoder("../fixtures/decode-record-0.2.0.c"), compiledDecoder()];
    const path = `/v1/corrections?lat=50.8&lon=4.36&time=${after(60)}&format=binary&satellites=G01,G21,G22,G22:100:60,G26,E12`;
    const bytesOf = async (more) => (await checked.fetch(`${path}&${more}`)).bytes();
    for (const more of ["mode=mobile", "applied=klobuchar"]) {
      const { stdout } = released(await bytesOf(more));
      expect(stdout).toMatch(/^G22 unknown\nG22 unhealthy tomography delay/m);
      expect(current(await bytesOf(more)).stdout).toBe(stdout);
    }
    expect(released(await bytesOf("version=3")).stderr).toMatch(/a later version/);
    expect(current(await bytesOf("version=3")).stdout).toMatch(/^G22 contradicted\nG22 contradicted tomography delay/m);
  });

  test("reads an answer with no grid, and refuses a damaged record or a problem document", async () => {
    const decode = compiledDecoder();
    expect(decode(await recordOf("lat=1&lon=2&week=2000&tow=5")).stdout).toBe("week 2000 tow 5\n");
    const record = await recordOf(`lat=1&lon=2&time=${after(0)}`);
    expect(decode(record.with(30, record[30] ^ 1))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/checksum/),
    });
    expect(decode(record.subarray(0, -8)).stderr).toMatch(/length/);
    expect(decode(await recordOf("lat=100")).stderr).toMatch(/not a record/);
  });
});
