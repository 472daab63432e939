// Every real u-blox log, against what RTKLIB's convbin makes of it.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openFile } from "../../../src/formats/open.ts";
import { readCarriedProducts } from "../../../src/formats/products.ts";
import { readNavigation } from "../../../src/formats/rinex/navigation.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { reduceFile } from "../../../src/observations/reduce.ts";
import { readEpochs, unpackFile, valueMap } from "../../support/observations.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";

const sample = (name) => fileFromPath(sharedPath("formats/ubx", name));
const ignore = () => {};
const toMicroseconds = (epochs) => epochs.map((epoch) => ({ ...epoch, time: Math.round(epoch.time * 1e6) }));

/** Without the last frame if that is cut short: convbin reads a file twice, and lets it swallow the file's start. */
async function convbin(name) {
  const { bytes } = await unpackFile(sample(name));
  const last = bytes.lastIndexOf(Buffer.of(0xb5, 0x62));
  const isCut = last + 6 > bytes.length || last + 8 + bytes.readUInt16LE(last + 4) > bytes.length;
  const folder = scratchFolder();
  const [ubx, obs, nav] = ["ubx", "obs", "nav"].map((kind) => join(folder, `log.${kind}`));
  writeFileSync(ubx, isCut ? bytes.subarray(0, last) : bytes);
  execFileSync("convbin", ["-r", "ubx", "-v", "3.04", "-od", "-os", "-oi", "-ot", "-o", obs, "-n", nav, ubx], {
    stdio: "ignore",
  });
  const navigation = existsSync(nav) ? await readNavigation(await openFile(fileFromPath(nav), ignore), ignore) : null;
  return { epochs: toMicroseconds((await readEpochs(fileFromPath(obs))).epochs), navigation, obs };
}

async function tecSamples(file) {
  const found = new Map();
  for await (const { epochs } of reduceFile(file, ignore))
    for (const { time, samples } of epochs) for (const sample of samples) found.set(`${time} ${sample.id}`, sample);
  return found;
}

const closeTo = (value, digits) =>
  typeof value === "number"
    ? expect.toSatisfy((found) => Math.abs(found - value) <= 10 ** -digits * Math.abs(value))
    : Array.isArray(value)
      ? value.map((item) => closeTo(item, digits))
      : typeof value === "object"
        ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, closeTo(item, digits)]))
        : value;

describeShared("u-blox logs", () =>
  describeProgram("convbin", "against convbin", () => {
    test.each(readdirSync(sharedPath("formats/ubx")))("%s", async (name) => {
      const theirs = await convbin(name);
      const epochs = toMicroseconds((await readEpochs(sample(name))).epochs);
      expect(epochs.map(({ time }) => time)).toEqual(theirs.epochs.map(({ time }) => time));
      const [ours, expected] = [epochs, theirs.epochs].map(valueMap);
      const ranges = (values) => [...values.keys()].filter((key) => key.at(-3) === "C").length;
      expect(ranges(ours)).toBe(ranges(expected));
      // RINEX has three decimals, of metres, cycles and hertz alike.
      const wrong = [...expected].filter(([key, value]) => !(Math.abs(ours.get(key) - value) < 0.00051));
      expect(wrong.slice(0, 5)).toEqual([]);

      const products = await readCarriedProducts(await openFile(sample(name), ignore), ignore);
      for (const ephemeris of theirs.navigation?.ephemerides ?? []) {
        const found = products.ephemerides.find(({ id, toe }) => id === ephemeris.id && toe === ephemeris.toe);
        expect(found, ephemeris.id).toEqual(closeTo(ephemeris, 10));
      }
      const klobuchar = theirs.navigation?.klobuchar[0]?.value;
      expect(products.klobuchar.map(({ value }) => value)).toEqual(klobuchar ? [closeTo(klobuchar, 3)] : []);
    });

    test("a dual-frequency log gives the builder the TEC that convbin's RINEX does, and misses none of its slips", async () => {
      const name = "pygpsdata_testobsdata.log";
      const [ours, theirs] = await Promise.all([sample(name), fileFromPath((await convbin(name)).obs)].map(tecSamples));
      expect(theirs.size).toBeGreaterThan(100);
      // convbin drops weak phases that we keep, so we may report a slip some samples sooner.
      const slipped = new Set();
      let compared = 0;
      for (const [key, { id, phaseTecu, codeTecu, lockLost }] of ours) {
        if (lockLost) slipped.add(id);
        const expected = theirs.get(key);
        if (!expected) continue;
        expect([phaseTecu, codeTecu], key).toEqual(
          [expected.phaseTecu, expected.codeTecu].map((tecu) => expect.closeTo(tecu, 1)),
        );
        expect(slipped.delete(id) || !expected.lockLost, key).toBe(true);
        compared++;
      }
      expect(compared).toBe(theirs.size);
    });
  }),
);
