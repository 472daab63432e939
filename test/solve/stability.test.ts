import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { normal } from "../../src/simulator/random.ts";
import { STATISTICS, stability } from "../../src/solve/stability/stability.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";

const noise = (length) => Array.from({ length }, (_, index) => normal(7, index));
const expectNear = (value, expected, share) => expect(Math.abs(value / expected - 1)).toBeLessThan(share);

describeShared("published values", () => {
  const path = (name) => sharedPath("formats/stability", name);
  const wordsOf = (name) =>
    readFileSync(path(name), "utf8")
      .split("\n")
      .filter((line) => /^\s*\w/.test(line))
      .map((line) => line.trim().split(/\s+/));

  test.each(STATISTICS)("Stable32's %s", async (name) => {
    const expected = wordsOf(`phase_dat_${name}${/tie/.test(name) ? "" : "_octave"}.txt`).map((words) =>
      words.map(Number),
    );
    const taus = expected.map(([factor]) => factor).join();
    const { rows } = await slantwise(
      "stability",
      path("PHASE.DAT"),
      "--tau0",
      1,
      "--csv",
      "--terms",
      "--statistics",
      name,
      "--taus",
      taus,
    );
    expect(rows.length).toBeGreaterThan(7);
    for (const [index, words] of expected.entries()) {
      expectNear(rows[index][name], words[5] ?? words[3], 1e-4);
      expect(rows[index][`${name}Terms`]).toBe(words[2]);
    }
  });

  test.each(["9point", "1000point"])("NBS14, %s", async (size) => {
    const [titles, ...expected] = wordsOf(`nbs14_${size}_expected.tsv`);
    const taus = titles.slice(1).map((title) => title.slice(3));
    const settings = ["--kind", "frequency", "--tau0", 1, "--csv", "--taus", taus, "--statistics", STATISTICS];
    const { rows } = await slantwise("stability", path(`nbs14_${size}_frequency.txt`), ...settings);
    expect(expected).toHaveLength(7);
    for (const [name, ...values] of expected) {
      for (const [index, value] of values.entries()) expectNear(rows[index][name.toLowerCase()], Number(value), 2e-6);
    }
  });

  test("the plain command gives four deviations at octaves", async () => {
    const { out } = await slantwise(
      "stability",
      path("nbs14_9point_frequency.txt"),
      "--kind",
      "frequency",
      "--tau0",
      1,
      "--csv",
    );
    expect(out).toMatch(/^tau,adev,oadev,mdev,tdev\n1,9\.1229\d+e\+1,.*\n2,1\.1580\d+e\+2,.*$/);
  });
});

describe("gaps", () => {
  const names = ["adev", "oadev", "mdev", "tdev"];

  test("a clock with only an offset and a rate is perfectly stable, wherever its gaps are", () => {
    const property = fc.property(fc.array(fc.nat(199), { maxLength: 20 }), fc.boolean(), (gaps, isPhase) => {
      const values = Array.from({ length: 200 }, (_, i) => (gaps.includes(i) ? Number.NaN : isPhase ? 5 + 3 * i : 3));
      const [point] = stability({ kind: isPhase ? "phase" : "frequency", tau0S: 1, values }, names, [2]);
      for (const name of names) expect(point[name].value).toBeLessThan(1e-12);
    });
    fc.assert(property, { seed: 4 });
  });

  test.each(["phase", "frequency"])("one sample in fifty missing leaves %s noise as it was", (kind) => {
    const whole = noise(20_000);
    const broken = whole.map((value, index) => (normal(8, index) > 2.05 ? Number.NaN : value));
    const factors = kind === "phase" ? [1, 8, 256] : [1, 8];
    const [before, after] = [whole, broken].map((values) =>
      stability({ kind, tau0S: 1, values }, ["oadev", "mdev"], factors),
    );
    for (const [index, point] of after.entries()) {
      expectNear(point.oadev.value, before[index].oadev.value, 0.05);
      expectNear(point.mdev.value, before[index].mdev.value, 0.2);
      expect(point.oadev.terms).toBeLessThan(before[index].oadev.terms);
    }
  });
});

