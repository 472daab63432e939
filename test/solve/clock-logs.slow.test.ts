// The tables and logs that `stability` reads: files from the field, and others of each kind made here.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cellReading } from "../../src/formats/tables/table-cells.ts";
import { normal } from "../../src/simulator/random.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";

const expectNear = (value, expected, share = 1e-3) => expect(Math.abs(value / expected - 1)).toBeLessThan(share);

describeShared("files from the field", () => {
  const run = (line) => {
    const [name, ...args] = line.split(" ");
    return slantwise("stability", sharedPath("field", name), "--csv", ...args);
  };

  // The values are numpy's.
  test.each([
    ["05-ocxo-hertz.txt --kind frequency --tau0 1", 1, 7.49e-11, 1.8525e-11, /hertz.*divided by their mean/],
    ["05-ocxo-offsets.txt --kind frequency --tau0 1 --nominal 10e6", 1, 7.2791e-11, 2.0264e-11, /frequency/],
    ["06-loopstats", 16, 2.5588e-7, 7.8368e-8, /13 are gaps/],
    ["06-loopstats --column 3 --tau0 16", 16, 2.5588e-7, 7.8368e-8, /13 are gaps/],
    ["06-peerstats --source 127.127.22.0", 16, 2.3462e-7, 7.1641e-8, /peerstats/],
    ["07-interval-units.txt --tau0 1", 1, 3.9266e-10, 1.0305e-10, /0 are gaps/],
    ["07-grouped-hertz.txt --kind frequency --tau0 1", 1, 2.1025e-10, 1.0565e-10, /hertz/],
    ["08-ticc.txt --source chA", 1, 1.0407e-10, 2.6291e-11, /times of pulses/],
    ["08-ppstest.txt", 1, 2.0807e-7, 5.4162e-8, /times of pulses/],
    ["12-tracking.log", 16, 3.1334e-8, 6.8452e-9, /^(?!.*warning)/s],
    ["12-tracking.log --column Offset", 16, 3.1334e-8, 6.8452e-9, /^(?!.*warning)/s],
    ["12-tracking.log --column 7", 16, 3.1334e-8, 6.8452e-9, /^(?!.*warning)/s],
    ["12-refclocks.log --source PPS", 1, 7.3531e-7, 2.0061e-7, /refclocks/],
    ["14-many-bad-cells.csv", 1, 6.7379e-10, 1.725e-10, /400 in all like this: .*:604: "overload"/],
    ["14-wider-rows.txt --column 2", 1, 8.3914e-10, 2.068e-10, /0 are gaps/],
  ])("%s", async (line, tau, first, fourth, said) => {
    const { rows, err } = await run(line);
    expect([rows[0].tau, rows[2].tau]).toEqual([tau, 4 * tau]);
    expectNear(rows[0].oadev, first);
    expectNear(rows[2].oadev, fourth);
    expect(err).toMatch(said);
    expect(err.split("\n").length).toBeLessThanOrEqual(20);
  });

  test.each([
    ["06-peerstats", /--source one of: 127.127.22.0, 192.0.2.10$/],
    ["08-ticc.txt", /--source one of: chA, chB$/],
    ["12-refclocks.log --source NMEA", /"NMEA" is not in the file, which has: PPS, GPS$/],
    ["14-wider-rows.txt", /:602: from line 602 on, the rows have 3 cells, not 2/],
  ])("%s is refused with its cause", async (line, message) => {
    await expect(run(line)).rejects.toThrow(message);
  });
});

