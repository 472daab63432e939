// Replies whose head has no blank line after it.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { openFile } from "../../../src/formats/open.ts";
import { frame } from "../../../src/formats/rtcm/frames.ts";
import { ReplyReader } from "../../../src/formats/rtcm/reply.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { at, payloadsOf, readCapture } from "./support.ts";

const FRAME = Buffer.from(frame(Uint8Array.of(0x3e, 0xd0, 0x0a, 0x3a, 0x0a))).toString("latin1");
const HEAD = "HTTP/1.1 200 OK\r\nServer: Caf\xc3\xa9\r\n";

function read(text, chunkBytes) {
  const [reader, bytes, parts] = [new ReplyReader(), Buffer.from(text, "latin1"), []];
  for (let at = 0; at < bytes.length; at += chunkBytes) parts.push(...reader.push(bytes.subarray(at, at + chunkBytes)));
  return { head: reader.head, body: Buffer.concat(parts).toString("latin1") };
}

describe.each([1, 1000])("read %i bytes at a time", (chunkBytes) => {
  test.each([
    ["a frame", FRAME + FRAME],
    ["the tail of a frame", FRAME.slice(1) + FRAME],
    ["a table's record with a colon", "CAS;host;2101;http://host\r\nSTR;ROOF;\r\nENDSOURCETABLE\r\n"],
    ["an empty table", "ENDSOURCETABLE\r\n"],
    ["an NMEA sentence", `$GPGGA,120000.00\r\n${FRAME}`],
  ])("%s ends the head, and is all body", (_, body) => {
    const reply = read(HEAD + body, chunkBytes);
    expect([reply.head.status, [...reply.head.headers], reply.body]).toEqual([200, [["server", "Caf\xc3\xa9"]], body]);
  });

  test("a chunk's size ends the head", () => {
    expect(read(`${HEAD}${FRAME.length.toString(16)}\r\n${FRAME}\r\n`, chunkBytes).body).toBe(FRAME);
  });
});

describeShared("small casters' replies", () => {
  const field = (name) => readFileSync(sharedPath("field/23-reply-without-blank-line", name));

  test("give their table", () => {
    expect(read(field("table.reply").toString("latin1"), 64).body).toMatch(/^STR;ROOF;.*ENDSOURCETABLE/s);
  });

  test("give their messages, and are recognised as a capture", async () => {
    const bytes = field("stream.reply");
    const { epochs, problems } = await readCapture(bytes, { captureDate: at(2024, 8, 18) });
    expect([payloadsOf(bytes).length, epochs.length, problems]).toEqual([30, 10, []]);
    expect((await openFile({ name: "reply", chunks: [bytes] }, () => {})).format).toBe("rtcm3");
  });
});
