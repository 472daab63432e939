// RTKLIB's convbin is the outside truth for both the reader and the writers.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { openFile } from "../../../src/formats/open.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { frame, messageType } from "../../../src/formats/rtcm/frames.ts";
import { writeEphemeris } from "../../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../../src/formats/rtcm/msm/msm-writer.ts";
import { mergeProducts, NO_PRODUCTS } from "../../../src/gnss/product-sets.ts";
import { formatUtc, WEEK_S } from "../../../src/gnss/time.ts";
import { fileFromPath } from "../../../src/node/files.ts";
import { describeProgram, describeShared, sharedPath } from "../../support/shared.ts";
import { at, framesOf, payloadsOf, readCapture, valuesOf } from "./support.ts";

const folder = mkdtempSync(join(tmpdir(), "slantwise-convbin-"));
afterAll(() => rmSync(folder, { recursive: true }));
const sample = (name) => readFileSync(sharedPath("formats/rtcm3", name));
const ignore = () => {};
let runs = 0;

async function convbin(bytes, near) {
  const path = join(folder, String(runs++));
  writeFileSync(path, bytes);
  const start = formatUtc(near).slice(0, 19).replaceAll("-", "/").split("T");
  const outputs = ["-o", `${path}.obs`, "-n", `${path}.nav`];
  execFileSync("convbin", ["-r", "rtcm3", "-tr", ...start, "-od", "-os", "-f", "7", ...outputs, path], {
    stdio: "ignore",
  });
  const navigation = existsSync(`${path}.nav`) && (await openFile(fileFromPath(`${path}.nav`), ignore));
  return {
    values: existsSync(`${path}.obs`) ? printedValues(readFileSync(`${path}.obs`, "latin1")) : new Map(),
    ephemerides: navigation ? (await readProducts(navigation, ignore)).ephemerides : [],
  };
}

/** The fields of convbin's RINEX 3, keyed as by `valuesOf`, with no reader of ours in between. */
function printedValues(text) {
  const [header, body] = text.split(/END OF HEADER *\n/);
  const typeLines = header.split("\n").filter((line) => line.includes("SYS / # / OBS TYPES"));
  const lists = typeLines
    .map((line) => line.slice(0, 60))
    .join("")
    .split(/(?=\b[A-Z] +\d+ )/);
  const types = Object.fromEntries(lists.map((list) => [list[0], list.match(/[CLDS]\d[A-Z]/g)]));
  const found = new Map();
  for (const record of body.split("> ").slice(1)) {
    const [head, ...lines] = record.trimEnd().split("\n");
    const time = at(...head.split(/ +/).map(Number)).toFixed(3);
    for (const line of lines) {
      for (const [index, type] of (types[line[0]] ?? []).entries()) {
        const field = line.slice(3 + 16 * index, 19 + 16 * index).padEnd(16);
        const entry = { value: Number(field.slice(0, 14)), bits: Number(field[14]), type };
        if (field.slice(0, 14).trim()) found.set(`${time} ${line.slice(0, 3)} ${type}`, entry);
      }
    }
  }
  return found;
}

/** Both must hold the same values and no others. */
function expectSameValues(ours, theirs) {
  expect([...ours.keys()].sort()).toEqual([...theirs.keys()].sort());
  const wrong = [...ours].filter(([key, { value, type }]) => {
    // convbin keeps Doppler in single precision before it prints it.
    const unrounded = type[0] === "D" ? Math.fround(value) : value;
    // Half of the last digit, and the last bit of a double.
    return Math.abs(unrounded - theirs.get(key).value) > 0.0005 + 3e-8;
  });
  expect(wrong.map(([key, { value }]) => `${key}: ${value}, not ${theirs.get(key).value}`)).toEqual([]);
  expect(ours.size).toBeGreaterThan(20);
}

function expectSameEphemerides(ours, theirs) {
  // convbin puts BeiDou in the 1024 weeks around the day on which it runs.
  const dateless = (e) => (e.id[0] === "C" ? { ...e, toe: e.toe % WEEK_S, toc: e.toc % WEEK_S } : e);
  const sorted = (ephemerides) => mergeProducts([{ ...NO_PRODUCTS, ephemerides }]).ephemerides.map(dateless);
  const near = (value) => {
    if (typeof value === "object") return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, near(v)]));
    if (typeof value !== "number") return value;
    // RINEX has twelve digits.
    return expect.toSatisfy((actual) => Math.abs(actual - value) <= 5.01e-12 * Math.abs(value), `near ${value}`);
  };
  expect(sorted(ours)).toEqual(sorted(theirs).map(near));
  expect(ours.length).toBeGreaterThan(0);
}