const COUNT = 64;
const MISSED = 21;
/** Whole numbers, so that every spelling holds them exactly. */
const wobble = Array.from({ length: COUNT }, (_, index) => Math.round(300 * normal(3, index)));
const other = (index) => Math.round(90_000 * normal(4, index));
const each = (row) => wobble.flatMap((value, index) => (index === MISSED ? [] : row(value, index))).join("\n");
const all = (row) => wobble.flatMap((value, index) => (index === MISSED ? "NaN" : row(value, index))).join("\n");
const utc = (seconds) => new Date(Date.UTC(2023, 5, 9, 23, 59, 30 + seconds)).toISOString().slice(0, 19);
const chrony = (seconds) => utc(seconds).replace("T", " ");
const ntp = (seconds) => `${60104 + Math.floor((86e3 + seconds) / 86400)} ${((86e3 + seconds) % 86400).toFixed(3)}`;
/** Seconds and a count of their last place, with every digit. */
const stamp = (seconds, count, digits) =>
  String(BigInt(seconds) * 10n ** BigInt(digits) + BigInt(count))
    .padStart(digits + 1, "0")
    .replace(new RegExp(`(?=\\d{${digits}}$)`), ".");
const grouped = (text, mark) => text.replace(/(?<!\..*)\B(?=(\d{3})+\.)/g, mark);

/** OADEV at one interval by its definition, without the terms that touch the missed sample. */
function expectedDeviation(kind, scale, tauS) {
  const x = wobble.map((value, index) => (index === MISSED ? Number.NaN : value * scale));
  const terms = x
    .map((value, i) => (kind === "phase" ? (x[i + 2] - 2 * x[i + 1] + value) / tauS : x[i + 1] - value))
    .filter(Number.isFinite);
  return Math.sqrt(terms.reduce((sum, term) => sum + term * term, 0) / terms.length / 2);
}

function run(content, options = "") {
  const path = join(scratchFolder(), "log");
  writeFileSync(path, content);
  return slantwise("stability", path, "--csv", ...(options.match(/\S+/g) ?? []));
}

async function expectReads(kind, scale, tauS, content, options) {
  const { rows, err } = await run(content, options);
  expect(rows[0].tau).toBe(tauS);
  expectNear(rows[0].oadev, expectedDeviation(kind, scale, tauS), 1e-4);
  expect(err).toMatch(new RegExp(`${COUNT} samples of ${kind}.* 1 are gaps`));
}

describe("frequency in hertz", () => {
  const hz = (value) => stamp(10_000_000, value, 4);
  test.each([
    [
      "SCPI, with its mark for no reading",
      1e-11,
      all((v) => `+${Number(hz(v)).toExponential(13)}`).replace("NaN", "+9.91E+37"),
      "--kind frequency",
    ],
    ["megahertz with no unit", 1e-11, all((v) => stamp(10, v, 10)), "--kind frequency"],
    ["a lost signal, read as 0", 1e-11, all(hz).replace("NaN", "0.0000"), "--kind frequency"],
    ["whole, with --nominal", 1e-11, all(hz), "--nominal 10MHz"],
    ["a beat note", 1e-13, all((v) => stamp(12, v, 6)), "--nominal 1e7"],
    [
      "an optical clock, beyond a double",
      1e-4 / 429228004229873,
      all((v) => stamp(429228004229873, v, 4)),
      "--kind frequency",
    ],
    ["thousands in commas, either side of a carry", 1e-11, all((v) => grouped(hz(v), ",")), "--kind frequency"],
    ["thousands in spaces", 1e-11, all((v) => `${grouped(hz(v), " ")} Hz`), ""],
    ["German", 1e-11, all((v) => `${grouped(hz(v), "_").replace(".", ",").replaceAll("_", ".")} Hz`), ""],
    [
      "an HP 53131A's printout",
      1e-11,
      all((v) => `${stamp(10, v, 10).replace(/(?<=\.(\d{3})+)(?=\d)/g, ",")} MHz`),
      "",
    ],
    ["units that change", 1e-11, all((v) => (v < 0 ? `${stamp(10_000, v, 7)} kHz` : `${stamp(10, v, 10)}MHz`)), ""],
    ["quoted in a table", 1e-11, `time,reading\n${each((v, i) => `${utc(i)},"${grouped(hz(v), ",")} Hz"`)}`, ""],
    ["bare in a table of blanks", 1e-11, each((v, i) => `${chrony(i)}  ${grouped(hz(v), ",")} Hz`), ""],
    ["offsets, named with their unit", 1e-10, `t,offset (mHz)\n${each((v, i) => `${i},${v}`)}`, "--nominal 10e6"],
    [
      "beside the reading's number",
      1e-11,
      `Reading #,Reading\n${all((v, i) => `${i + 1},${hz(v)}`).replace("NaN", "22,")}`,
      "--kind frequency",
    ],
    ["named after the device", 1e-11, `t,device1\n${each((v, i) => `${i},${hz(v)}`)}`, "--kind frequency"],
    ["behind a counter's label", 1e-11, all((v) => `* F:000${hz(v)}`).replace("NaN", "* F:0000000000.0000"), ""],
    ["in groups, with no quotes among commas", 1e-11, each((v, i) => `${utc(i)}, ${grouped(hz(v), ",")} Hz`), ""],
    ["in groups, as a spreadsheet pads them", 1e-11, `OCXO,,\n${all((v) => `${grouped(hz(v), ",")} Hz,`)}\n,,`, ""],
    ["ppb beside phase", 1e-9, `t,phase_ns,freq_ppb\n${each((v, i) => `${i},${other(i)},${v}`)}`, "--kind frequency"],
    ["a fraction far from zero, which is no hertz", 1e-15, all((v) => stamp(0, 2e9 + v, 15)), "--kind frequency"],
    [
      "a TICC's periods",
      1e-12,
      `# period (seconds)\n${all((v) => `${stamp(1, v, 12)} chA`).replace("NaN", "2.000000000000 chA")}`,
      "",
    ],
  ])("%s", (_, scale, content, options) => expectReads("frequency", scale, 1, content, `--tau0 1 ${options}`));
});

