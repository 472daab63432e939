import { describe, expect, it } from "vitest";
import { readAntex } from "../../../src/formats/products/antex.ts";
import { Antennas } from "../../../src/gnss/antennas.ts";
import { gps, readShared, readText } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { ANTEX } from "./samples.ts";

const localOffsetM = (antennas, ...query) => antennas.receiverCentre(...query)?.offsetM ?? null;

const inMetres = (offsetsMm) =>
  Object.fromEntries(Object.entries(offsetsMm).map(([axis, mm]) => [axis, expect.closeTo(mm / 1000, 9)]));

describe("ANTEX", async () => {
  const antennas = new Antennas((await readText(readAntex, ANTEX)).antennas);

  it("follows a number from one vehicle to the next, and does not take an RMS for an offset", () => {
    const offsets = [2005, 2009, 2021].map((year) => antennas.satelliteOffsetM("G05", 1, gps(year, 7, 1)));
    expect(offsets).toEqual([{ x: 0.279, y: 0, z: 2.5 }, null, { x: 0, y: 0, z: 0.75 }]);
  });

  it("lets no radome stand for an unlisted one, and the nearer GPS band for an unlisted band", () => {
    expect(localOffsetM(antennas, "testant1        SCIS", "E", 1)).toEqual({
      north: 0.001,
      east: -0.002,
      up: 0.0625,
    });
    expect([localOffsetM(antennas, "TESTANT1", "E", 5).up, localOffsetM(antennas, "TESTANT1", "C", 2).up]).toEqual([
      0.125, 0.0625,
    ]);
  });

  it("gives null, not zero, for what is not listed", () => {
    expect(localOffsetM(antennas, "TESTANT2        NONE", "G", 1)).toBeNull();
    expect(antennas.satelliteOffsetM("G06", 1, gps(2021, 1, 1))).toBeNull();
  });

  it("drops an antenna with a damaged date, which would otherwise be valid for ever", async () => {
    const file = await readText(readAntex, ANTEX.replace("2009     6", "2009    66"));
    expect([file.antennas.map(({ vehicle }) => vehicle), file.problems[0].line]).toEqual([["G050", ""], 6]);
  });
});

describeShared("real ANTEX files", () => {
  const readReal = async (path, count) => {
    const { antennas, problems } = await readShared(readAntex, path);
    expect(antennas).toHaveLength(count);
    return { antennas: new Antennas(antennas), problems };
  };

  it.each([
    ["formats/antex/igs14-small.atx", 38, "G01", 2, gps(2008, 12, 1), { x: 279, y: 0, z: 2289.3 }],
    ["formats/antex/igs20-small.atx", 16, "C19", 6, gps(2018, 1, 1), { x: -209.4, y: 1, z: 1212.8 }],
    ["formats/antex/igs20-small.atx", 16, "C19", 6, gps(2018, 7, 1), { x: -200, y: 10, z: 1230 }],
  ])("reads the satellites of %s", async (path, count, id, band, time, offsetMm) => {
    const { antennas, problems } = await readReal(path, count);
    expect([problems, antennas.satelliteOffsetM(id, band, time)]).toEqual([[], inMetres(offsetMm)]);
  });

  it("reads receiver antennas, and a whole IGS file with its satellites of 1978", async () => {
    const { antennas, problems } = await readReal("formats/antex/gnssant_ext.atx", 2);
    const offset = localOffsetM(antennas, "HXCCGX601A      HXCS", "G", 1);
    expect([problems, offset]).toEqual([[], inMetres({ north: -0.03, east: 0, up: 210.06 })]);
    expect((await readReal("data/clock-2011-283/reference/igs08_1648.atx.gz", 368)).problems).toEqual([]);
  });

  it("reports entries that were cut short, and keeps their whole frequencies", async () => {
    const { antennas, problems } = await readReal("formats/antex/igs14_small.atx.gz", 6);
    expect(problems.map(({ line }) => line)).toEqual([679, 770]);
    expect(localOffsetM(antennas, "EML_REACH_RS2", "G", 1)).toEqual(inMetres({ north: -0.98, east: 1.92, up: 134.92 }));
    expect(localOffsetM(antennas, "EML_REACH_RS2", "G", 2)).toBeNull();
  });
});