describe("clock series as people save them", () => {
  const valuesNs = noise(40).map((value) => Number((1200 + value).toFixed(3)));
  const GAP = 20;
  const iso = (index) => new Date(Date.UTC(2020, 9, 12, 23, 50, 30 * index)).toISOString().slice(0, 19);
  const table = (header, row) =>
    [header, ...valuesNs.flatMap((value, index) => (index === GAP ? [] : row(value, index)))].join("\n");
  const local = (index, format) => iso(index).replace(/(\d+)-(\d+)-(\d+)T/, `${format} `);
  const comma = (value) => String(value).replace(".", ",");
  const run = (content, ...args) => {
    const path = join(scratchFolder(), "clock.txt");
    writeFileSync(path, content);
    return slantwise("stability", path, "--csv", ...args);
  };
  const values = valuesNs.map((value, index) => (index === GAP ? Number.NaN : value * 1e-9));
  const expected = stability({ kind: "phase", tau0S: 30, values }, ["oadev"]);

  test.each([
    ["ISO times", table("time,clockNs,satellites", (value, i) => `${iso(i)}Z,${value},8`)],
    ["German", table("Uhr 2\r\n\r\nDatum;Phase (ns)", (value, i) => `${local(i, "$3.$2.$1")};${comma(value)}\r`)],
    ["American", table("Date\tTime\tclock_ns", (value, i) => `${local(i, "$2/$3/$1").replace(" ", "\t")}\t${value}`)],
    [
      "UTF-16",
      Buffer.from(
        table("\ufefftime,clockNs", (value, i) => `${iso(i)},${value}`),
        "utf16le",
      ),
    ],
    ["MJD", table("# maser", (value, i) => `${(59134 + i / 2880).toFixed(6)}  ${value}e-9`), "--tau0", 30],
    ["seconds", table("", (value, i) => `${30 * i},${value}e-9`)],
    ["row numbers", table("", (value, i) => `${i + 1} ${value}`), "--tau0", 30, "--unit", "ns"],
    ["one column", valuesNs.map((value, i) => (i === GAP ? "NaN" : comma(`${value}e-9`))).join("\n"), "--tau0", 30],
  ])("%s", async (_, content, ...args) => {
    const { rows, err } = await run(content, ...args);
    expect(err).toMatch(/^40 samples .* 1 are gaps$/);
    expect(rows.map(({ tau }) => tau)).toEqual([30, 60, 120, 240]);
    for (const [index, row] of rows.entries()) expectNear(row.oadev, expected[index].oadev.value, 1e-6);
  });

  test("a damaged cell is reported with its line, and becomes a gap", async () => {
    const { err } = await run("t,x\n0,1.5\n1,about 2\n2,1,5\n3,1.5\n4,2.5\n5,1.5\n6,2.5");
    expect(err).toMatch(/clock.txt:3: "about 2" is not a number.*\n.*:4: the row has 3 cells, not 2.*\n.*2 are gaps/);
  });

  test.each([
    ["a,b\n1,2\n3,1\n2,5", /several columns hold numbers \(a, b\): choose one with --column/],
    ["1\n2\n3", /give the sampling interval in seconds with --tau0/],
    ["date,x\n01/02/2020,1\n02/02/2020,2\n03/02/2020,3", /:3: .*--date-order/],
    ["time_s,x\n0,1\n30,2\n60,1", /the rows are 30 s apart, but --tau0 is 1/, "--tau0", 1],
    ["time_s,x\n0,1\n30,2\n60,1\n90,1\n105,4\n120,1\n150,1", /:6: this time is no whole number/, "--tau0", 30],
    ["time_s,x\n0,1\n1,2\n1,3\n2,1", /:4: this time has come before/],
    ["time_s,x\n0,1\n1,2\n2,1\n3,1\n1e12,1", /over the limit/],
    ["59000 1\n59005 2\n59010 4", /could count seconds, days or rows/],
    ["1.5\n2.5", /too few/, "--tau0", 1],
    ["", /the file is empty/],
    ["time,phase", /no column of numbers/],
  ])("%j is refused with its cause", async (content, message, ...args) => {
    await expect(run(content, ...args)).rejects.toThrow(message);
  });
});