describe("phase with units", () => {
  const ranged = (value) => (value > 0 ? `${(1 + value / 1000).toFixed(3)} µs` : `${1000 + value} ns`);
  test.each([
    ["in a cell of a table", `time,interval\n${each((v, i) => `${utc(i)},${ranged(v)}`)}`, ""],
    ["joined to the number, whatever --unit says", all((v) => ranged(v).replace(" µ", "u")), "--tau0 1 --unit ns"],
    [
      "in a column of their own",
      `t;value;unit\n${each((v, i) => `${i};${ranged(v).replace(" ", ";").replace(".", ",")}`)}`,
      "",
    ],
    ["among blanks", `seconds phase temperature\n${each((v, i) => `${i} ${ranged(v)} 23.5`)}`, ""],
    ["in Latin-1", Buffer.from(all(ranged), "latin1"), "--tau0 1"],
    ["in a comment above one column", `# Time interval (ns)\n${all((v) => v)}`, "--tau0 1"],
    ["in brackets, among blanks", `time (s)  phase (ns)\n${each((v, i) => `${i} ${v}`)}`, ""],
    ["after a slash", `t/s,x/ns\n${each((v, i) => `${i},${v}`)}`, ""],
    ["spelt out, within a name", `seconds,offset (nanoseconds) from maser\n${each((v, i) => `${i},${v}`)}`, ""],
    ["in a name in capitals", `SECONDS,ERRORNS\n${each((v, i) => `${i},${v}`)}`, ""],
    ["with the sign apart", all((v) => `${v < 0 ? "-" : "+"} ${Math.abs(v)} ns`), "--tau0 1"],
    [
      "with times in a unit of their own",
      `time,x\n${each((v, i) => `${i < 9 ? `${i}000 ms` : `${i} s`},${v} ns`)}`,
      "",
    ],
    ["with times named as milliseconds", `time (ms),x\n${each((v, i) => `${1000 * i},${v} ns`)}`, ""],
    ["wrapping at a second", all((v) => stamp(v < 0 ? 1 : 0, v, 9)), "--tau0 1"],
    [
      "rising a millisecond a second, which is no pulse",
      all((v, i) => (i * 1e6 + v) / 1e6 + 0.5),
      "--tau0 1 --unit ms",
    ],
  ])("%s", (_, content, options) => expectReads("phase", 1e-9, 1, content, options));
});

