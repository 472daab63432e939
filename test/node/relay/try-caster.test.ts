// What `slantwise check` says of a caster.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { tryCaster } from "../../../src/node/relay/try-caster.ts";
import { describeShared, sharedPath } from "../../support/shared.ts";
import { casterWith, freePort, LOGIN, MOUNTS, receiver, tcpServer } from "./support.ts";

const attempt = (url, login) =>
  tryCaster(
    { url, stations: 90, radiusKm: 3000, carries: "observations", captureDate: "2024-03-13" },
    { latDeg: 50, lonDeg: 15 },
    login,
  );
const answering = async (text) =>
  `127.0.0.1:${(await tcpServer((socket) => socket.once("data", () => socket.end(text)))).port}`;

test.each([
  ["a closed port", async () => `ntrip://127.0.0.1:${await freePort()}`, /^no connection to \S+: nothing listens/],
  [
    "a closed port, named",
    async () => `ntrip://127.0.0.1:${await freePort()}/A`,
    /^A: no connection .* nothing listens/,
  ],
  ["TLS to a plain port", async () => `ntrips://${await answering("ICY 200 OK\r\n")}`, /does not speak TLS/],
  [
    "a web server",
    async () => `ntrip://${await answering("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>")}`,
    /a web page, not NTRIP/,
  ],
  [
    "a redirect",
    async () => `ntrip://${await answering("HTTP/1.1 301 Moved\r\nLocation: /new\r\n\r\n")}`,
    /points elsewhere \(HTTP\/1.1 301\)/,
  ],
  [
    "a missing login",
    async () => `${(await casterWith({ login: LOGIN })).url}/S001`,
    /^S001: the caster wants a login .* set NTRIP_USER_127_0_0_1 and/,
  ],
  ["an unknown mount point", async () => `${(await casterWith()).url}/NONE`, /has no mount point NONE/],
])("%s is put in plain words", async (_, address, words) => {
  await expect(attempt(await address())).rejects.toThrow(words);
});

test("a sound caster's choice is counted, and a stream of it read", async () => {
  const caster = await casterWith({ login: LOGIN });
  const receivers = new Map(MOUNTS.map(({ id }) => [id, receiver(id)]));
  const sender = setInterval(() => [...caster.subscribed].map((id) => caster.send(id, receivers.get(id)(2))), 50);
  expect(await attempt(caster.url, LOGIN).finally(() => clearInterval(sender))).toMatch(
    /^4 of 4 usable streams are chosen, and S00\d sends observations on two frequencies$/,
  );
});

describeShared("real tables, as their casters sent them", () => {
  test.each([
    ["ergnss-2101.txt", /no stream to use: 8 from a network or the nearest base$/],
    ["sapos-2017.txt", /no stream to use: 4 from a network or the nearest base$/],
    // This stand-in answers every request with the table, as a caster does for a base that is off the air.
    ["ergnss-2102.txt", /^90 of 254 usable streams are chosen, but none of the first 3 works; \w+: .* off the air/],
  ])("%s", async (name, words) => {
    const text = readFileSync(sharedPath("formats/sourcetable", name), "latin1");
    const reply = Buffer.from(`SOURCETABLE 200 OK\r\n${text.slice(text.indexOf("Server:"))}`, "latin1");
    await expect(attempt(`ntrip://${await answering(reply)}`)).rejects.toThrow(words);
  });
});
