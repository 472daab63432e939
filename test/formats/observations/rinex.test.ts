// The traits of real observation files, each in a small file of its own.
import { describe, expect, test } from "vitest";
import { headerLine } from "../../../src/formats/rinex/header.ts";
import { fileOf, readEpochs, unpackFile, valuesByType } from "../../support/observations.ts";
import { gps } from "../../support/products.ts";

const NOON = gps(2024, 3, 20, 12);
const END = headerLine("", "END OF HEADER");
const version = (number, system = "M") =>
  headerLine(`${number.padStart(9)}           OBSERVATION DATA    ${system}`, "RINEX VERSION / TYPE");
const types3 = (text) => headerLine(text, "SYS / # / OBS TYPES");
const types2 = (text) => headerLine(text, "# / TYPES OF OBSERV");
const GPS3 = version("3.04") + types3("G    2 C1C L1C");
const at3 = (second, count, flag = 0) =>
  `> 2024 03 20 12 00${second.toFixed(7).padStart(11)}  ${flag}${String(count).padStart(3)}\n`;
const at2 = (second, list) => ` 24  3 20 12  0${second.toFixed(7).padStart(11)}  0${list}\n`;
/** Observations: a number, null for a blank, or [number, flags]. */
const row = (id, ...fields) =>
  `${id}${fields.map((field) => ([field].flat()[0]?.toFixed(3) ?? "").padStart(14) + (field?.[1] ?? "").padEnd(2)).join("")}\n`;
const read = (parts, options) => readEpochs(fileOf(parts.join("")), options);
const reasons = ({ problems }) => problems.map(({ line, reason }) => `${line}: ${reason}`);

describe("types", () => {
  test("RINEX 2 types become RINEX 3 codes, by system", async () => {
    const values = row("", 1, 2, 3, 4, 5) + row("", 6, 7);
    const { epochs } = await read([
      version("2.11"),
      types2("     7    C1    P1    P2    C2    L1    L2    C5"),
      END,
      at2(0, "  3  5R07E11"),
      values.repeat(3),
    ]);
    expect(valuesByType(epochs[0], "G05")).toEqual({ C1C: 1, C1W: 2, C2W: 3, C2X: 4, L1C: 5, L2W: 6, C5X: 7 });
    expect(valuesByType(epochs[0], "R07")).toEqual({ C1C: 1, C1P: 2, C2P: 3, C2C: 4, L1C: 5, L2P: 6 });
    expect(valuesByType(epochs[0], "E11")).toEqual({ C1X: 1, L1X: 5, C5X: 7 });
  });

  test("RINEX 2 continues both its list of types and its list of satellites", async () => {
    const header = types2("    10    S1    S2    D1    D2    C5    L5    S5    C1    P2") + types2("          L2");
    const records = Array.from({ length: 13 }, (_, index) => `\n${row("", null, null, null, null, index + 1)}`);
    const list = " 13G01G02G03G04G05G06G07G08G09G10G11G12";
    const { epochs, problems } = await read([
      version("2.11"),
      header,
      END,
      at2(0, list),
      `${"".padEnd(32)}G31\n`,
      ...records,
    ]);
    expect(problems).toEqual([]);
    expect(valuesByType(epochs[0], "G31")).toEqual({ L2W: 13 });
  });

  test.each([
    ["3.02", ["C2I", "L2X"]],
    ["3.04", ["C2I", "L1X"]],
  ])("BeiDou B1I is band 2 in a file of version %s", async (number, types) => {
    const { epochs } = await read([version(number), types3("C    2 C1I L1X"), END, at3(0, 1), row("C11", 1, 2)]);
    expect(epochs[0].satellites[0].types).toEqual(types);
  });

  test("scale factors apply to the types that they name, or else to all", async () => {
    const scales = headerLine("G   10   1 L1C", "SYS / SCALE FACTOR") + headerLine("E  100", "SYS / SCALE FACTOR");
    const { epochs } = await read([
      GPS3,
      types3("E    1 C1C"),
      scales,
      END,
      at3(0, 2),
      row("G01", 50, 50),
      row("E01", 50),
    ]);
    expect([valuesByType(epochs[0], "G01"), valuesByType(epochs[0], "E01")]).toEqual([
      { C1C: 50, L1C: 5 },
      { C1C: 0.5 },
    ]);
  });

  test("zero is missing, and the anti-spoofing bit is no loss of lock", async () => {
    const { epochs } = await read([GPS3, END, at3(0, 1), row("G01", [0, "4"], [-0.25, "57"])]);
    expect(epochs[0].satellites[0]).toMatchObject({ values: [Number.NaN, -0.25], lossOfLock: [0, 1] });
  });

  test("a squaring receiver's L2 has half-cycle ambiguities, except where the flag says the opposite", async () => {
    const factors =
      headerLine("     1     2", "WAVELENGTH FACT L1/2") +
      headerLine("     1     1     1   G 3", "WAVELENGTH FACT L1/2");
    const body = [at2(0, "  3G01G02G03"), row("", 1, 2), row("", 1, [2, "2"]), row("", 1, 2)];
    const { epochs } = await read([version("2.10"), factors, types2("     2    L1    L2"), END, ...body]);
    expect(epochs[0].satellites.map(({ lossOfLock }) => lossOfLock.join())).toEqual(["0,2", "0,0", "0,0"]);
  });

  test("a list that disagrees with its count, or with the data, is reported and still used", async () => {
    const result = await read([version("3.04"), types3("G    3 C1C L1C"), END, at3(0, 1), row("G01", 1, 2, 3)]);
    expect(valuesByType(result.epochs[0], "G01")).toEqual({ C1C: 1, L1C: 2 });
    expect(reasons(result)).toEqual([
      expect.stringMatching(/counts 3 .* lists 2/),
      expect.stringMatching(/^5: G01 has more/),
    ]);
  });
});

