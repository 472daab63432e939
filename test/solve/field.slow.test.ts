// Ordinary observation and CGGTTS files from the field, and others of each kind made here.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { writeCggtts } from "../../src/formats/cggtts/write.ts";
import { parseTime } from "../../src/gnss/parse.ts";
import { formatUtc, WEEK_S } from "../../src/gnss/time.ts";
import { loadProducts, StationFiles } from "../../src/node/solve/inputs.ts";
import { loadCggtts } from "../../src/node/solve/station-clocks.ts";
import { normal } from "../../src/simulator/random.ts";
import { ClockSolver } from "../../src/solve/code/solver.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";
import { changed, END, epochs, START, simulation, solve, writeFiles } from "./simulated.ts";

const field = (name) => sharedPath("field", name);

function saved(content, name = "file", folder = scratchFolder()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describeShared("a signal that fades", () => {
  const FADE = parseTime("2025-04-25T06:56:22Z");
  /** Against RTKLIB's clock from before the fade. */
  const isWrong = (time, clockNs, sigmaNs) =>
    Math.abs(clockNs + 4_136_027 + 180.206 * (time - FADE)) > Math.max(5 * sigmaNs, 200 + 4 * Math.max(0, time - FADE));

  test.each([[[]], [["--noise", 3]], [["--mode", "mobile"]]])(
    "leaves no wrong row without an alarm: %j",
    async (args) => {
      const files = [field("01-weak-signal.obs"), "--products", field("01-weak-signal.nav")];
      const { rows } = await slantwise("timing", ...files, "--csv", "--keep-alarms", ...args);
      const trusted = rows.filter(({ alarm }) => alarm === 0);
      expect(trusted.filter(({ time, clockNs, sigmaNs }) => isWrong(parseTime(time), clockNs, sigmaNs))).toEqual([]);
      expect(trusted.filter(({ time }) => parseTime(time) <= FADE).length).toBeGreaterThanOrEqual(93);
    },
  );

  test("whichever of its satellites are left", async () => {
    const products = await loadProducts({ products: [field("01-weak-signal.nav")] });
    const all = [];
    for await (const epoch of new StationFiles([field("01-weak-signal.obs")], {}).epochs({ systems: ["G"] }))
      all.push(epoch);
    const ids = [...new Set(all.flatMap(({ satellites }) => satellites.map(({ id }) => id)))];
    const property = fc.property(fc.subarray(ids, { minLength: 2 }), fc.constantFrom(0.3, 1, 3), (left, noiseM) => {
      const solver = new ClockSolver(products, { mode: "fixed", maskDeg: 15, systems: ["G"], dual: false, noiseM });
      for (const epoch of all.slice(80)) {
        const satellites = epoch.satellites.filter(({ id }) => epoch.time < FADE || left.includes(id));
        const solved = solver.solve({ ...epoch, satellites }, "none");
        if (solved && !solved.alarm) expect(isWrong(solved.time, solved.clockNs, solved.sigmaNs)).toBe(false);
      }
    });
    fc.assert(property, { seed: 4, numRuns: 20 });
  });
});

describe("a solution that nothing checked", () => {
  const whole = solve(epochs).solved;
  const highest = whole[60].satellites.toSorted((a, b) => b.elevationRad - a.elevationRad);
  /** From the 40th epoch to the 80th, only so many satellites, with an error in their code and no phase. */
  const faded = (count, errorM) =>
    epochs.map((epoch, index) => {
      if (index < 40 || index >= 80) return epoch;
      const satellites = epoch.satellites.filter(({ id }) => highest.slice(0, count).some((each) => each.id === id));
      const spoil = (value, type, id) => (type[0] === "C" ? value + errorM(Number(id.slice(1)), index) : Number.NaN);
      return changed({ ...epoch, satellites }, spoil);
    });
  const alarms = (list, mode = "fixed") => solve(list, { mode }).solved.map((each) => each?.alarm ?? true);
  const DURING = epochs.map((_, index) => index >= 40 && index < 80);

  test.each([
    ["one satellite, even a right one", 1, () => 0, "fixed"],
    ["four for a position", 4, () => 0, "mobile"],
    ["two that are wrong alike", 2, () => 16_000, "fixed"],
    [
      "three that wander, and at times agree",
      3,
      (prn, index) => 500 + (index % 7 === 3 ? 0 : 400 * normal(prn, index)),
      "fixed",
    ],
  ])("raises the alarm, until the sky is back: %s", (_, count, errorM, mode) => {
    expect(alarms(faded(count, errorM), mode)).toEqual(DURING);
  });

  test("two sound satellites that keep the clock to its line are a check", () => {
    const { solved } = solve(faded(2, () => 0));
    expect(solved.some(({ alarm }) => alarm)).toBe(false);
    expect(solved[60].checks).toBe(1);
    expect(Math.abs(solved[60].clockNs - whole[60].clockNs)).toBeLessThan(5);
  });
});

describeShared("a leap second in observations", () => {
  test("is 23:59:60, and goes through stability", async () => {
    const files = [field("09-leap-second.obs"), "--products", field("09-leap-second.nav")];
    const { out, rows } = await slantwise("timing", ...files, "--noise", 3, "--csv");
    const times = rows.map(({ time }) => time).join();
    expect(times).toContain("2016-12-31T23:59:59.996Z,2016-12-31T23:59:60.996Z,2017-01-01T00:00:00.996Z,");
    expect((await slantwise("stability", saved(out), "--csv")).err).toMatch(
      /46 samples .* 1 s apart, of which 0 are gaps/,
    );
  });
});

test("every instant round a leap second is printed as it is read", () => {
  for (const day of ["1998-12-31", "2012-06-30", "2015-06-30"]) {
    for (const second of ["59.999", "60", "60.001", "60.999"]) {
      expect(formatUtc(parseTime(`${day}T23:59:${second}Z`))).toBe(`${day}T23:59:${second}Z`);
    }
    expect(formatUtc(parseTime(`${day}T23:59:60.9996Z`))).toMatch(/-01T00:00:00Z$/);
  }
});

describeShared("a week rollover in the field", () => {
  test("is named", async () => {
    await expect(slantwise("timing", field("10-early.obs"), "--products", field("01-weak-signal.nav"))).rejects.toThrow(
      /observations are of 2005-09-09 and the orbits of 2025-04-25, 1024 weeks apart, which is a GPS week rollover/,
    );
  });
});

describe("a week rollover", () => {
  test.each([["timing"], ["timing", "--mode", "mobile"], ["report"], ["cggtts", "write"]])(
    "in the orbits is named by %s",
    async (...command) => {
      const folder = scratchFolder();
      const early = simulation.productFiles(START - 1024 * WEEK_S, END - 1024 * WEEK_S);
      const products = early.map(({ name, chunks }) => saved(Buffer.concat([...chunks]), `early-${name}`, folder));
      await expect(slantwise(...command, writeFiles(folder).west, "--products", ...products)).rejects.toThrow(
        /observations are of 2024-03-20 and the orbits of 2004-08-0\d, .* week rollover/,
      );
    },
  );
});

describeShared("CGGTTS from the field", () => {
  test("three combinations marked L3B are three links", async () => {
    const stations = [field("04-TF01"), field("04-TF02")];
    const { rows } = await slantwise("transfer", ...stations, "--method", "common-view", "--csv", "links");
    const expectedNs = { "B1I+B2I": -20.44, "B1C+B2a": -4.08, "B1I+B3I": -22.25 };
    expect(rows.map(({ model }) => model).sort()).toEqual(Object.keys(expectedNs).sort());
    for (const { model, meanNs } of rows) expect(Math.abs(meanNs - expectedNs[model])).toBeLessThan(0.15);
  });

  test("a link between two of them names both", async () => {
    const files = [field("04-TF01/CZBTF0160.302"), field("04-TF02/CZCTF0260.302")];
    const { rows, err } = await slantwise("transfer", ...files, "--csv", "links");
    expect(rows).toMatchObject([{ model: "B1I+B2I/B1C+B2a" }]);
    expect(err).toMatch(/has B1I\+B2I and .* has B1C\+B2a: the link holds the bias/);
  });

  test("Galileo's E5 and E6 are corrected, each on its own frequency", async () => {
    const [input, output] = [field("16-galileo-bands.cggtts"), join(scratchFolder(), "out")];
    await slantwise("cggtts", "correct", input, "--iono", "ntcm", "--az", 100, "-o", output);
    const [before, after] = [(await loadCggtts(input)).tracks, (await loadCggtts(output)).tracks];
    expect(after).toHaveLength(30);
    for (const [at, { signal, refSysNs, ionosphereNs }] of after.entries()) {
      expect(refSysNs + ionosphereNs).toBeCloseTo(before[at].refSysNs + before[at].ionosphereNs, 6);
      const ratio = { E5: 1.747, E6: 1.518 }[signal];
      if (ratio) expect(Math.abs(ionosphereNs - ratio * after[at - (at % 5)].ionosphereNs)).toBeLessThan(0.15);
    }
  });
});

describe("CGGTTS", () => {
  const header = (...signals) => ({
    ...{ revisionDate: "2024-01-01", receiver: "R", channels: "9", ims: "99999", lab: "Liège", frame: "ITRF" },
    ...{ positionM: epochs[0].station.positionM, comments: "", calibrationId: "", reference: "REF" },
    ...{ delayKind: "INT", cableDelayNs: 0, referenceDelayNs: 0 },
    delays: signals.map((signal) => ({ signal, delayNs: 0 })),
  });
  const BLANK = {
    ...{ commonViewClass: "FF", lengthS: 780, elevationDeg: 50, azimuthDeg: 120, refSvNs: 0, scatterNs: 1, issue: 1 },
    ...{ troposphereNs: 10, ionosphereNs: 5, measuredIonosphereNs: Number.NaN, glonassChannel: 0, hardwareChannel: 0 },
    ...{ refSvSlopePsS: 0, refSysSlopePsS: 0, troposphereSlopePsS: 0, ionosphereSlopePsS: 0 },
  };
  /** Two days of the BIPM's schedule, for a clock that runs fast by 1e-11 and wobbles by ±`wobbleNs`. */
  const tracks = (id, signal, offsetNs, wobbleNs = 0, first = parseTime("2024-03-15T00:02Z")) =>
    Array.from({ length: 178 }, (_, at) => {
      const afterS = 960 * at + (at >= 89 ? 720 : 0);
      return {
        ...BLANK,
        id,
        signal,
        start: first + afterS,
        refSysNs: offsetNs + afterS / 100 + (at % 2 ? wobbleNs : -wobbleNs),
      };
    });
  function laboratory(name, files) {
    const folder = join(scratchFolder(), name);
    mkdirSync(folder);
    for (const [at, file] of files.entries()) saved(writeCggtts(...file), `file${at}`, folder);
    return folder;
  }
  const station = (name, gain) =>
    laboratory(name, [
      [header("GPS P1", "GPS P2"), tracks("G01", "L3P", 10 * gain, gain)],
      [header("GLO P1", "GLO P2"), tracks("R01", "L3P", 20 * gain, 2 * gain)],
      [header("GAL E1", "GAL E5a"), tracks("E01", "L3E", 30 * gain, 3 * gain)],
      [header("GAL E5b", "GAL E1"), tracks("E01", "L3E", 40 * gain, 4 * gain)],
    ]);

  test("systems and pairs that share a code are links of their own, and --signal picks one", async () => {
    const stations = [station("A", 1), station("B", 0)];
    const meansNs = async (...args) =>
      (await slantwise("transfer", ...stations, "--csv", "links", ...args)).rows.map(({ model, meanNs }) => [
        model,
        meanNs,
      ]);
    expect(await meansNs()).toEqual([
      ["GPS L3P", 10],
      ["GLO L3P", 20],
      ["E1+E5a", 30],
      ["E1+E5b", 40],
    ]);
    expect(await meansNs("--signal", "e1+e5b")).toEqual([["E1+E5b", 40]]);
  });

  test.each([
    [
      "however the header spells them",
      "L3B",
      [
        ["BDS-3 B1C", "BDS-3 B2a"],
        ["BeiDou B1I", "BeiDou B3I"],
      ],
      ["B1C+B2a", "B1I+B3I"],
    ],
    ["on one frequency too", "B1", [["BDS B1I"], ["BDS B1C"]], ["B1I", "B1C"]],
    [
      "in a longer list too",
      "L3B",
      [
        ["BDS B1I", "BDS B2I", "BDS B3I"],
        ["BDS B1C", "BDS B2a", "BDS B2b"],
      ],
      ["B1I+B2I+B3I", "B1C+B2a+B2b"],
    ],
  ])("signals with one code are kept apart, %s", async (_, code, listed, names) => {
    const stations = [1, 0].map((gain) =>
      laboratory(
        "lab",
        listed.map((signals, at) => [header(...signals), tracks("C20", code, at + gain * (at + 5))]),
      ),
    );
    const { rows } = await slantwise("transfer", ...stations, "--csv", "links");
    expect(rows.map(({ model, meanNs }) => [model, meanNs])).toEqual([
      [names[0], 5],
      [names[1], 6],
    ]);
  });

  test("links go through stability, one at a time", async () => {
    const series = saved((await slantwise("transfer", "--csv", station("A", 1), station("B", 0))).out);
    await expect(slantwise("stability", series)).rejects.toThrow(
      /4 sources; choose with --source one of: "A-B GPS L3P", /,
    );
    for (const [source, wobbleNs] of [
      ["A-B GLO L3P", 2],
      ["E1+E5b", 4],
    ]) {
      const { rows } = await slantwise("stability", series, "--source", source, "--csv");
      expect(rows[0].oadev / ((4e-9 * wobbleNs) / Math.SQRT2 / 960)).toBeCloseTo(1, 2);
    }
  });

  test("tracks go through stability as their mean, across the schedule's long step", async () => {
    const all = [...tracks("G01", "L1C", 7, 3), ...tracks("G02", "L1C", -7, -1), ...tracks("G01", "L2C", 0, 9)];
    const table = saved((await slantwise("cggtts", "read", saved(writeCggtts(header("GPS C1"), all)), "--csv")).out);
    const oadev = async (source) =>
      (await slantwise("stability", table, "--source", source, "--csv")).rows.map((row) => row.oadev);
    const [mean, one] = [await oadev("L1C"), await oadev("L1C G01")];
    expect(mean[0] / (4e-9 / Math.SQRT2 / 960)).toBeCloseTo(1, 2);
    expect(one[0] / mean[0]).toBeCloseTo(3, 2);
    // The wobble cancels at even steps, but for the few terms that span the long one.
    expect(mean[1]).toBeLessThan(mean[0] / 15);
  });

  test("a laboratory whose dates are 1024 weeks early is named", async () => {
    const early = tracks("G01", "L1C", 0, 0, parseTime("2024-03-15T00:02Z") - 1024 * WEEK_S);
    const files = [tracks("G01", "L1C", 0), early].map((each) => saved(writeCggtts(header("GPS C1"), each)));
    await expect(slantwise("transfer", ...files)).rejects.toThrow(/1024 weeks apart, which is a GPS week rollover/);
  });

  test("every band is corrected, an unknown one is named, and Liège keeps its name", async () => {
    const bandsMhz = {
      "C B1C": 1575.42,
      "C B1i": 1561.098,
      "C B2a": 1176.45,
      "C B2b": 1207.14,
      "C B3I": 1268.52,
      "J L6S": 1278.75,
      "R L2C": 1246,
    };
    const all = [...Object.keys(bandsMhz), "C X7"].map((name) => tracks(`${name[0]}05`, name.slice(2), 0)[45]);
    const [input, output] = [
      saved(Buffer.from(writeCggtts(header("BDS B1C"), all), "latin1")),
      join(scratchFolder(), "out"),
    ];
    const { err } = await slantwise("cggtts", "correct", input, "--iono", "ntcm", "--az", 200, "-o", output);
    expect(err).toMatch(/left out: 1 of 8 tracks are of X7, which is no signal known for system C/);
    expect(readFileSync(output, "utf8")).toContain("LAB = Liège\n");
    const { rows, err: checked } = await slantwise("cggtts", "read", output, "--csv");
    expect(checked).toBe("");
    for (const [at, mhz] of Object.values(bandsMhz).entries()) {
      expect(Math.abs(rows[at].ionosphereNs - rows[0].ionosphereNs * (1575.42 / mhz) ** 2)).toBeLessThan(0.15);
    }
  });
});
