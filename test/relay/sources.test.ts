import { describe, expect, test } from "vitest";
import { checkRoster } from "../../src/relay/roster.ts";
import { chooseStreams, parseSourceTable } from "../../src/relay/source-table.ts";
import { describeSource, loginsFrom, parseSource } from "../../src/relay/sources.ts";
import { backOffMs, DEFAULT_TIMING } from "../../src/relay/timing.ts";
import { checkBuilderAddress } from "../../src/relay/uploader.ts";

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
    expect(() => checkRoster({ sources })).toThrow(/two sources are station BRUX/);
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
      expect(backOffMs(DEFAULT_TIMING.retry, failures)).toSatisfy((ms) => ms <= mostMs && ms >= 0.75 * mostMs);
    }
    expect(backOffMs(DEFAULT_TIMING.refusal, 1)).toBeGreaterThan(180_000);
  });
});

describe("a source table", () => {
  const record = (
    mount,
    { format = "RTCM 3.3", details = "1006(10),1077(1)", carrier = 2, at = "50.80;4.36", flags = "0;0" } = {},
  ) => `STR;${mount};Town;${format};${details};${carrier};GPS+GLO;EUREF;BEL;${at};${flags};RECEIVER;none;B;N;9600;`;
  const centre = { latDeg: 50, lonDeg: 15 };

  test("gives the streams that hold one real station's dual-frequency RTCM 3", () => {
    const table = [
      "CAS;caster.example;2101;Caster;Agency;0;DEU;50.12;8.69;0.0.0.0;0;",
      record("GOOD"),
      record("OLDER", { format: "RTCM3", details: "1004(1),1006(15)" }),
      record("UNLISTED", { details: "" }),
      record("CARELESS", { carrier: 0, at: "43.36;351.60" }),
      record("RTCM2", { format: "RTCM 2.3" }),
      record("ORBITS", { details: "1019(5),1020(5)" }),
      record("SINGLE", { carrier: 1 }),
      record("VIRTUAL", { flags: "1;1" }),
      record("NOWHERE", { at: "0.00;0.00" }),
      "STR;CUT;Town",
      "ENDSOURCETABLE",
    ];
    expect(parseSourceTable(table.join("\r\n")).map(({ mount }) => mount)).toEqual([
      "GOOD",
      "OLDER",
      "UNLISTED",
      "CARELESS",
    ]);
  });

  test("a station is chosen once, in MSM, and only within the radius", () => {
    const table = [record("BRUX00BEL1", { details: "1004" }), record("BRUX00BEL0"), record("FAR", { at: "-33;151" })];
    const chosen = chooseStreams(parseSourceTable(table.join("\n")), { centre, radiusM: 3e6, count: 5 });
    expect(chosen.map(({ mount }) => mount)).toEqual(["BRUX00BEL0"]);
  });

  test("a dense cluster does not crowd out the stations around it", () => {
    const cluster = Array.from({ length: 50 }, (_, i) => record(`C${100 + i}`, { at: `${52 + i / 100};5` }));
    const lone = ["40;-4", "38;23", "65;25"].map((at, i) => record(`LON${i}`, { at }));
    const chosen = chooseStreams(parseSourceTable([...cluster, ...lone].join("\n")), {
      centre,
      radiusM: 3e6,
      count: 4,
    });
    expect(chosen.map(({ mount }) => mount[0]).sort()).toEqual(["C", "L", "L", "L"]);
  });
});