describe("time", () => {
  test.each([
    ["M", "GPS", 0],
    ["M", "GAL", 0],
    ["M", "BDT", 14],
    ["M", "GLO", 18],
    ["R", "", 18],
  ])("system %s with time system '%s' is %d s behind GPS time", async (system, name, offsetS) => {
    const first = headerLine(`  2024     3    20    12     0    0.0000000     ${name}`, "TIME OF FIRST OBS");
    const { epochs } = await read([
      version("3.04", system),
      types3("R    1 C1C"),
      first,
      END,
      at3(0, 1),
      row("R01", 1),
    ]);
    expect(epochs[0].time).toBe(NOON + offsetS);
  });

  test("a tag off the second is kept as it is, beside a clock offset", async () => {
    const { epochs } = await read(
      [GPS3, END, at3(29.997, 1).replace("\n", "      -0.003000000000\n"), row("G01", 1, 2)],
      { everyS: 30 },
    );
    expect(epochs[0].time - NOON).toBeCloseTo(29.997, 6);
  });

  test("a repeated epoch and one with a wrong date are reported and skipped", async () => {
    const lines = [at3(0, 0), at3(10, 0), at3(10, 0), at3(20, 0).replace("2024", "2029"), at3(30, 0)];
    const result = await read([GPS3, END, ...lines]);
    expect(result.epochs.map(({ time }) => time - NOON)).toEqual([0, 10, 30]);
    expect(reasons(result)).toEqual([
      expect.stringMatching(/^6: .* repeats/),
      expect.stringMatching(/^7: .* out of order/),
    ]);
  });

  test("thinning carries losses of lock and power failures into the epoch that it keeps", async () => {
    const body = [
      at3(0, 1),
      row("G01", 1, 2),
      at3(10, 1, 1),
      row("G01", 1, [2, "1"]),
      at3(29.9, 0),
      at3(29.95, 0),
      at3(30, 1),
      row("G01", 3, 4),
    ];
    const { epochs } = await read([GPS3, END, ...body], { everyS: 10 * 3, wanted: (_, type) => type === "L1C" });
    expect(epochs[0]).toMatchObject({
      powerFailure: false,
      satellites: [{ types: ["L1C"], values: [2], lossOfLock: [0] }],
    });
    expect(epochs.at(-1)).toMatchObject({ time: NOON + 30, satellites: [{ values: [4], lossOfLock: [1] }] });
    expect(epochs[1].powerFailure).toBe(true);
  });
});

