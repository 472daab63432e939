import { describe, expect, it } from "vitest";
import { readSp3 } from "../../../src/formats/products/sp3.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { gps, readShared, readText } from "../../support/products.ts";
import { describeShared } from "../../support/shared.ts";
import { DCB, SP3, sp3Epoch, sp3File, sp3Position } from "./samples.ts";

const read = (text) => readText(readSp3, text);
const PLACE = [26_000, 10, -20];

describe("SP3", () => {
  it("reads more satellites than older versions allowed, whatever the header lists", async () => {
    const ids = [..."GECR"].flatMap((system) => Array.from({ length: 30 }, (_, i) => system + (10 + i)));
    const { samples } = await read(
      sp3File(
        { epochs: 1 },
        sp3Epoch(0, 0),
        ids.map((id) => sp3Position(id, PLACE)),
      ),
    );
    expect(samples.map(({ id }) => id)).toEqual(ids);
  });

  it("leaves out no-data positions and manoeuvres, and has no clock where it is missing or jumped", async () => {
    const { samples, problems } = await read(
      sp3File({ epochs: 1 }, sp3Epoch(0, 0), [
        sp3Position("G01", [0, 0, 0]),
        `${sp3Position("G02", PLACE).padEnd(78)}M`,
        sp3Position("G03", PLACE, 999_999.999999),
        `${sp3Position("G04", PLACE).padEnd(74)}E`,
        sp3Position("G05", PLACE),
      ]),
    );
    expect(problems).toEqual([]);
    expect(samples.map(({ id, clockS }) => `${id} ${clockS}`)).toEqual(["G03 null", "G04 null", "G05 0.0000125"]);
  });

  it.each(Object.entries({ GPS: 0, GAL: 0, BDT: 14, UTC: 18, GLO: 18, TAI: -19 }))(
    "moves %s time by %i s, and rolls minute 60 over",
    async (timeSystem, offsetS) => {
      const { samples } = await read(sp3File({ epochs: 1, timeSystem }, sp3Epoch(23, 60), sp3Position("G05", PLACE)));
      expect(samples[0].time).toBe(gps(2021, 1, 8) + offsetS);
    },
  );

  it.each([
    ["damaged", SP3.replace("7  0 15", "7  x 15"), /not a date/],
    ["lost", SP3.replace(`${sp3Epoch(0, 15)}\n`, ""), /twice in one epoch/],
  ])("does not give the positions under a %s epoch line to the epoch before", async (_, text, reason) => {
    const { samples, problems } = await read(text);
    expect(samples.map(({ positionM }) => positionM.z)).toEqual([-20_000, 500_500]);
    expect(problems[0]).toMatchObject({ line: 9, reason: expect.stringMatching(reason) });
  });

  it("reports an impossible position and a short file, and refuses an unknown time system or format", async () => {
    const { samples, problems } = await read(
      sp3File({ epochs: 9_999_999 }, sp3Epoch(0, 0), sp3Position("G05", [2600, 0, 0])),
    );
    expect(samples).toEqual([]);
    expect(problems.map(({ reason }) => reason).join()).toMatch(/2600 km.*after 1 of its 9999999 epochs/);
    await expect(read(sp3File({ epochs: 0, timeSystem: "XYZ" }))).rejects.toThrow(/sample:4: time system "XYZ"/);
    await expect(read(DCB)).rejects.toThrow(/not an SP3 file: its format is dcb/);
  });

  it("lists no more than a hundred problems", async () => {
    const { problems } = await read(SP3 + "nonsense\n".repeat(5000));
    expect(problems).toHaveLength(101);
    expect(problems[100].reason).toMatch(/not listed/);
  });
});

describeShared("real SP3 files", () => {
  // The last sample of each, in the file's own kilometres and microseconds.
  // biome-ignore format: one file a line
  it.each([
    ["emr08874.sp3", 96, 2400, "G31", gps(1997, 1, 9, 23, 45), [14196.593456, -5966.253047, 21521.941252], 158.426871],
    ["sio06492.sp3", 148, 2516, "G28", gps(1992, 6, 17, 15, 44, 59), [13418.861531, -10140.983029, 20531.843378], null],
    ["GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz", 96, 7200, "G32", gps(2020, 6, 25, 23, 45), [-14855.270401, -9278.099026, -19924.337562], 306.528657],
    ["Sta21114.sp3.gz", 97, 11_737, "R26", gps(2020, 6, 26), [-12699.804671, 5258.96772, 21500.325395], -392.01683],
    ["COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz", 289, 34_041, "J04", gps(2023, 2, 20), [-24187.29228, 34374.823919, 1687.037579], null],
    ["example-c-2.sp3", 2, 8, "G31", gps(2001, 8, 9, 23, 45), [17353.5332, 15151.1057, -13851.53405], -1.8417],
    ["issue895-minutes-increment.sp3", 91, 91, "L51", gps(2016, 7, 6, 19, 0, 17), [-11164.2273, 4075.100993, 2833.310036], null],
    ["igs19362.sp3c", 96, 3072, "G32", gps(2017, 2, 14, 23, 45), [14828.637897, 10725.482604, -19252.852628], -320.171696],
    ["igs15904.sp3", 96, 3072, "G32", gps(2010, 7, 1, 23, 45), [24669.573362, -7422.063705, -5325.411899], -28.330453],
  ])("reads %s", async (name, epochCount, count, id, time, positionKm, clockUs) => {
    const { epochs, samples, problems } = await readShared(readSp3, `formats/sp3/${name}`);
    expect([problems, epochs, samples.length]).toEqual([[], epochCount, count]);
    const [x, y, z] = positionKm.map((km) => expect.closeTo(km * 1000, 6));
    const clockS = clockUs && expect.closeTo(clockUs * 1e-6, 15);
    expect(samples.at(-1)).toEqual({ id, time, positionM: { x, y, z }, clockS });
  });

  it("spaces epochs evenly through minute 60, and offers no laser target as a navigation satellite", async () => {
    const path = "formats/sp3/issue895-minutes-increment.sp3";
    const { samples } = await readShared(readSp3, path);
    expect(new Set(samples.map(({ time }, i) => time - 120 * i)).size).toBe(1);
    expect((await readShared(readProducts, path)).orbitSamples).toEqual([]);
  });
});
