import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { SlantwiseError } from "../../../src/errors.ts";
import { crc32 } from "../../../src/formats/io/crc32.ts";
import { decodeProducts, encodeProducts } from "../../../src/formats/products/codec.ts";
import { readProducts } from "../../../src/formats/products.ts";
import { mergeProducts, NO_PRODUCTS, trimProducts } from "../../../src/gnss/product-sets.ts";
import { readText } from "../../support/products.ts";
import { BIAS_SINEX, DCB, IONEX, NAVIGATION, SP3 } from "./samples.ts";

/** The invented samples, as version 1 stored them. */
const STORED = readFileSync(new URL("../../fixtures/products-v1.bin", import.meta.url));

function resealed(change) {
  const bytes = Buffer.from(STORED);
  change(bytes);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

describe("stored products", async () => {
  const texts = [NAVIGATION, SP3, DCB, BIAS_SINEX, IONEX];
  const products = mergeProducts(await Promise.all(texts.map((text) => readText(readProducts, text))));

  it("come back exactly, also from version 1", () => {
    expect(Object.values(products).map(({ length }) => length)).toEqual([4, 4, 5, 1, 1, 2]);
    expect(decodeProducts(encodeProducts(products))).toEqual(products);
    expect(decodeProducts(STORED)).toEqual(products);
  });

  it("come back from version 2, which only SSR or an ephemeris's senders call for", () => {
    const [first, ...rest] = products.ephemerides;
    const rows = Int32Array.of(
      5,
      201,
      900,
      -2487,
      494,
      2000,
      -250,
      125,
      -6725,
      0,
      5000,
      34,
      -123,
      -8192,
      577,
      -8192,
      -8192,
    );
    const epoch = { system: "G", time: first.toe, format: "igs", provider: 270, solution: 2, rows };
    const ephemerides = [{ ...first, senders: ["BRUX", "Łódź"] }, ...rest];
    const extended = { ...products, ephemerides, ssr: [epoch, { ...epoch, time: first.toe + 600 }] };
    const stored = readFileSync(new URL("../../fixtures/products-v2.bin", import.meta.url));
    expect(decodeProducts(stored)).toEqual(extended);
    expect(decodeProducts(encodeProducts(extended))).toEqual(extended);
    expect(decodeProducts(stored, [first.toe + 90, first.toe + 599]).ssr).toEqual([epoch]);
    const sets = [products, { ...products, ephemerides }, { ...products, ssr: [epoch] }];
    expect(sets.map((set) => encodeProducts(set)[4])).toEqual([1, 2, 2]);
  });

  it("are refused when cut, changed, foreign or newer", () => {
    expect(() => decodeProducts(STORED.subarray(0, -1))).toThrow(/checksum/);
    expect(() => decodeProducts(STORED.with(40, STORED[40] ^ 1))).toThrow(/checksum/);
    expect(() => decodeProducts(new Uint8Array(3))).toThrow(/SWPR/);
    expect(() => decodeProducts(resealed((bytes) => bytes.writeUInt8(3, 4)))).toThrow(/version 3/);
  });

  it("lose only the ephemeris that no satellite can have sent", () => {
    const [first, ...rest] = products.ephemerides;
    const bytes = encodeProducts({ ...products, ephemerides: [{ ...first, eccentricity: 2 }, ...rest] });
    expect(decodeProducts(bytes).ephemerides).toEqual(rest);
  });

  it("read for a span, are what trimming the whole set leaves, in any order", () => {
    const [sample] = products.ephemerides.filter(({ kind }) => kind === "kepler");
    const hours = fc.nat(60).map((count) => sample.toe + 3600 * count);
    const ephemeris = fc
      .record({ id: fc.constantFrom("G01", "G02"), toe: hours, issue: fc.nat(255) })
      .map((fields) => ({ ...sample, ...fields, toc: fields.toe }));
    const property = fc.property(fc.array(ephemeris, { size: "medium" }), hours, (ephemerides, from) => {
      const unsorted = { ...NO_PRODUCTS, ephemerides };
      for (const set of [unsorted, mergeProducts([unsorted])]) {
        expect(decodeProducts(encodeProducts(set), [from, from + 7200])).toEqual(trimProducts(set, from, from + 7200));
      }
    });
    fc.assert(property, { seed: 1 });
  });

  it("give finite numbers or a clear error, even under a valid checksum", () => {
    const property = fc.property(fc.nat(STORED.length - 7), fc.constantFrom(0, 0x7ff0, 0xffff, 0x80), (at, word) => {
      let decoded = {};
      try {
        decoded = decodeProducts(resealed((bytes) => bytes.writeUInt16LE(word, at)));
      } catch (error) {
        return error instanceof SlantwiseError;
      }
      const allFinite = (value) =>
        typeof value === "number"
          ? Number.isFinite(value)
          : typeof value !== "object" || value instanceof Float32Array || Object.values(value ?? {}).every(allFinite);
      return allFinite(decoded);
    });
    fc.assert(property, { seed: 8, numRuns: 1500 });
  });
});
