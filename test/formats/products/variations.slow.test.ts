import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { SlantwiseError } from "../../../src/errors.ts";
import { readIonex } from "../../../src/formats/ionex/read.ts";
import { readAntex } from "../../../src/formats/products/antex.ts";
import { readBiasSinex } from "../../../src/formats/products/bias-sinex.ts";
import { decodeProducts, encodeProducts } from "../../../src/formats/products/codec.ts";
import { readDcb } from "../../../src/formats/products/dcb.ts";
import { readSp3 } from "../../../src/formats/products/sp3.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { readRinexClock } from "../../../src/formats/rinex/clock.ts";
import { readNavigation } from "../../../src/formats/rinex/navigation.ts";
import { readText } from "../../support/products.ts";
import { ANTEX, BIAS_SINEX, CLOCK, DCB, IONEX, NAVIGATION, SP3 } from "./samples.ts";

const clockValues = ({ satellites, stations }) =>
  [...satellites, ...stations].flatMap(([name, { times, biasesS }]) => [...times].map((t, i) => [name, t, biasesS[i]]));

/** Each format's reader, sample, and the values that must be whole or absent. */
const FORMATS = {
  navigation: [readNavigation, NAVIGATION, (file) => file.ephemerides],
  sp3: [readSp3, SP3, (file) => file.samples.flatMap(({ positionM, clockS }) => [positionM, clockS ?? []].flat())],
  dcb: [readDcb, DCB, (file) => [...file.satellites, ...file.stations]],
  "bias-sinex": [readBiasSinex, BIAS_SINEX, (file) => [...file.satellites, ...file.stations]],
  ionex: [readIonex, IONEX, (file) => file.maps.flatMap(({ tecu, rmsTecu }) => (rmsTecu ? [tecu, rmsTecu] : [tecu]))],
  clock: [readRinexClock, CLOCK, clockValues],
  antex: [readAntex, ANTEX, (file) => file.antennas.flatMap(({ offsetsM }) => [...offsetsM])],
};

const SAVINGS = {
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "padded lines": (text) => text.replace(/^.+$/gm, (line) => line.padEnd(120)),
  "trimmed lines": (text) => text.replace(/ +$/gm, ""),
  "blank lines": (text) => `\n${text.replaceAll("\n", "\n  \n")}`,
  "no last line end": (text) => text.trimEnd(),
  "UTF-16": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
};

/** Null where the reader refuses the file, as it may. Any other exception fails the test. */
const readOrRefuse = (reader, text) =>
  readText(reader, text).catch((error) => (error instanceof SlantwiseError ? null : Promise.reject(error)));

describe.each(Object.entries(FORMATS))("%s", (format, [reader, text, valuesOf]) => {
  it.each(Object.entries(SAVINGS))("reads the same with %s", async (_, save) => {
    expect(await readText(reader, save(text))).toEqual(await readText(reader, text));
  });

  it("gives no wrong value wherever the file is cut", async () => {
    const whole = new Set(valuesOf(await readText(reader, text)).map((value) => JSON.stringify(value)));
    expect(whole.size).toBeGreaterThan(2);
    for (let length = 0; length < text.length; length++) {
      const file = await readOrRefuse(reader, text.slice(0, length));
      const wrong = file ? valuesOf(file).filter((value) => !whole.has(JSON.stringify(value))) : [];
      if (wrong.length > 0) expect.fail(`cut at ${length}, it gives ${JSON.stringify(wrong[0])}`);
    }
  });

  it("survives overwritten text, and gives only what can be stored", async () => {
    const junk = fc.constantFrom("9", "-", " ", "\n", "*", "E+99", "e-400", "NaN", "Infinity", "99999999", "0", "L");
    const edits = fc.array(fc.tuple(fc.nat(text.length), junk), { minLength: 1, maxLength: 4 });
    const isProduct = format !== "clock" && format !== "antex";
    const property = fc.asyncProperty(edits, async (list) => {
      const spoilt = list.reduce((all, [at, put]) => all.slice(0, at) + put + all.slice(at + put.length), text);
      const file = await readOrRefuse(isProduct ? readProducts : reader, spoilt);
      if (!file) return;
      if (isProduct) expect(file).toMatchObject(decodeProducts(encodeProducts(file)));
      else expect(JSON.stringify(valuesOf(file))).not.toContain("null");
    });
    await fc.assert(property, { seed: 8, numRuns: 400 });
  });
});
