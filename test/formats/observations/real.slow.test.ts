import { deepStrictEqual } from "node:assert";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileFromPath } from "../../../src/node/files.ts";
import { readEpochs, unpackFile, valueMap, valuesByType } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";

const sample = (name) => fileFromPath(sharedPath("formats", name));
const withExpected = (name) => [name, `${name.replace(/\.(gz|Z)$/, "")}.expected.rnx`];
const TWINS = [
  ["AJAC3550.21D", "AJAC3550.21O"],
  ["KOSG0010.95D", "KOSG0010.95O"],
  ["delf0010.21d", "delf0010.21o"],
  ["VLNS0010.22D", "VLNS0010.22O"],
  ["ACOR00ESP_R_20213550000_01D_30S_MO.crx", "ACOR00ESP_R_20213550000_01D_30S_MO.rnx"],
  ["../compression/sample.crx.Z", "../compression/sample.rnx"],
  ...[
    "KMS300DNK_R_20221591000_01H_30S_MO.crx",
    "GANP00SVK_R_20151890000_01H_10M_MO.crx.gz",
    "ZIMM00CHE_R_20190320000_15M_30S_MO.crx.gz",
    "clckReset_U_20190320000_10M_10M_MO.crx",
    "aber0440.16d.Z",
  ].map(withExpected),
];

describeShared("real observation files", () => {
  test.each(TWINS)("%s unpacks to its twin byte for byte, and reads the same", async (compact, plain) => {
    const { bytes, problems } = await unpackFile(sample(`crinex/${compact}`));
    expect(problems).toEqual([]);
    expect(bytes.equals(readFileSync(sharedPath("formats/crinex", plain)))).toBe(true);
    // Node's comparison is many times quicker than `toEqual` on a day of epochs.
    deepStrictEqual(await readEpochs(sample(`crinex/${compact}`)), await readEpochs(sample(`crinex/${plain}`)));
  });

  test("a whole day with events unpacks to its zipped twin, but for line ends", async () => {
    const [compact, zipped] = await Promise.all(
      ["15d", "zip"].map((end) => unpackFile(sample(`crinex/york0440.${end}`))),
    );
    expect(`${compact.bytes}` === `${zipped.bytes}`.replace(/ *\r\n/g, "\n")).toBe(true);
  });

  test("the specification's example passes through event flags 2 to 6", async () => {
    const { epochs } = await readEpochs(sample("rinex-obs/aiub0000.00o"));
    expect(epochs.map(({ time }) => time - gps(2001, 3, 24, 13, 10))).toEqual([36, 54, 108, 126, 252, 288]);
    expect(epochs.map(({ station }) => station.antennaOffsetM.up)[3]).toBe(0.903);
    expect(valuesByType(epochs[4], "G16")).toEqual({
      C1W: 21124965.133,
      L1W: 89551.302,
      L2W: 69779.626,
      C2W: 21124972.275,
    });
  });

  test("version 2.20 has its scale factors and its C/A phase", async () => {
    const { epochs } = await readEpochs(sample("rinex-obs/ice12720-scaled.07o"));
    expect(valuesByType(epochs[0], "G01")).toMatchObject({ L1W: 467614.701, L1C: 467614.713, S1W: 30, S1C: 142 });
  });

  describeProgram("convbin", "beside RTKLIB", () => {
    test.each(["rinex-obs/rovn0010.21o", "rinex-obs/07590920.05o", "crinex/delf0010.21o"])(
      "%s gives the GPS and GLONASS values and codes that convbin writes as RINEX 3",
      async (name) => {
        const converted = join(scratchFolder(), "converted.obs");
        execFileSync("convbin", ["-r", "rinex", "-v", "3.04", "-o", converted, sharedPath("formats", name)], {
          stdio: "ignore",
        });
        const [ours, theirs] = await Promise.all(
          [sample(name), fileFromPath(converted)].map(async (file) => valueMap((await readEpochs(file)).epochs)),
        );
        expect(theirs.size).toBeGreaterThan(400);
        // Where a file has both C2 and P2, nothing says which of them L2 goes with, and for GLONASS convbin picks the other.
        const oursAt = (key) => ours.get(key) ?? ours.get(key.replace(/(R.. L2)C/, "$1P"));
        expect([...theirs].filter(([key, value]) => oursAt(key) !== value)).toEqual([]);
      },
    );
  });
});