describe("daemons' logs", () => {
  const s = (ns) => (ns * 1e-9).toExponential(5);
  const banner = (titles) => ["=".repeat(60), `   Date (UTC) Time     ${titles}`, "=".repeat(60)];
  test.each([
    [
      "loopstats at 64 s",
      64,
      each(
        (v, i) =>
          `${ntp(64 * i + (i % 3) / 10)} ${stamp(0, Math.abs(v), 9).replace(/^/, v < 0 ? "-" : "")} 3.512 0.000001 0.0013 6`,
      ),
      "",
    ],
    [
      "NTPsec's peerstats",
      8,
      each((v, i) => [
        `${ntp(8 * i)} PPS(0) 97e4 ${s(v)} 0.0 0.0002 0.00001`,
        `${ntp(8 * i + 4)} 2001:db8::1 9414 ${s(other(i))} 0.01 0.001 0.0002`,
      ]),
      "--source PPS(0)",
    ],
    [
      "peerstats with one peer, saved by a spreadsheet",
      16,
      each((v, i) => `${ntp(16 * i)} SHM(1) 9614 ${s(v)} 0.0 0.0002 0.00001`.replaceAll(" ", ";").replaceAll(".", ",")),
      "",
    ],
    [
      "an old tracking.log with no titles, whose source changes",
      4,
      `${chrony(-9)} 0.0.0.0 0 -3.5 1000.0 0.000e+00 ? 0 0.0e+00 0.0e+00\n${each((v, i) => `${chrony(4 * i)} ${i < 30 ? "192.0.2.7" : "PPS1"} 2 -3.541 0.075 ${s(v)} N 2 2.9e-03 -2.0e-04`)}`,
      "",
    ],
    [
      "measurements.log",
      2,
      each((v, i) => [
        ...(i % 16 ? [] : banner("IP Address   L St 123 567 ABCD  LP RP Score    Offset  Peer del.")),
        ...["192.0.2.1", "192.0.2.11"].map(
          (peer, at) =>
            `${chrony(2 * i)} ${peer} N 1 111 111 1111 1 1 1.00 ${s(at ? other(i) : v)} 2.2e-04 1.5e-07 0.0e+00 1.5e-05 47505300 4B H H`,
        ),
      ]),
      "--source 192.0.2.1",
    ],
    [
      "statistics.log",
      16,
      each((v, i) => `${chrony(16 * i)} GPS 6.2e-07 ${s(v)} 2.2e-07 1.8e-09 1.0e-08 7.8e-02 16 0 8 0.00`),
      "",
    ],
    [
      "refclocks.log of one clock",
      1,
      each((v, i) => [
        `${chrony(i)}.000001 PHC0 ${i % 8} N 0 ${s(other(i))} ${s(v)} 1.0e-09`,
        ...(i % 8 ? [] : [`${chrony(i)}.400000 PHC0 - N - - ${s(other(i))} 2.1e-08`]),
      ]),
      "",
    ],
    [
      "ptp4l in the journal",
      1,
      `ptp4l[9.1]: port 1: LISTENING to UNCALIBRATED\n${each((v, i) => `Jun 09 host ptp4l[77]: [${(5120.31 + i).toFixed(3)}] master offset ${v} s2 freq -7346 path delay 909`)}`,
      "",
    ],
    [
      "phc2sys with two clocks",
      1,
      each((v, i) => [
        `phc2sys[${20 + i}.104]: CLOCK_REALTIME phc offset ${v} s2 freq +12 delay 50`,
        `phc2sys[${20 + i}.105]: eth1 phc offset ${other(i)} s2 freq -4 delay 50`,
      ]),
      "--source CLOCK_REALTIME",
    ],
    [
      "gpsd's JSON",
      1,
      each((v, i) => [
        '{"class":"TPV","mode":3}',
        `{"class":"PPS","device":"/dev/pps0","real_sec":${17e8 + i},"real_nsec":0,"clock_sec":${17e8 + i - (v < 0)},"clock_nsec":${(v + 1e9) % 1e9},"precision":-20}`,
      ]),
      "",
    ],
    ["ppswatch", 1, each((v, i) => `timestamp: ${17e8 + i}, sequence: ${i}, offset: ${v}`), ""],
    ["MJD and second under names of one's own", 30, `MJD SOD phase_ns\n${each((v, i) => `${ntp(30 * i)} ${v}`)}`, ""],
    [
      "MJD and hhmmss",
      30,
      each(
        (v, i) =>
          `${60104 + (i > 0)} ${utc(30 * i)
            .slice(11)
            .replaceAll(":", "")} ${s(v)}`,
      ),
      "",
    ],
    ["a time of day, through midnight", 2, each((v, i) => `${utc(2 * i).slice(11)} ${v} ns`), ""],
    [
      "channels in a column",
      1,
      `time,channel,phase_ns\n${each((v, i) => [`${utc(i)},1,${other(i)}`, `${utc(i)},2,${v}`])}`,
      "--source 2",
    ],
    ["channels side by side", 1, `time,A_ns,B_ns\n${each((v, i) => `${utc(i)},${other(i)},${v}`)}`, "--source B_ns"],
    [
      "a status, which is no source",
      1,
      `time,phase_ns,source\n${each((v, i) => `${utc(i)},${v},${i < 40 ? "tomography" : "klobuchar"}`)}`,
      "",
    ],
    ["a date in six fields", 2, each((v, i) => `${utc(2 * i).replace(/\D0?(?=\d)/g, " ")} ${s(v)}`), ""],
    [
      "a serial clock in refclocks.log, whose samples come late by chance",
      1,
      each((v, i) => `${chrony(i)}.${450_000 - 190_000 * (i % 3)} NMEA ${i % 8} N 0 ${s(v)} ${s(v)} 1.0e-03`),
      "",
    ],
    [
      "new titles that add a column",
      1,
      `t,phase_ns\n${each((v, i) => [...(i === 40 ? ["t,phase_ns,celsius"] : []), `${i},${v}${i < 40 ? "" : ",23.5"}`])}`,
      "",
    ],
    ["a last column that stops", 1, `t,phase_ns,celsius\n${each((v, i) => `${i},${v}${i < 40 ? ",23.5" : ""}`)}`, ""],
    ["titles that repeat", 1, each((v, i) => [...(i % 10 ? [] : ["time,phase_ns"]), `${utc(i)},${v}`]), ""],
  ])("%s", (_, tauS, content, options) => expectReads("phase", 1e-9, tauS, content, options));

  test("a poll interval that wanders, after a burst, is followed and pointed out", async () => {
    const row = (seconds, ns) => `${ntp(seconds)} 192.0.2.1 9614 ${s(ns)} 0.01 0.001 0.0002`;
    const log = each((v, i) => [row(64 * i + 30 * Math.sin(i / 9), v), ...(i ? [] : [row(2, 5e5), row(4, 5e5)])]);
    const { rows, err } = await run(log, "--tau0 64");
    expectNear(rows[0].oadev, expectedDeviation("phase", 1e-9, 64));
    expect(err).toMatch(/not evenly spaced.*\n2 rows that came sooner/);
  });
});

