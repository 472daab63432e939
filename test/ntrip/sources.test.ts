import { describe, expect, test } from "vitest";
import { checkBuilderAddress } from "../../src/node/relay/builder-client.ts";
import { checkSources } from "../../src/node/relay/requests.ts";
import { describeSource, loginsFrom, parseSource } from "../../src/ntrip/sources.ts";
import { backOffMs, STREAM_TIMING } from "../../src/ntrip/timing.ts";

describe("sources", () => {
  test.each([
    ["ntrip://Caster.example/BRUX00BEL0", "BRUX", "ntrip://caster.example:2101/BRUX00BEL0"],
    ["ntrips://caster.example", null, "ntrips://caster.example:443"],
    ["https://caster.example:2102/", null, "ntrips://caster.example:2102"],
    ["ROOF=ntrip://[::1]:80/MSM_7", "ROOF", "ntrip://[::1]:80/MSM_7"],
    ["roof=tcp://receiver.example:5018", "ROOF", "tcp://receiver.example:5018"],
  ])("%s is station %s", (text, ...expected) => {
    expect([parseSource(text).station, describeSource(parseSource(text))]).toEqual(expected);
  });

  test.each([
    ["caster.example", /write ntrip:/],
    ["tcp://receiver.example:5018", /NAME=tcp/],
    ["ROOF=tcp://receiver.example", /give a port/],
    ["ntrip://caster.example:99999", /give a port/],
    ["ntrip://caster.example/two words", /a mount point is made of/],
    ["ROOF=ntrip://caster.example", /add its mount point/],
    ["ntrip://me:hunter2@caster.example/A", /^(?!.*hunter2).*NTRIP_PASSWORD/],
  ])("%s is refused", (text, message) => expect(() => parseSource(text)).toThrow(message));

  test("two sources of one station are refused", () => {
    const sources = ["ntrip://a.example/BRUX00BEL0", "ntrip://b.example/BRUX0"].map((text) =>
      parseSource(`BRUX=${text}`),
    );
    expect(() => checkSources({ sources })).toThrow(/two sources are station BRUX/);
  });

  test("the plain login goes to the first caster alone", () => {
    const sources = ["ntrip://a.example", "ntrip://b.example", "ntrip://c-d.example"].map(parseSource);
    const environment = { NTRIP_USER: "a", NTRIP_PASSWORD: "1", NTRIP_USER_C_D_EXAMPLE: "c" };
    expect(Object.fromEntries(loginsFrom(environment, sources))).toEqual({
      "a.example": { user: "a", password: "1" },
      "c-d.example": { user: "c", password: "" },
    });
    expect(() => loginsFrom({ NTRIP_PASSWORD: "1" }, sources)).toThrow(/needs NTRIP_USER/);
  });

  test("a bad builder address or token is named, and not repeated", () => {
    expect(() => checkBuilderAddress({ builderUrl: "https://me:hunter2@b.example", token: "t" })).toThrow(
      /^(?!.*hunter2)/,
    );
    expect(() => checkBuilderAddress({ builderUrl: "https://b.example", token: "hunter2\n" })).toThrow(
      /^set OPERATOR_TOKEN/,
    );
  });

  test("waits double up to their limit, and a refusal waits for minutes", () => {
    for (const [failures, mostMs] of [
      [1, 1000],
      [4, 8000],
      [2000, 60_000],
    ]) {
      expect(backOffMs(STREAM_TIMING.retry, failures)).toSatisfy((ms) => ms <= mostMs && ms >= 0.75 * mostMs);
    }
    expect(backOffMs(STREAM_TIMING.refusal, 1)).toBeGreaterThan(180_000);
  });
});
