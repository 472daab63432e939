import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { deflateRawSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { Inflate, Zip, ZipDeflate, ZipPassThrough, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { LIMITS, SizeGuard } from "../../src/formats/io/limits.ts";
import { readLines } from "../../src/formats/io/lines.ts";
import { openFile } from "../../src/formats/open.ts";
import { fileFromPath } from "../../src/node/files.ts";
import { fileOf, unpackFile } from "../support/observations.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const TEXT = Buffer.from(Array.from({ length: 9000 }, (_, index) => `line ${Math.sin(index)}\n`).join(""));

/** As a zip is written to a pipe: sizes and checksums follow each entry. */
function streamedZip(Entry) {
  const parts = [];
  const zip = new Zip((_, chunk) => parts.push(chunk));
  const entry = new Entry("data");
  zip.add(entry);
  entry.push(TEXT, true);
  zip.end();
  return Buffer.concat(parts);
}

const WRAPPED = {
  gzip: gzipSync(TEXT),
  "gzip without compression": gzipSync(TEXT, { level: 0 }),
  "gzip in three members, one empty": Buffer.concat(
    [TEXT.subarray(0, 99), "", TEXT.subarray(99)].map((part) => gzipSync(part)),
  ),
  "gzip padded with zeros": Buffer.concat([gzipSync(TEXT), Buffer.alloc(512)]),
  "gzip twice": gzipSync(gzipSync(TEXT)),
  zip: zipSync({ data: TEXT }),
  "zip, stored": zipSync({ data: TEXT }, { level: 0 }),
  "zip, streamed": streamedZip(ZipDeflate),
  "zip, streamed and stored": streamedZip(ZipPassThrough),
  "zip of a folder from a Mac": zipSync({
    a: { "README.txt": TEXT.subarray(9), ".DS_Store": TEXT.subarray(5), data: TEXT },
    __MACOSX: { x: TEXT },
  }),
  "gzip in a zip": zipSync({ "data.gz": gzipSync(TEXT) }),
  "UTF-8 with a mark": Buffer.from(`\ufeff${TEXT}`),
  "UTF-16 LE": Buffer.from(`\ufeff${TEXT}`, "utf16le"),
  "UTF-16 BE without a mark, gzipped": gzipSync(Buffer.from(`${TEXT}`, "utf16le").swap16()),
  "CR line ends": Buffer.from(`${TEXT}`.replaceAll("\n", "\r")),
};

async function linesOf(content) {
  const lines = [];
  for await (const batch of readLines(await openFile(fileOf(content), () => {}))) lines.push(...batch);
  return lines;
}

test.each(Object.keys(WRAPPED))("%s unwraps, wherever its chunks are cut", async (name) => {
  const bytes = WRAPPED[name];
  const cut = fc.oneof(
    fc.nat(40),
    fc.nat(bytes.length),
    fc.nat(40).map((back) => bytes.length - back),
  );
  const unwraps = async (cuts) => {
    const ends = [...cuts.sort((a, b) => a - b), bytes.length];
    const result = await unpackFile(fileOf(ends.map((end, at) => bytes.subarray(ends[at - 1] ?? 0, end))));
    expect(result.problems).toEqual([]);
    expect(result.bytes.equals(TEXT)).toBe(true);
  };
  await fc.assert(fc.asyncProperty(fc.array(cut), unwraps), { seed: 2, numRuns: 4 });
});

test("fflate still has the private fields from which deflate.ts finds the end of a stream", () => {
  const [packed, inflater] = [deflateRawSync(TEXT), new Inflate(() => {})];
  const cause = "fflate's Inflate has changed: update InflateInternals in deflate.ts";
  inflater.push(packed.subarray(0, -10));
  expect([inflater.s?.f, Boolean(inflater.s?.l)], cause).toEqual([1, true]);
  inflater.push(Buffer.concat([packed.subarray(-10), Buffer.from("trailer")]));
  expect([inflater.s.f, Boolean(inflater.s.l), inflater.s.p < 8], cause).toEqual([1, false, true]);
  expect(Buffer.from(inflater.p.subarray(inflater.s.p ? 1 : 0)).toString(), cause).toBe("trailer");
});

describe("damaged compression is reported, and what came before it is kept", () => {
  const flipped = (bytes, at) =>
    Buffer.from(bytes).fill(
      bytes.at(at) ^ 1,
      (at + bytes.length) % bytes.length,
      ((at + bytes.length) % bytes.length) + 1,
    );
  test.each([
    ["a cut", WRAPPED.gzip.subarray(0, 50_000), "cut short"],
    ["a cut in the trailer", WRAPPED.gzip.subarray(0, -3), "before its checksum"],
    ["a changed byte", flipped(WRAPPED["gzip without compression"], 150_000), "fails its checksum"],
    ["a changed byte in a zip", flipped(WRAPPED["zip, stored"], 150_000), "fails its checksum"],
    ["text after the gzip", Buffer.concat([WRAPPED.gzip, Buffer.from("<html>")]), "is not gzip"],
    ["a second file in the zip", zipSync({ a: TEXT, b: TEXT }), 'also holds "b"'],
  ])("%s", async (_, content, reason) => {
    const { bytes, problems } = await unpackFile(fileOf(content));
    expect(problems).toEqual([{ file: "sample", line: null, reason: expect.stringContaining(reason) }]);
    expect(bytes.subarray(0, 100_000).equals(TEXT.subarray(0, 100_000))).toBe(true);
  });
});

test("lines lose their ends and padding, and each has its own encoding", async () => {
  const content = Buffer.concat([Buffer.from("Zürich  \r\n\r\n", "latin1"), Buffer.from("Łódź\nlast\u001a")]);
  expect(await linesOf(content)).toEqual(["Zürich", "", "Łódź", "last"]);
});

test("an archive's error page is told from data", async () => {
  expect((await unpackFile(fileOf("\n<!DOCTYPE html><title>Login</title>"))).format).toBe("html");
});

test("the source is closed when reading stops early", async () => {
  let isClosed = false;
  function* chunks() {
    try {
      for (;;) yield WRAPPED.gzip;
    } finally {
      isClosed = true;
    }
  }
  for await (const _ of (await openFile({ name: "endless", chunks: chunks() }, () => {})).chunks) break;
  expect(isClosed).toBe(true);
});

describe("limits", () => {
  const zeros = gzipSync(Buffer.alloc(2 ** 24));

  test.each([
    ["alone", () => zeros],
    ["behind sound data", () => Buffer.concat([...Array(10).fill(WRAPPED.gzip), zeros])],
    ["in a part of a zip that is skipped", () => zipSync({ README: new Uint8Array(2 ** 23), data: TEXT })],
  ])("a bomb is refused %s", async (_, make) => {
    await expect(unpackFile(fileOf(make()))).rejects.toThrow("as a compression bomb does");
  });

  test("a long line is refused by its number, before it ends", async () => {
    await expect(linesOf(`a\nb\n${"x".repeat(LIMITS.lineBytes + 1)}\nc\n`)).rejects.toThrow(
      "sample:3: the line is over",
    );
    await expect(linesOf(`a\n${"x".repeat(200_000)}`)).rejects.toThrow("sample:2: the line is over");
  });

  test("sizes and layers are bounded", async () => {
    expect(() => new SizeGuard("big").read(LIMITS.fileBytes + 1)).toThrow("over the limit of 4096 MiB");
    await expect(unpackFile(fileOf(gzipSync(gzipSync(WRAPPED["gzip twice"]))))).rejects.toThrow("over 3 layers");
    await expect(unpackFile(fileOf("BZh91AY&SY"))).rejects.toThrow("bzip2 compression is not read");
  });
});

describeShared("Unix .Z", () => {
  test.each(["compression/gbm18432.sp3.Z", "compression/sample.rnx.Z", "ionex/codg0080.20i.Z"])(
    "%s unpacks as gzip -d does",
    async (name) => {
      const path = sharedPath("formats", name);
      const expected = execFileSync("gzip", ["-dc"], { input: readFileSync(path), maxBuffer: 2 ** 26 });
      expect((await unpackFile(fileFromPath(path))).bytes.equals(expected)).toBe(true);
    },
  );
});