describe("the times of pulses", () => {
  const assert = (time, clear = "0.000000000") =>
    `source 1 - assert ${time}, sequence: 7 - clear  ${clear}, sequence: 0`;
  test.each([
    ["a bare column at 0.1 ps, after months", 1e-13, 1, each((v, i) => stamp(9_000_000 + i, v, 13)), ""],
    ["ten a second", 1e-12, 0.1, each((v, i) => `${stamp(800_000, i * 1e11 + v, 12)} chB`), ""],
    ["a TICC that wraps at 100 s", 1e-11, 1, each((v, i) => `${stamp((70 + i) % 100, 5e10 + v, 11)} chA`), ""],
    [
      "a glitch before a pulse, and ringing after one",
      1e-12,
      1,
      each((v, i) =>
        [...(i === 9 ? [-2e11] : []), 0, ...(i === 30 ? [4e4] : [])].map((ps) => `${stamp(50 + i, v + ps, 12)} chA`),
      ),
      "",
    ],
    [
      "a TICC's intervals, which are none",
      1e-12,
      1,
      all((v) => `${stamp(0, 5000 + v, 12)} TI(A->B)`)
        .replace("NaN", "9.99999 TI(A->B)")
        .replace("9.99999", "99100000000000000000000000000000000000.0"),
      "--tau0 1",
    ],
    [
      "a table of channels",
      1e-12,
      1,
      `timestamp,channel\n${each((v, i) => [`${stamp(17e8 + i, v, 12)},A`, `${stamp(17e8 + i, 9e5 + other(i), 12)},B`])}`,
      "--source A",
    ],
    [
      "ppstest with both edges, on a clock 80 ppm fast",
      1e-9,
      1,
      each((v, i) => [-9e8, 1e8].map((ns) => assert(stamp(17e8 + i, 8e4 * i + v, 9), stamp(17e8 + i, ns, 9)))),
      "",
    ],
    [
      "ppstest with the trailing edge alone",
      1e-9,
      1,
      each((v, i) => assert("0.000000000", stamp(17e8 + i, 5e8 + v, 9))),
      "",
    ],
    [
      "ppstest that sees the trailing edge first",
      1e-9,
      1,
      `${assert("0.000000000", stamp(17e8 - 1, 1e8, 9))}\n${each((v, i) => assert(stamp(17e8 + i, v, 9), stamp(17e8 + i - 1, 1e8, 9)))}`,
      "",
    ],
    ["nanoseconds since 1970", 1e-9, 1, `timestamp_ns\n${each((v, i) => stamp(17e8 + i, v, 9).replace(".", ""))}`, ""],
    ["beside their number", 1e-9, 5, `sequence,assert\n${each((v, i) => `${i},${stamp(17e8 + 5 * i, v, 9)}`)}`, ""],
    ["1024 a second", 1e-12, 1 / 1024, each((v, i) => `${stamp(250_000, i * 976_562_500 + v, 12)} chA`), ""],
    ["the kernel's own file", 1e-9, 2, each((v, i) => `${stamp(17e8 + 2 * i, v, 9)}#${i}`), ""],
    ["testptp", 1e-9, 1, each((v, i) => `event index 0 at ${stamp(17e8 + i, v, 9)}`), ""],
  ])("%s", (_, scale, tauS, content, options) => expectReads("phase", scale, tauS, content, options));

  test("keep every digit", () => {
    const property = fc.property(fc.nat(2e9), fc.nat(1e12 - 1), (seconds, ps) => {
      const { value, residue } = cellReading(stamp(seconds, ps, 12), ".");
      expect(Math.abs((value - seconds + residue) * 1e12 - ps)).toBeLessThan(0.05);
    });
    fc.assert(property, { seed: 4 });
  });
});

