import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { agreement, prepareDay } from "../../scripts/figures/against-rtklib.ts";
import { BRUS_MARKER_M, faultTrial, loadDay, solveDay } from "../../scripts/figures/real-days.ts";
import { distanceM } from "../../src/gnss/frames.ts";
import { summarise } from "../../src/gnss/statistics.ts";
import { scratchFolder } from "../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../support/shared.ts";
import { slantwise } from "./command.ts";

describeShared("BRUS against its IGS clock", () => {
  let day = null;
  beforeAll(async () => {
    day = await loadDay("clock-2011-283/rover", "clock-2011-283/reference");
  });
  const errorsNs = async (model, products = day.products) => {
    const truth = day.products.stationClocks.get("BRUS");
    const solved = await solveDay({ ...day, products }, model, { positionM: BRUS_MARKER_M });
    return summarise(solved.map((each) => each.clockNs - 1e9 * (truth.biasAtS(each.time) ?? Number.NaN)));
  };

  test("dual frequency is within 1.5 ns RMS, with no offset removed", async () => {
    const { rms, count } = await errorsNs("dual");
    expect(count).toBeGreaterThan(2800);
    expect(rms).toBeLessThan(1.5);
  });

  test("the IGS map leaves under 1 ns of scatter", async () => {
    expect((await errorsNs("ionex")).deviation).toBeLessThan(1);
  });

  test("without ANTEX the clock moves by about the 4 ns that the warning gives", async () => {
    const { mean } = await errorsNs("dual", { ...day.products, antennas: [] });
    expect(Math.abs(Math.abs(mean) - 4)).toBeLessThan(1.5);
  });

  test("products of another day are refused, with what to supply", async () => {
    const args = ["timing", sharedPath("data/clock-2011-283/rover"), "--iono", "dual", "--products"];
    await expect(slantwise(...args, sharedPath("data/europe-2020-303/input/brdc3030.20n"))).rejects.toThrow(
      /2880 of the 2880 epochs from 2011-10-09T23:59:45Z .* without orbits and clocks: give --products a navigation file/,
    );
  });
});

describeShared("ZEGV, with broadcast orbits", () => {
  let day = null;
  beforeAll(async () => {
    day = await loadDay("netherlands-2021-001/rover", "netherlands-2021-001/input");
  });

  test.each(["fixed", "mobile"])("a 30 m fault is excluded and clean data raise no alarm, %s", async (mode) => {
    const { faults, excludedShare, falseAlarmShare } = await faultTrial(day, "klobuchar", { mode });
    expect(faults).toBeGreaterThan(1000);
    expect(excludedShare).toBeGreaterThanOrEqual(0.99);
    expect(falseAlarmShare).toBeLessThan(0.001);
  });

  test("mobile positions fall on the marker", async () => {
    const solved = await solveDay(day, "dual", { mode: "mobile" });
    const errorsM = solved.map(({ markerM }) => distanceM(markerM, day.epochs[0].station.positionM));
    expect(summarise(errorsM).rms).toBeLessThan(2);
  });
});

describeShared("RTKLIB", () => {
  describeProgram("rnx2rtkp", "rnx2rtkp", () => {
    test("gives the same mobile positions within 0.5 m RMS", async () => {
      const { ours, theirs } = await prepareDay(scratchFolder());
      const output = execFileSync("rnx2rtkp", theirs, { encoding: "utf8", stdio: ["ignore", "pipe", "ignore"] });
      const { epochs, rmsM } = agreement((await slantwise(...ours)).out, output);
      expect(epochs).toBeGreaterThan(2800);
      expect(rmsM).toBeLessThan(0.5);
    });
  });
});

describeShared("timing of an RTCM capture", () => {
  test("uses the ephemerides in it", async () => {
    const capture = sharedPath("formats/rtcm3/GMSD7_20121014.rtcm3");
    const { rows } = await slantwise("timing", capture, "--iono", "none", "--mode", "mobile", "--mask", 5, "--csv");
    expect(rows.length).toBeGreaterThan(10);
  });
});

describeShared("a raw log needs no flag", () => {
  test("u-blox, with its own orbits", async () => {
    const log = sharedPath("formats/ubx/ubx_20080526.ubx");
    const { rows, err } = await slantwise("timing", log, "--csv");
    expect(rows).toHaveLength(242);
    expect(err).toMatch(/the ionosphere is not corrected.*UBX: mobile, none/s);
    expect((await slantwise("report", log, "-o", join(scratchFolder(), "page"))).err).toMatch(
      /cannot tell which model is best/,
    );
  });
});