/** Some messages of a capture. convbin drops an epoch that is not marked complete, so the last type is made to. */
function extract(name, types) {
  const payloads = payloadsOf(sample(name)).filter((payload) => types.includes(messageType(payload)));
  const last = types.at(-1);
  const moreFollowMask = last === 1010 || last === 1012 ? 0x10 : 0x02;
  for (const payload of payloads) if (messageType(payload) === last) payload[6] &= ~moreFollowMask;
  return concatBytes(payloads.map(frame));
}

/** It starts in mid-epoch, of which convbin keeps only a part. */
const stanford = () => concatBytes(payloadsOf(sample("rtcm3.2.log")).slice(3).map(frame));
const CHILE = "pygpsdata-NTRIP-USCL00CHL0.log";
const JAPAN = "GMSD7_20121014.rtcm3";

describeShared("captures", () => {
  describeProgram("convbin", "against convbin", () => {
    test.each([
      ["MSM7 of four systems", at(2016, 4, 6), stanford],
      ["a receiver's mix with NMEA", at(2022, 2, 8), () => sample("pygpsdata-MIXED-RTCM3.log")],
      ["the mix with a bad CRC", at(2022, 2, 8), () => sample("pygpsdata-MIXED-RTCM3BADCRC.log")],
      ["MSM7 of five systems", at(2024, 3, 13), () => extract(CHILE, [1077, 1087, 1097, 1107, 1127])],
      ["MSM6", at(2024, 3, 13), () => extract(CHILE, [1076, 1096, 1106, 1126])],
      ["1004 and 1012", at(2024, 3, 13), () => extract(CHILE, [1004, 1012])],
      ["1002", at(2024, 3, 13), () => extract(CHILE, [1002])],
      ["1010", at(2024, 3, 13), () => extract(CHILE, [1010])],
      // In this capture BeiDou's tags are 14 s out, which makes convbin drop every other system.
      ["MSM7 across the end of a week", at(2012, 10, 14, 0), () => extract(JAPAN, [1077, 1087, 1117])],
      ["draft BeiDou MSM7", at(2012, 10, 14, 0), () => extract(JAPAN, [1127])],
    ])("observations agree to the last digit: %s", async (_, captureDate, bytesOf) => {
      const bytes = bytesOf();
      const ours = valuesOf((await readCapture(bytes, { captureDate })).epochs);
      expectSameValues(ours, (await convbin(bytes, captureDate)).values);
    });

    test("losses of lock agree, once a signal has been seen", async () => {
      const bytes = extract(JAPAN, [1077, 1087, 1117]);
      const captureDate = at(2012, 10, 14, 0);
      const losses = (values) => {
        const seen = new Set();
        const isKnown = (signal) => seen.has(signal) || !seen.add(signal);
        return [...values].filter(([key, { bits }]) => isKnown(key.slice(-7)) && bits & 1).map(([key]) => key);
      };
      const ours = losses(valuesOf((await readCapture(bytes, { captureDate })).epochs));
      const theirs = losses((await convbin(bytes, captureDate)).values);
      expect(ours.sort()).toEqual(theirs.sort());
      expect(ours).toHaveLength(4);
    });

    test.each(["rtcm3.2.log", "pygpsdata-NTRIP-USCL00CHL0.log", "GMSD7_20121014.rtcm3", "RTCM3EPH01.dat"])(
      "ephemerides of %s agree, and so do they once we have written them again",
      async (name) => {
        const { ephemerides } = await readCapture(sample(name), { name });
        const near = ephemerides.find(({ kind }) => kind === "glonass").toe;
        const theirs = await convbin(
          framesOf(sample(name), () => true),
          near,
        );
        expectSameEphemerides(ephemerides, theirs.ephemerides);
        expectSameEphemerides(
          ephemerides,
          (await convbin(concatBytes(ephemerides.map(writeEphemeris)), near)).ephemerides,
        );
      },
    );

    test.each([4, 5, 6, 7])(
      "real observations written as MSM%i read the same in both, and as they were",
      async (level) => {
        const real = await readCapture(sample("GMSD7_20121014.rtcm3"), { name: "20121014" });
        const epochs = real.epochs.slice(0, 40);
        const writer = new MsmWriter(level);
        const glonass = real.ephemerides.filter(({ kind }) => kind === "glonass").map(writeEphemeris);
        const bytes = concatBytes([...glonass, ...epochs.map((epoch) => writer.write(epoch))]);
        const ours = valuesOf((await readCapture(bytes)).epochs);
        expectSameValues(ours, (await convbin(bytes, epochs[0].time)).values);
        const halfSteps = level >= 6 ? { C: 0.0003, L: 0.0004, S: 0.04 } : { C: 0.009, L: 0.0016, S: 0.5 };
        for (const [key, { value, type }] of valuesOf(epochs)) {
          if (type[0] in halfSteps && ours.has(key))
            expect(Math.abs(ours.get(key).value - value), key).toBeLessThanOrEqual(halfSteps[type[0]]);
        }
        expect(ours.size).toBeGreaterThan(8000);
      },
    );
  });
});
