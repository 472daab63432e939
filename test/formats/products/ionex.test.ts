import { describe, expect, it } from "vitest";
import { readIonex } from "../../../src/formats/ionex/read.ts";
import { gps, readShared, readText, sharedProducts } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { IONEX, ionexFile, ionexMap } from "./samples.ts";

const read = (text) => readText(readIonex, text);

describe("IONEX", () => {
  it("reads touching values to column 80, hour 24, missing values and RMS maps", async () => {
    const { maps, codeBiases, problems } = await read(IONEX);
    expect(problems).toEqual([]);
    expect(maps).toMatchObject([
      { time: gps(2021, 1, 7, 22, 0, 18), southDeg: 50, westDeg: -40, rows: 2, columns: 17, shellHeightM: 450e3 },
      { time: gps(2021, 1, 8, 0, 0, 18), rmsTecu: null },
    ]);
    expect([0, 15, 16, 17].map((at) => maps[0].tecu[at])).toEqual([123.17, 123.32, 123.33, 123].map(Math.fround));
    expect([maps[0].rmsTecu[17], maps[1].tecu[17 + 9]]).toEqual([1.5, Number.NaN]);
    expect(codeBiases).toEqual([
      { id: "G05", first: "C1W", second: "C2W", biasNs: 3.125, from: gps(2021, 1, 7), to: gps(2021, 1, 8) },
    ]);
  });

  it("follows an exponent that changes between maps", async () => {
    const { maps } = await read(
      ionexFile(ionexMap("TEC", 0, 100), ionexMap("TEC", 2, 100, `${"     0".padEnd(60)}EXPONENT`)),
    );
    expect(maps.map(({ tecu }) => tecu[17])).toEqual([1, 100]);
  });

  it.each([
    ["a lost line", (lines) => lines.toSpliced(4, 1), /too few values/],
    ["a lost row", (lines) => lines.toSpliced(2, 3), /not the next/],
    ["a cut line", (lines) => lines.with(3, lines[3].slice(0, -1)), /cut short/],
    ["a lost end", (lines) => lines.slice(0, -1), /another starts/],
  ])("drops a map with %s, and keeps the next", async (_, spoil, reason) => {
    const { maps, problems } = await read(ionexFile(spoil(ionexMap("TEC", 0, 100)), ionexMap("TEC", 2, 200)));
    expect(maps.map(({ tecu }) => tecu[17])).toEqual([2]);
    expect(problems).toMatchObject([{ reason: expect.stringMatching(reason) }]);
  });

  it("allocates nothing for a grid that the header only claims", async () => {
    const vast = IONEX.replace("  55.0  50.0  -5.0", "  90.0 -90.0 -0.01").replace(
      " -40.0  40.0   5.0",
      "-360.0 360.0  0.01",
    );
    const { maps, problems } = await read(vast);
    expect([maps, problems.length]).toEqual([[], 3]);
  });

  it.each([
    ["450.0 450.0   0.0", "200.0 800.0  50.0", /several heights/],
    ["  50.0  -5.0", "  50.0   0.0", /no usable grid/],
    ["    -2 ", "    -x ", /EXPONENT/],
  ])("refuses a header with %j changed to %j", async (good, bad, reason) => {
    await expect(read(IONEX.replace(good, bad))).rejects.toThrow(reason);
  });
});

describeShared("real IONEX files", () => {
  // The first map's north-western value and RMS, and the first satellite bias.
  it.each([
    ["IGS0OPSFIN_20243490000_01D_02H_GIM.INX.gz", 13, gps(2024, 12, 14, 0, 0, 18), 450, 11.9, 2.1, 7.32],
    ["codg0080.20i.Z", 25, gps(2020, 1, 8, 0, 0, 18), 450, 0.5, 1.3, -7.615],
    ["codg0090.20i.Z", 25, gps(2020, 1, 9, 0, 0, 18), 450, 3.8, 1.4, -7.623],
    ["casg0010.99i.Z", 12, gps(1999, 1, 1, 1, 0, 13), 450, 10.7, 0.3, -0.701],
    ["CKMG0090.21I.gz", 25, gps(2021, 1, 9, 0, 0, 18), 350, 9.2, undefined, undefined],
    ["jammed-fields.14i", 2, gps(2014, 2, 13, 2, 0, 16), 400, 89.17, undefined, undefined],
    ["igrg3380.10i", 13, gps(2010, 12, 4, 0, 0, 15), 450, 4.2, 0.7, 2.005],
  ])("reads %s", async (name, count, time, heightKm, tecu, rmsTecu, biasNs) => {
    const { maps, codeBiases, problems } = await readShared(readIonex, `formats/ionex/${name}`);
    expect([problems, maps.length, codeBiases[0]?.biasNs]).toEqual([[], count, biasNs]);
    const [map] = maps;
    const corner = (map.rows - 1) * map.columns;
    expect(map).toMatchObject({ time, shellHeightM: heightKm * 1000, westDeg: -180, columns: 73, latStepDeg: 2.5 });
    expect([map.tecu[corner], map.rmsTecu?.[corner]]).toEqual([Math.fround(tecu), rmsTecu && Math.fround(rmsTecu)]);
  });

  it("reports a file that ends in its header", async () => {
    const { maps, problems } = await readShared(readIonex, "formats/ionex/uqrg0010.25i.truncated.zip");
    expect(maps).toEqual([]);
    expect(problems).toMatchObject([{ line: 50, reason: "the file ends after 0 of its 97 maps" }]);
  });

  it("keeps one midnight map of two days, the later file's", async () => {
    const { tecMaps } = await sharedProducts("formats/ionex/codg0080.20i.Z", "formats/ionex/codg0090.20i.Z");
    expect([tecMaps.length, tecMaps[24].tecu[70 * 73]]).toEqual([49, Math.fround(3.8)]);
  });
});
