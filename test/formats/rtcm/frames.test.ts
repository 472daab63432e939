import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concatBytes } from "../../../src/formats/io/bytes.ts";
import { BitReader, BitWriter } from "../../../src/formats/rtcm/bits.ts";
import { crc24q, FrameScanner, frame, looksLikeRtcm } from "../../../src/formats/rtcm/frames.ts";
import { ReplyReader } from "../../../src/formats/rtcm/reply.ts";
import { StationDescription } from "../../../src/formats/rtcm/station.ts";
import { ascii } from "./support.ts";

const SEED = { seed: 6, numRuns: 150 };
/** The worked example of message 1005 in RTCM 10403. */
const EXAMPLE = Uint8Array.from(Buffer.from("d300133ed7d30202980edeef34b4bd62ac0941986f33360b98", "hex"));
const payload = fc.uint8Array({ minLength: 2, maxLength: 1023, size: "medium" });
/** Rich in false preambles. */
const garbage = fc
  .array(fc.constantFrom(0xd3, 0, 1, 3, 0x43, 0x0a, 0xff), { maxLength: 30 })
  .map((b) => Uint8Array.from(b));
const cuts = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });

function cut(bytes, sizes) {
  const parts = [];
  for (let from = 0; from < bytes.length; from += parts.at(-1).length) {
    parts.push(bytes.subarray(from, from + sizes[parts.length % sizes.length]));
  }
  return parts;
}

describe("frames", () => {
  test("CRC-24Q has its published check value", () => expect(crc24q(ascii("123456789"))).toBe(0xcde703));

  test("the standard's example gives the standard's position", () => {
    const [message] = new FrameScanner().push(EXAMPLE);
    const station = new StationDescription();
    station.read(message);
    const { x, y, z } = station.info.positionM;
    expect([x, y, z].map((value) => value.toFixed(4))).toEqual(["1114104.5999", "-4850729.7108", "3975521.4643"]);
    expect(frame(message)).toEqual(EXAMPLE);
  });

  test("every frame is found among garbage, however the bytes are cut, and the garbage is counted", () => {
    const property = fc.property(fc.array(fc.tuple(garbage, payload)), cuts, (pairs, sizes) => {
      const scanner = new FrameScanner();
      const bytes = concatBytes(pairs.flatMap(([noise, message]) => [noise, frame(message)]));
      const found = [...cut(bytes, sizes).flatMap((part) => scanner.push(part)), ...scanner.end()];
      expect(found).toEqual(pairs.map(([, message]) => message));
      expect(scanner.skippedBytes).toBe(pairs.reduce((sum, [noise]) => sum + noise.length, 0));
    });
    fc.assert(property, SEED);
  });

  test("any one wrong bit costs its own frame and no other", () => {
    for (let bit = 0; bit < EXAMPLE.length * 8; bit++) {
      const damaged = EXAMPLE.slice();
      damaged[bit >> 3] ^= 0x80 >> (bit & 7);
      const scanner = new FrameScanner();
      expect([...scanner.push(concatBytes([EXAMPLE, damaged, EXAMPLE])), ...scanner.end()]).toHaveLength(2);
      if (bit >= 36) expect(scanner.badCrc).toBe(1);
    }
  });

  test("text is not taken for RTCM, but RTCM after comments is", () => {
    expect(looksLikeRtcm(ascii("     3.04           OBSERVATION DATA"))).toBe(false);
    expect(looksLikeRtcm(concatBytes([ascii("# a comment\n"), EXAMPLE]))).toBe(true);
  });

  test("bit fields of any width read as they were written", () => {
    const field = fc
      .integer({ min: 2, max: 45 })
      .chain((bits) => fc.tuple(fc.constant(bits), fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 })));
    const property = fc.property(fc.array(field), (fields) => {
      const reader = new BitReader(fields.reduce((bits, args) => bits.signed(...args), new BitWriter()).finish());
      expect(fields.map(([bits]) => [bits, reader.signed(bits)])).toEqual(fields);
    });
    fc.assert(property, SEED);
  });
});

describe("a caster's reply", () => {
  const chunked = (parts) => parts.flatMap((part) => [ascii(`${part.length.toString(16)}\r\n`), part, ascii("\r\n")]);
  const HTTP = "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n";

  test.each([
    ["NTRIP 2", HTTP, true, "HTTP"],
    ["NTRIP 2 that promises chunks and sends none", HTTP, false, "HTTP"],
    ["NTRIP 1", "ICY 200 OK\r\n", false, "ICY"],
    ["NTRIP 1 with a blank line", "ICY 200 OK\r\n\r\n", false, "ICY"],
    ["chunks whose header was cut off", "", true, undefined],
    ["plain bytes", "", false, undefined],
  ])("gives back the stream alone: %s", (_, head, isChunked, protocol) => {
    const property = fc.property(fc.array(payload, { minLength: 1 }), cuts, cuts, (messages, chunkSizes, sizes) => {
      const body = concatBytes(messages.map(frame));
      const sent = concatBytes([ascii(head), ...(isChunked ? chunked(cut(body, chunkSizes)) : [body])]);
      const reply = new ReplyReader();
      expect(Buffer.concat(cut(sent, sizes).flatMap((part) => reply.push(part))).equals(body)).toBe(true);
      expect(reply.head?.protocol).toBe(protocol);
    });
    fc.assert(property, { ...SEED, numRuns: 40 });
  });

  test("a capture of two connections, the first cut short, keeps the second", () => {
    const connection = concatBytes([ascii(HTTP), ...chunked(cut(concatBytes([EXAMPLE, EXAMPLE]), [7]))]);
    const scanner = new FrameScanner();
    const parts = new ReplyReader().push(concatBytes([connection.subarray(0, -12), connection]));
    expect([...parts.flatMap((part) => scanner.push(part)), ...scanner.end()]).toHaveLength(3);
  });
});
