import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteReader, ByteWriter } from "../../src/formats/io/bytes.ts";
import { checkedTime, numberAt, parseNumber, timeAt } from "../../src/formats/io/columns.ts";
import { crc32 } from "../../src/formats/io/crc32.ts";
import { describeProblem } from "../../src/formats/io/source.ts";
import { gps } from "../support/products.ts";

test("CRC-32 gives the published check value, whole or in pieces", () => {
  expect(crc32(Buffer.from("123456789"))).toBe(0xcbf43926);
  expect(crc32(Buffer.from("6789"), crc32(Buffer.from("12345")))).toBe(0xcbf43926);
});

test("numbers are little-endian, and varints are LEB128", () => {
  const bytes = new ByteWriter().u16(0x0102).i32(-2).varint(624_485).signedVarint(-3).finish();
  expect([...bytes]).toEqual([2, 1, 254, 255, 255, 255, 0xe5, 0x8e, 0x26, 5]);
});

test("whatever is written reads back", () => {
  const row = fc.tuple(fc.maxSafeNat(), fc.integer({ min: -(2 ** 52), max: 2 ** 52 - 1 }), fc.double(), fc.string());
  const readsBack = (rows) => {
    const writer = new ByteWriter();
    for (const [a, b, c, d] of rows) writer.varint(a).signedVarint(b).f64(c).string(d);
    const reader = new ByteReader(writer.finish());
    expect(rows.map(() => [reader.varint(), reader.signedVarint(), reader.f64(), reader.string()])).toEqual(rows);
  };
  fc.assert(fc.property(fc.array(row, { maxLength: 80, size: "max" }), readsBack), { seed: 1, numRuns: 30 });
});

test("a reader refuses to run past the end, or to count more than can fit", () => {
  expect(() => new ByteReader(new Uint8Array(3), "the grid").u32()).toThrow("the grid is damaged at byte 0");
  expect(() => new ByteReader(Uint8Array.of(5, 0, 0, 0, 0, 0)).count(2)).toThrow("5 items cannot fit");
  expect(() => new ByteReader(new Uint8Array(20).fill(255)).varint()).toThrow("too long");
});

test("Fortran numbers are read, and nothing else is", () => {
  expect([" -.5D+01", "3.", "+2e-1"].map((text) => parseNumber(text))).toEqual([-5, 3, 0.2]);
  for (const text of ["0x10", "1 2", "Infinity", "1e999", "1,5", "."]) expect(parseNumber(text)).toBeNaN();
  expect(numberAt("short", 10, 20, 0)).toBe(0);
});

test("dates may overflow as in real files, but must exist", () => {
  expect(timeAt(" 99 12 31 24  0  0.0", 0, 20)).toBe(gps(2000, 1, 1));
  expect(timeAt("2016  7  3 23 60  0.0", 0, 21)).toBe(gps(2016, 7, 4));
  expect(checkedTime({ year: 2023, month: 2, day: 29, hour: 0, minute: 0, second: 0 })).toBeNull();
});

test("a problem stays one line of text, whatever the file put in it", () => {
  expect(describeProblem({ file: "a\nb", line: 3, reason: "\u001b[2J" })).toBe("a\ufffdb:3: \ufffd[2J");
});