describe("events and headers", () => {
  const position = headerLine("  4027893.6570   307045.9450  4919475.1870", "APPROX POSITION XYZ");

  test("an undated event can change the types and the site, and shifts no later epoch", async () => {
    const event = [
      `>${"3  3".padStart(34)}\n`,
      headerLine("> 2024 03 20 12 00  5.0000000  0  1", "COMMENT"),
      headerLine("NEXT", "MARKER NAME"),
      types3("G    1 L2W"),
    ];
    const slips = [at3(30, 1, 6), row("G01", 99)];
    const { epochs, problems } = await read([
      GPS3,
      position,
      END,
      at3(0, 1),
      row("G01", 1, 2),
      ...event,
      at3(30, 1),
      row("G01", 3),
      ...slips,
    ]);
    expect(problems).toEqual([]);
    expect(epochs.map((epoch) => [epoch.time - NOON, valuesByType(epoch, "G01")])).toEqual([
      [0, { C1C: 1, L1C: 2 }],
      [30, { L2W: 3 }],
    ]);
    expect(epochs[0].station.positionM).toEqual({ x: 4027893.657, y: 307045.945, z: 4919475.187 });
    expect(epochs[1].station).toMatchObject({ markerName: "NEXT", positionM: null });
  });

  test("a damaged epoch line is not taken for an undated event", async () => {
    const result = await read([GPS3, END, at3(0, 1), row("G01", 1, 2), "> 2024 03 20 12 00 noise\n", row("G02", 3, 4)]);
    expect(result.epochs).toMatchObject([{ satellites: [{ id: "G01" }] }]);
    expect(reasons(result)).toEqual([expect.stringMatching(/^6: this is neither a sound epoch line/)]);
  });

  test("an event may restate the first line of the header", async () => {
    const { epochs, problems } = await read([GPS3, END, at3(0, 1, 4), version("3.04"), at3(0, 1), row("G01", 1, 2)]);
    expect([problems, valuesByType(epochs[0], "G01")]).toEqual([[], { C1C: 1, L1C: 2 }]);
  });

  test("GLONASS channels and the antenna's offset are read; a zero position is none", async () => {
    const records = [
      headerLine("  9 R01  1 R02 -4 R03  5 R04  6 R05  1 R06 -4 R07  5 R08  6", "GLONASS SLOT / FRQ #"),
      headerLine("    R10 -7", "GLONASS SLOT / FRQ #"),
      headerLine("        0.4689        0.0010       -0.0020", "ANTENNA: DELTA H/E/N"),
      headerLine("        0.0000        0.0000        0.0000", "APPROX POSITION XYZ"),
    ];
    const { epochs, problems } = await read([GPS3, ...records, END, at3(0, 0)]);
    expect(problems).toEqual([]);
    expect(epochs[0].station).toMatchObject({
      positionM: null,
      antennaOffsetM: { up: 0.4689, east: 0.001, north: -0.002 },
    });
    expect(epochs[0].station.glonassChannels.get("R10")).toBe(-7);
  });

  test("a phone's file is read despite misplaced labels, a wrong count and no END OF HEADER", async () => {
    const header =
      "3.03 OBSERVATION DATA M   RINEX VERSION / TYPE\nG 2 C1C L1C   SYS / # / OBS TYPES\nTéléphone   MARKER NAME\n";
    const result = await read([header, "> 2024 3 20 12 0 0.5 0 5\n", row("G 1", 1, 2), at3(1.5, 0)]);
    expect(result.epochs[0]).toMatchObject({
      time: NOON + 0.5,
      station: { markerName: "Téléphone" },
      satellites: [{ id: "G01" }],
    });
    expect(reasons(result)).toEqual([
      expect.stringMatching(/^4: END OF HEADER is missing/),
      "4: the epoch counts 5 satellites but has 1",
    ]);
  });

  test("files joined end to end are each read by their own header", async () => {
    const second = [version("3.04"), types3("G    2 L1C C1C"), END, at3(30, 1), row("G01", 4, 3)];
    const { epochs, problems } = await read([GPS3, END, at3(0, 1), row("G01", 1, 2), ...second]);
    expect(problems).toEqual([]);
    expect(epochs.map((epoch) => valuesByType(epoch, "G01"))).toEqual([
      { C1C: 1, L1C: 2 },
      { C1C: 3, L1C: 4 },
    ]);
  });

  test.each([
    [[version("3.04"), END], "sample:2: the header lists no observation types"],
    [[GPS3], "sample:2: the file ends inside a header"],
    [[version("5.00"), types3("G    1 C1C"), END], "RINEX 5 is not read"],
    [[""], "it is empty"],
    [["<html>Not found</html>"], "it is a web page"],
  ])("an unusable file is refused with its cause (%#)", async (parts, message) => {
    await expect(read(parts)).rejects.toThrow(message);
  });
});

