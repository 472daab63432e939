import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { chooseStreams, whyNone } from "../../src/ntrip/choice.ts";
import { parseSourceTable, placesAskingGga, tableText } from "../../src/ntrip/source-table.ts";
import { groundDistanceM } from "../../src/observations/station-identity.ts";
import { describeShared, sharedPath } from "../support/shared.ts";

const record = (
  mount,
  { format = "RTCM 3.3", details = "1006(10),1077(1)", carrier = 2, at = "50.80;4.36", flags = "0;0" } = {},
) => `STR;${mount};Town;${format};${details};${carrier};GPS+GLO;EUREF;BEL;${at};${flags};RECEIVER;none;B;N;9600;`;
const centre = { latDeg: 50, lonDeg: 15 };

const choice = { centre, radiusM: 3e6, count: 5 };
const tableOf = (...records) => parseSourceTable(records.join("\r\n"));
const mountsOf = ({ chosen }) => chosen.map(({ mount }) => mount).sort();

describe("a source table", () => {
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
      record("ACRG00GHA0", { flags: "0;1" }),
      record("VRS_TOWN", { flags: "0;1" }),
      record("NOWHERE", { at: "0.00;0.00" }),
      "STR;CUT;Town",
      "ENDSOURCETABLE",
    ];
    expect(parseSourceTable(table.join("\r\n")).streams.map(({ mount }) => mount)).toEqual([
      "GOOD",
      "OLDER",
      "UNLISTED",
      "CARELESS",
      "ACRG00GHA0",
    ]);
  });

  test("a station is chosen once, in MSM, and only within the radius", () => {
    const table = [record("BRUX00BEL1", { details: "1004" }), record("BRUX00BEL0"), record("FAR", { at: "-33;151" })];
    const { chosen } = chooseStreams(parseSourceTable(table.join("\n")), { centre, radiusM: 3e6, count: 5 });
    expect(chosen.map(({ mount }) => mount)).toEqual(["BRUX00BEL0"]);
  });

  test("a dense cluster does not crowd out the stations around it", () => {
    const cluster = Array.from({ length: 50 }, (_, i) => record(`C${100 + i}`, { at: `${52 + i / 100};5` }));
    const lone = ["40;-4", "38;23", "65;25"].map((at, i) => record(`LON${i}`, { at }));
    const { chosen } = chooseStreams(parseSourceTable([...cluster, ...lone].join("\n")), {
      centre,
      radiusM: 3e6,
      count: 4,
    });
    expect(chosen.map(({ mount }) => mount[0]).sort()).toEqual(["C", "L", "L", "L"]);
  });
});

test("a base that asks for a position is kept, and a mount point that picks the nearest base is not", () => {
  const names = ["ROOF", "MAC100AUS0", "NEARN", "NEAR", "NEAR4", "RTK_VRS_32", "MSM_NEAREST"];
  const { streams, leftOut } = tableOf(...names.map((name) => record(name, { flags: "1;0" })));
  expect(streams.map(({ mount, needsGga }) => needsGga && mount)).toEqual(["ROOF", "MAC100AUS0", "NEARN"]);
  expect(leftOut).toEqual({ network: 4 });
});

describe("stations are told apart by place", () => {
  test("one name at two places is two stations, and two names at one place are one", () => {
    const table = tableOf(
      record("LEON", { at: "50.60;4.70" }),
      record("LEON00ESP0", { at: "42.59;354.35" }),
      record("APEL0", { at: "52.21;5.96", details: "1004" }),
      record("APEL00NLD0", { at: "52.22;5.97" }),
    );
    const { chosen } = chooseStreams(table, choice);
    expect(Object.fromEntries(chosen.map(({ mount, station }) => [mount, station]))).toEqual({
      APEL00NLD0: "APEL",
      LEON00ESP0: "LEON",
      LEON: "LEON-2",
    });
  });

  test("a place that another source covers is left out, and its name is not taken twice", () => {
    const others = [{ station: "LEON", place: { latDeg: 50.8, lonDeg: 4.36 } }];
    const { chosen } = chooseStreams(tableOf(record("BRUX"), record("LEON", { at: "42.59;-5.65" })), choice, {
      others,
    });
    expect(chosen).toMatchObject([{ mount: "LEON", station: "LEON-2" }]);
  });

  test("any table gives a choice within the count, from distinct places, that stands when made again", () => {
    const places = fc.array(fc.tuple(fc.integer({ min: 4990, max: 5010 }), fc.integer({ min: 1490, max: 1510 })));
    const check = (list, count) => {
      const table = tableOf(
        ...list.map(([lat, lon], i) => record(`SAME00DEU${i}`, { at: `${lat / 100};${lon / 100}` })),
      );
      const before = chooseStreams(table, { ...choice, count });
      const { chosen } = before;
      expect(chosen.length).toSatisfy((length) => length <= count && length > 0 === list.length > 0);
      expect(new Set(chosen.map(({ station }) => station)).size).toBe(chosen.length);
      for (const a of chosen) for (const b of chosen) if (a !== b) expect(groundDistanceM(a, b)).toBeGreaterThan(1900);
      expect(chooseStreams(table, { ...choice, count }, { before })).toEqual(before);
    };
    fc.assert(fc.property(places, fc.integer({ min: 1, max: 12 }), check), { seed: 11 });
  });
});

describe("choosing again", () => {
  const table = tableOf(...["50;15", "40;0", "60;25", "45;20"].map((at, i) => record(`M${i}`, { at })));
  const three = { ...choice, count: 3 };
  const before = chooseStreams(table, three);

  test("a silent stream gives way to a new one, and returns when there is no other", () => {
    const second = chooseStreams(table, three, { before, isSilent: ({ mount }) => mount === "M1" });
    expect([mountsOf(before), mountsOf(second)]).toEqual([
      ["M0", "M1", "M2"],
      ["M0", "M2", "M3"],
    ]);
    const third = chooseStreams(table, three, { before: second, isSilent: ({ mount }) => mount === "M3" });
    expect(mountsOf(third)).toEqual(["M0", "M1", "M2"]);
  });

  test("nothing changes if all are silent, or if the table forgets a stream that flows", () => {
    expect(chooseStreams(table, three, { before, isSilent: () => true })).toEqual(before);
    expect(chooseStreams(tableOf(), three, { before })).toEqual(before);
  });
});

describeShared("real tables", () => {
  const textOf = (name) => tableText(readFileSync(sharedPath("formats/sourcetable", name)));

  test("Spain's single bases, all flagged as wanting a position, are usable", () => {
    const text = textOf("ergnss-2102.txt");
    const table = parseSourceTable(text);
    // The other one carries ephemerides.
    expect(table.streams.filter(({ needsGga }) => needsGga)).toHaveLength(254);
    expect(chooseStreams(table, { ...choice, count: 90 }).chosen).toHaveLength(90);
    expect(placesAskingGga(text).get("LEON3M")).toEqual({ latDeg: 42.59, lonDeg: -5.65 });
  });

  test.each([
    ["ergnss-2101.txt", 8],
    ["sapos-2017.txt", 4],
  ])("%s has only networks, and that is said", (name, count) => {
    const table = parseSourceTable(textOf(name));
    expect(chooseStreams(table, choice).chosen).toEqual([]);
    expect(whyNone(table, choice)).toBe(
      `the source table has no stream to use: ${count} from a network or the nearest base`,
    );
  });
});
