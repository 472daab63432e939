import { describe, expect, test } from "vitest";
import { openFile } from "../../../src/formats/open.ts";
import { removeIonosphere } from "../../../src/formats/rinex/corrected.ts";
import { headerLine } from "../../../src/formats/rinex/header.ts";
import { carrierHz } from "../../../src/gnss/satellites.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { fileOf, readEpochs, unpackFile, valueMap } from "../../support/observations.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";

const skyOf = (tecuOf) => ({
  prepare: async () => {},
  rayTo: (id) => (tecuOf(id) === null ? null : { tecu: tecuOf(id), glonassChannel: null }),
  describe: () => ["A test sky"],
});

async function corrected(file, tecuOf = () => 100) {
  const [chunks, problems] = [[], []];
  const onProblem = (problem) => problems.push(problem);
  for await (const chunk of removeIonosphere(await openFile(file, onProblem), skyOf(tecuOf), onProblem))
    chunks.push(chunk);
  return { text: Buffer.concat(chunks).toString("latin1"), problems };
}

const HEADER = [
  headerLine("     3.04           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
  headerLine("G    4 C1C L1C D1C C2W", "SYS / # / OBS TYPES"),
  headerLine("", "END OF HEADER"),
].join("");
const EPOCH = "> 2024 03 20 12 00  0.0000000  0  2\n";
const G01 = "G01  20000000.000 7 105000000.00017      -500.125 7  20000010.000\n";
const G02 = "G02  21000000.000 6 110000000.000 6       250.000\n";

describe("a small file", () => {
  test("has 100 TECU taken out: 16.237 m and 85.327 cycles on L1, 26.742 m on L2", async () => {
    const { text } = await corrected(fileOf(HEADER + EPOCH + G01 + G02));
    expect(text).toContain("G01  19999983.763 7 105000085.32717      -500.125 7  19999983.258\n");
    expect(text).toMatch(
      /^IONOSPHERE REMOVED BY SLANTWISE +COMMENT\nA test sky +COMMENT\n(.*COMMENT\n)+ +END OF HEADER\n>/m,
    );
  });

  test("keeps the Doppler, but no code or phase, of a satellite whose delay is unknown", async () => {
    const { text } = await corrected(fileOf(HEADER + EPOCH + G01 + G02), (id) => (id === "G02" ? null : 100));
    expect(text).toContain(`G02${" ".repeat(39)}250.000\n`);
  });

  test("follows an event that changes the types", async () => {
    const event = `>${" ".repeat(30)}4  1\n${headerLine("G    2 D1C C1C", "SYS / # / OBS TYPES")}`;
    const next = "> 2024 03 20 12 00 30.0000000  0  1\nG01      -500.125    20000000.000\n";
    const { text } = await corrected(fileOf(HEADER + EPOCH + G01 + G02 + event + next));
    expect(text).toContain(event + next.replace("20000000.000", "19999983.763"));
  });

  test("has a damaged line reported and copied, and the rest corrected", async () => {
    const damaged = G01.replace("105000000", "105?00000");
    const { text, problems } = await corrected(fileOf(HEADER + EPOCH + damaged + G02));
    expect(text).toContain(`${damaged}G02  20999983.763`);
    expect(problems).toMatchObject([{ line: 5, reason: expect.stringContaining("copied uncorrected") }]);
  });

  test("is not corrected twice", async () => {
    const { text } = await corrected(fileOf(HEADER + EPOCH + G01 + G02));
    await expect(corrected(fileOf(text))).rejects.toThrow("already removed");
  });

  test("must be RINEX observations", async () => {
    await expect(corrected(fileOf("<html><body>Log in</body></html>"))).rejects.toThrow("not a RINEX or Hatanaka");
  });
});

describeShared("real files", () => {
  test.each([
    "crinex/AJAC3550.21O",
    "crinex/delf0010.21d",
    "crinex/KMS300DNK_R_20221591000_01H_30S_MO.crx",
    "crinex/GANP00SVK_R_20151890000_01H_10M_MO.crx.gz",
    "rinex-obs/aiub0000.00o",
    "rinex-obs/ice12720-scaled.07o",
    "rinex-obs/GEOP092I.24o.gz",
  ])("%s changes by 40.3 TEC / f² in code and phase, and in nothing else", async (path) => {
    const file = fileFromPath(sharedPath("formats", path));
    const { epochs } = await readEpochs(file);
    const { text } = await corrected(file);
    const [before, after] = [epochs, (await readEpochs(fileOf(Buffer.from(text, "latin1")))).epochs].map(valueMap);
    expect([...after.keys()]).toEqual([...before.keys()]);
    let worst = 0;
    for (const [key, value] of before) {
      const [, id, type] = key.split(" ");
      const frequencyHz = carrierHz(id[0], Number(type[1]), epochs[0].station.glonassChannels.get(id));
      const expected = { C: -40.3e18 / frequencyHz ** 2, L: 40.3e18 / frequencyHz / 299_792_458 }[type[0]] ?? 0;
      worst = Math.max(worst, Math.abs(after.get(key) - value - expected));
    }
    expect(before.size).toBeGreaterThan(20);
    expect(worst).toBeLessThan(0.00051);

    const added = /^IONOSPHERE REMOVED.*\n(.*COMMENT\n)+/m;
    const lines = (all) =>
      all
        .trimEnd()
        .split("\n")
        .map((line) => line.trimEnd().replace(/[ \d-]{9}[ \d-]\.\d{3}/g, (field) => field.replace(/[ \d-]/g, "#")));
    expect(lines(text.replace(added, ""))).toEqual(lines((await unpackFile(file)).bytes.toString("latin1")));
  });
});
