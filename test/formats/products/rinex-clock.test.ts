import { describe, expect, it } from "vitest";
import { readRinexClock } from "../../../src/formats/rinex/clock.ts";
import { SampledClock } from "../../../src/gnss/orbits/sampled-clock.ts";
import { gps, readShared, readText } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { CLOCK, clockFile } from "./samples.ts";

describe("RINEX clock", () => {
  it("reads the columns of 3.04, continuation lines and minute 60", async () => {
    const { satellites, stations, problems } = await readText(readRinexClock, CLOCK);
    expect(problems).toEqual([]);
    expect([...satellites.get("G05").times]).toEqual([gps(2021, 1, 7, 0, 59, 30), gps(2021, 1, 7, 1)]);
    expect(satellites.get("G05").biasAtS(gps(2021, 1, 7, 0, 59, 40))).toBeCloseTo(-1.250001e-4, 17);
    expect([...stations.get("TEST00XYZ").biasesS]).toEqual([3.75e-8]);
  });

  it.each(["-0.125000000000E-0", "-0.1250000", "NaN", "0.1E+99", ""])("reports the value %j", async (value) => {
    const record = (name, text) => `AS ${name}  2021  1  7  0  0  0.000000  1   ${text}`;
    const text = clockFile("2.00", record("G05", value), record("G 6", "0.25D-03"));
    const { satellites, problems } = await readText(readRinexClock, text);
    expect([[...satellites.keys()], problems.map(({ line }) => line)]).toEqual([["G06"], [4]]);
  });
});

describe("SampledClock", () => {
  const clock = SampledClock.join([new SampledClock([1000, 30, 0], [9, 7, 1]), new SampledClock([30], [4])]);

  it("sorts its values, and lets the later file win", () => {
    expect([10, 30, 1000].map((time) => clock.biasAtS(time))).toEqual([2, 4, 9]);
  });

  it("reaches back by a signal's travel time, but not into a gap or past its ends", () => {
    expect([-0.07, 999.93, -5, 500, 1005].map((time) => clock.biasAtS(time))).toEqual([1, 9, null, null, null]);
  });
});

describeShared("real clock files", () => {
  const readReal = (name) => readShared(readRinexClock, `formats/rinex-clock/${name}`);

  // biome-ignore format: one file a line
  it.each([
    ["COD20352.CLK", [52, 309], "satellites", "G01", gps(2019, 1, 8), -0.141648778557e-3],
    ["jpl11456_truncated_200.clk", [0, 1], "stations", "ALGO", gps(2001, 12, 22), 1.598690662191e-6],
    ["igs15904.clk", [30, 176], "stations", "GPST", gps(2010, 7, 1), -2.214541847585e-9],
    ["grg21553.clk", [51, 104], "satellites", "R02", gps(2021, 4, 28, 18), 0.476588185272e-3],
    ["COD0MGXFIN_20211180000_01D_30S_CLK.CLK", [116, 135], "stations", "ABMF00GLP", gps(2021, 4, 28, 19, 30), -0.243088894647e-3],
    ["Exple_analysis_1_304.clk", [1, 4], "stations", "GOLD", gps(1994, 7, 14, 20, 59), -0.0123456789012],
    ["Exple_calibration_304.clk", [0, 0], "others", "DR USNO", gps(1995, 7, 14, 22, 23, 24.5), -1.23456789012],
  ])("reads %s", async (name, sizes, kind, clock, time, biasS) => {
    const file = await readReal(name);
    expect([file.problems, file.satellites.size, file.stations.size]).toEqual([[], ...sizes]);
    const { times, biasesS } = file[kind].get(clock);
    expect([times[0], biasesS[0]]).toEqual([time, biasS]);
  });

  it("reads station positions in both layouts", async () => {
    const [narrow, wide] = await Promise.all(["COD20352.CLK", "COD0MGXFIN_20211180000_01D_30S_CLK.CLK"].map(readReal));
    expect(narrow.stationPositionsM.get("PIE1")).toEqual({ x: -1640917.096, y: -5014781.19, z: 3575447.02 });
    expect(wide.stationPositionsM.get("WAB200CHE")).toEqual({ x: 4327318.171, y: 566956.021, z: 4636425.977 });
  });
});
