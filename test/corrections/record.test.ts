import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { after, memoryEdge, sampleGrid } from "../support/edge.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeProgram } from "../support/shared.ts";

const edge = memoryEdge([{ ...(await sampleGrid()).grid, disturbed: true }]);
const recordOf = async (query) => (await edge.fetch(`/v1/corrections?${query}&format=binary`)).bytes();

function compiledDecoder() {
  const program = join(scratchFolder(), "decode-record");
  const source = join(import.meta.dirname, "../../examples/decode-record.c");
  execFileSync("cc", ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-o", program, source]);
  return (input) => spawnSync(program, { input, encoding: "utf8" });
}

const wordsOf = (line) => line.split(" ").map((word) => (/^-?[\d.]+$/.test(word) ? Number(word) : word));
const near = (value, step) => expect.toSatisfy((printed) => Math.abs(printed - value) <= step);

function expectedWords({ id, status, source, delayMeters, sigmaMeters, rateMetersPerSecond: rate }) {
  const delay = source
    ? [source, "delay", near(delayMeters, 0.00051), "m", "sigma", near(sigmaMeters + 0.005, 0.00501), "m"]
    : [];
  return [id ?? -0, status, ...delay, ...(rate === null ? [] : ["rate", near(rate * 1000, 0.0051), "mm/s"])];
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