describe("a leap second", () => {
  /** So many seconds after 23:59:30 on a day that has 23:59:60. */
  const clock = (seconds, zoneS = 0) => {
    const text = new Date(Date.UTC(2015, 5, 30, 23, 59, 30 + zoneS + seconds - (seconds >= 30)))
      .toISOString()
      .slice(0, 19);
    return seconds === 30 ? text.replace(/59$/, "60") : text;
  };
  test.each([
    ["in ISO times", 1, each((v, i) => `${clock(i)}Z,${v}`)],
    ["in another zone", 1, each((v, i) => `${clock(i, 19_800)}+05:30,${v}`)],
    ["in a German table", 1, each((v, i) => `${clock(i, 7200).replace(/(\d+)-(\d+)-(\d+)T/, "$3.$2.$1 ")},${v}`)],
    ["in times of day", 1, each((v, i) => `${clock(i).slice(11)},${v}`)],
    ["between two rows", 2, each((v, i) => `${clock(2 * i + 1)}Z,${v}`)],
  ])("%s", (_, tauS, rows) => expectReads("phase", 1e-9, tauS, `time,phase_ns\n${rows}`));

  test("as second 86400 of an MJD", () =>
    expectReads(
      "phase",
      1e-9,
      1,
      each((v, i) => `${i > 30 ? `57204 ${i - 31}` : `57203 ${86370 + i}`} ${v}e-9`),
    ));
});