describe("Hatanaka", () => {
  const header = (number) =>
    headerLine(`${number}                 COMPACT RINEX FORMAT`, "CRINEX VERS   / TYPE") +
    headerLine("", "CRINEX PROG / DATE");
  const full = (second, list) => at3(second, list.length / 3).replace("\n", `      ${list}\n`);
  const expand = async (parts) => `${(await unpackFile(fileOf(parts.join("")))).bytes}`.split(END)[1];

  test("clock offsets are differenced, and a satellite that returns starts afresh", async () => {
    const body = [
      [full(0, "G01G02"), "2&-5\n", "3&1000 3&2000   1\n", "3&7000 3&8000\n"],
      ["                   1              1        2&&&\n", "10\n", "500 -8500\n"],
      ["                   2              2         G01\n", "1\n", "1 1\n", "3&3000\n"],
    ].flat();
    const expected = [
      [
        at3(0, 2).replace("\n", "       -.000000000005\n"),
        "G01         1.000           2.0001\n",
        "G02         7.000           8.000\n",
      ],
      [at3(10, 1).replace("\n", "        .000000000005\n"), "G02         7.500           -.500\n"],
      [
        at3(20, 2).replace("\n", "        .000000000016\n"),
        "G02         8.001          -8.999\n",
        "G01         3.000\n",
      ],
    ].flat();
    expect(await expand([header("3.0"), GPS3, END, ...body])).toBe(expected.join(""));
  });

  test("a repeated epoch, whose epoch line is blank, still carries the arcs on", async () => {
    const body = [full(0, "G01"), "\n3&1000\n", "\n\n1000\n", "                   3\n\n0\n"];
    const result = await read([header("3.0"), GPS3, END, ...body]);
    expect(result.epochs.map((epoch) => valuesByType(epoch, "G01").C1C)).toEqual([1, 3]);
    expect(reasons(result)).toEqual([expect.stringContaining("repeats")]);
  });

  test("version 3.1 carries the further decimals of RINEX 4.02's seconds", async () => {
    const parts = [header("3.1"), version("4.02"), types3("G    1 C1C"), END, full(0, "G01"), "3&7 12345\n3&1000\n"];
    expect(await expand(parts)).toContain("        .000000000007 12345\nG01         1.000\n");
  });
});
