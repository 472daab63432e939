import { expect, test } from "vitest";
import { ggaSentence, requestText } from "../../src/ntrip/protocol.ts";
import { loginsFrom, parseSource } from "../../src/ntrip/sources.ts";
import { streamEntries, streamLogins } from "../../src/workers/builder/streams/config.ts";

test.each([
  [{ latDeg: 48.1173, lonDeg: 11.516667 }, "4807.0380,N,01131.0000,E"],
  [{ latDeg: -33.99999999, lonDeg: -0.05 }, "3400.0000,S,00003.0000,W"],
])("a GGA at %j", (place, fields) => {
  const [, body, checksum] = /^\$(.*)\*(..)$/.exec(ggaSentence(place, new Date("2024-03-13T12:35:19Z")));
  expect(body).toBe(`GPGGA,123519.00,${fields},1,12,1.0,0.0,M,0.0,M,,`);
  expect(Buffer.from(body).reduce((sum, byte) => sum ^ byte)).toBe(Number.parseInt(checksum, 16));
});

test("a login is sent in UTF-8, as in RFC 7617's example", () => {
  const request = requestText(parseSource("ntrip://caster.example/A"), 1, { user: "test", password: "123£" });
  expect(request).toMatch(/^GET \/A HTTP\/1.0\r\n.*Authorization: Basic dGVzdDoxMjPCow==\r\n\r\n$/s);
});

test("the plain login skips open casters, and those that wait for a secret of their own", () => {
  const entries = streamEntries.parse([
    { name: "preset", url: "ntrip://a.example", needsLogin: true },
    { name: "volunteers", url: "ntrip://d.example", open: true },
    { name: "mine", url: "ntrip://b.example" },
    { name: "second", url: "ntrip://c.example" },
  ]);
  const logins = streamLogins({ NTRIP_USER: "me\n", NTRIP_PASSWORD: "1\r\n" }, entries);
  expect([...logins]).toEqual([["b.example", { user: "me", password: "1" }]]);
});

test("a secret whose name fits two hosts goes to neither", () => {
  const sources = ["ntrip://a-b.example", "ntrip://a.b.example"].map(parseSource);
  expect(() => loginsFrom({ NTRIP_USER_A_B_EXAMPLE: "me" }, sources)).toThrow(/would serve both/);
});