describe("what cannot be read rightly is refused", () => {
  test.each([
    ["offsets in hertz", all((v) => `${v / 1000} Hz`), "--tau0 1", /offsets in hertz: .* --nominal/],
    ["hertz as phase", all((v) => `${1e7 + v} Hz`), "--tau0 1 --kind phase", /in hertz, not phase/],
    ["a counter set to another function", `${all((v) => `${v} ns`)}\n10 MHz`, "--tau0 1", /:65: "10 MHz" is in hertz/],
    [
      "two clocks that take turns",
      each((v, i) => [`${2 * i} maser ${v}`, `${2 * i + 1} rubidium ${other(i)}`]),
      "",
      /--source one of: maser, rubidium/,
    ],
    [
      "a column that is put in early on",
      `t phase_ns\n${each((v, i) => `${i} ${i > 5 ? "23.5 " : ""}${v}`)}`,
      "",
      /:8: from line 8 on, the rows have 3 cells/,
    ],
    [
      "a column that is added after two rows",
      `t,x\n${each((v, i) => `${i},${v}.5${i > 1 ? ",7" : ""}`)}`,
      "",
      /from line 4 on/,
    ],
    [
      "a column in every other row",
      `t x\n${each((v, i) => `${i} ${i % 2 && i > 9 ? "7.5 " : ""}${v}`)}`,
      "",
      /from line 13 on, 26 rows/,
    ],
    [
      "a column that is taken out before the readings",
      `t,celsius,phase_ns,volts\n${each((v, i) => `${i},${i < 40 ? "23.5," : ""}${v},${5 + (i % 3) / 10}`)}`,
      "",
      /from line 41 on, the rows lack a cell/,
    ],
    [
      "titles that change their unit",
      `t,phase_ns\n${each((v, i) => [...(i === 40 ? ["t,phase_ps"] : []), `${i},${v}`])}`,
      "",
      /:41: the titles change here, and column 2 is no longer "phase_ns"/,
    ],
    ["a counter's binary dump", Buffer.from(Int32Array.from(wobble).buffer), "--tau0 1", /this is not text/],
    [
      "hertz that a spreadsheet has split",
      all((v) => `${grouped(stamp(1e7, v, 4), ";")} Hz`),
      "--tau0 1",
      /split at its thousands/,
    ],
    ["readings in one row", wobble.join(), "--tau0 1", /single row/],
    [
      "decimal commas among commas",
      `t,x\n${each((v, i) => `${i},${v}${i > 40 ? "," : "."}5`)}`,
      "--column x",
      /:42: .*decimal marks/,
    ],
    [
      "a counter that restarts",
      each((v, i) => `${stamp(i < 40 ? 5000 + i : i - 39, v, 12)} chA`),
      "",
      /:40: the times go back/,
    ],
    [
      "pulses at another rate",
      each((v, i) => `${stamp(5 + i, v, 12)} chA`),
      "--tau0 10",
      /pulses are 1 s apart, but --tau0 is 10/,
    ],
    ["a source where there are none", all((v) => v), "--tau0 1 --source A", /names no sources/],
  ])("%s", async (_, content, options, message) => {
    await expect(run(content, options)).rejects.toThrow(message);
  });

  test("a long wait for the first reading does not make another column the clock", async () => {
    const rows = Array.from({ length: 700 }, (_, i) => `${i} ${i < 600 ? "overload" : wobble[i % COUNT]} ${other(i)}`);
    const { err } = await run(`t phase_ns value\n${rows.join("\n")}`);
    expect(err).toMatch(/700 samples of phase in ns, 1 s apart, of which 600 are gaps/);
  });

  test("a thousand bad cells of all sorts take a few lines", async () => {
    const rows = Array.from({ length: 3000 }, (_, i) => `${i};${i > 1999 ? `ERR ${i}` : wobble[i % COUNT]}`);
    const { err } = await run(`t;x\n${rows.join("\n")}`);
    expect(err).toMatch(/1000 in all like this: .*:2004: "ERR 2002" is not a number/);
    expect(err.split("\n")).toHaveLength(4);
  });
});
