import { describe, expect, it } from "vitest";
import { readBiasSinex } from "../../../src/formats/products/bias-sinex.ts";
import { readDcb } from "../../../src/formats/products/dcb.ts";
import { gps, readShared, readText } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { BIAS_SINEX, DCB } from "./samples.ts";

const bias = (id, first, second, biasNs, from, to) => ({ id, first, second, biasNs, from, to });

describe("CODE DCB", () => {
  it("names the codes by system, and keeps stations apart", async () => {
    const month = [gps(2020, 12, 1), gps(2021, 1, 1)];
    expect(await readText(readDcb, DCB)).toMatchObject({
      satellites: [bias("G05", "C1W", "C2W", 3.125, ...month), bias("R07", "C1P", "C2P", -1.375, ...month)],
      stations: [{ station: "TEST", system: "G", biasNs: 12.625 }],
      problems: [],
    });
  });

  it("reports an overflowed value, and refuses a table of unknown biases", async () => {
    const { satellites, problems } = await readText(readDcb, DCB.replace("    3.125", "*********"));
    expect([satellites.length, problems[0].line]).toEqual([1, 6]);
    await expect(readText(readDcb, DCB.replace("(P1-P2)", "(IFB)"))).rejects.toThrow(/not headed as P1-P2/);
  });
});

describe("Bias-SINEX", () => {
  it("takes the PRN and not the vehicle number, and no phase bias", async () => {
    expect(await readText(readBiasSinex, BIAS_SINEX)).toMatchObject({
      satellites: [
        bias("G05", "C1C", "C2W", 2.875, gps(2021, 1, 7), gps(2021, 1, 8)),
        bias("E11", "C5Q", null, -19.125, gps(2021, 1, 7), null),
      ],
      stations: [{ station: "TEST00XYZ", system: "G", biasNs: -7.625 }],
      problems: [],
    });
  });

  it("reads the columns and two-digit years of the early drafts", async () => {
    const row =
      " DCB  G050 G05                C1C  C2W  16:001:00000 16:002:00000 ns                  2.8750      0.0100";
    const { satellites } = await readText(readBiasSinex, BIAS_SINEX.split("\n").with(3, row).join("\n"));
    expect(satellites[0]).toEqual(bias("G05", "C1C", "C2W", 2.875, gps(2016, 1, 1), gps(2016, 1, 2)));
  });

  it.each([
    ["ns                  2.8750", "cyc                 2.8750", /must be in ns/],
    ["2.8750", "   NaN", /not a number/],
    ["2.8750", "9.9E+9", /out of range/],
    ["C2W  2021:007", "C2W  2021:700", /not a date/],
  ])("reports a row with %j changed to %j", async (good, bad, reason) => {
    const { satellites, problems } = await readText(readBiasSinex, BIAS_SINEX.replace(good, bad));
    expect(satellites).toMatchObject([{ id: "E11" }]);
    expect(problems).toMatchObject([{ line: 4, reason: expect.stringMatching(reason) }]);
  });
});

describeShared("real bias files", () => {
  const november = [gps(2020, 11, 1), gps(2020, 12, 1)];
  // biome-ignore format: one file a line
  it.each([
    ["P1P22011.DCB", 53, bias("R01", "C1P", "C2P", -5.816, ...november)],
    ["P1C12011.DCB", 32, bias("G02", "C1W", "C1C", -1.662, ...november)],
    ["P1P2_ALL.DCB", 52, bias("G02", "C1W", "C2W", 5.348, gps(2010, 6, 23), gps(2010, 7, 23))],
    ["P2C2.DCB", 26, bias("G05", "C2W", "C2X", -0.119, null, null)],
    ["CAS0OPSRAP_20240100000_01D_01D_DCB.BIA.gz", 784, bias("G02", "C1C", "C1W", 1.834, gps(2024, 1, 10), gps(2024, 1, 11))],
    ["COD0OPSFIN_20261330000_01D_01D_OSB.BIA.gz", 320, bias("G01", "C2W", null, -8.4213, gps(2026, 5, 13), gps(2026, 5, 14))],
    ["code.bia", 341, bias("E36", "C5X", null, 10.1494, gps(2024, 8, 24), gps(2024, 9, 23))],
    ["DLR0MGXFIN_20212740000_03L_01D_DSB_trunc_sat.BSX", 104, bias("G01", "C1C", "C1W", -1.0597, gps(2021, 10, 2), gps(2021, 10, 3))],
  ])("reads %s", async (name, count, expected) => {
    const { satellites, problems } = await readShared(name.endsWith(".DCB") ? readDcb : readBiasSinex, `formats/bias/${name}`);
    expect([problems, satellites.length]).toEqual([[], count]);
    expect(satellites).toContainEqual(expected);
  });

  it("reads stations' rows, and the older wording of the month", async () => {
    const sinex = await readShared(readBiasSinex, "formats/bias/station.bia");
    expect(sinex).toMatchObject({ satellites: [], problems: [] });
    expect(sinex.stations.at(-1)).toMatchObject({ station: "BRUX", system: "E", first: "C6A", biasNs: 12.9086 });
    const { stations } = await readShared(readDcb, "formats/bias/P1P2_ALL.DCB");
    expect(stations).toContainEqual(expect.objectContaining({ station: "BRUS", system: "G", biasNs: -4.112 }));
    const { satellites } = await readShared(readDcb, "data/clock-2011-283/reference/P1C11110.DCB");
    expect(satellites[0]).toMatchObject({ from: gps(2011, 10, 1), to: gps(2011, 11, 1) });
  });
});
