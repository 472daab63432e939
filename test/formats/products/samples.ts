// Small files of each kind, with invented values.
import { headerLine } from "../../../src/formats/rinex/header.ts";

const label = (content, name) => headerLine(content, name).trimEnd();
const file = (...lines) => `${lines.flat(2).join("\n")}\n`;
const exponent = (value) =>
  (value === null ? "" : value.toExponential(12).replace(/e([+-])(\d)$/, "e$10$2")).padStart(19);

/** A record's lines from its fields, where null is blank. */
export function recordLines(start, fields, indent = 4) {
  const lines = [start + fields.slice(0, 3).map(exponent).join("")];
  for (let at = 3; at < fields.length; at += 4) {
    lines.push(
      " ".repeat(indent) +
        fields
          .slice(at, at + 4)
          .map(exponent)
          .join(""),
    );
  }
  return lines;
}

/** A satellite on one orbit, described at a whole hour of Thursday 2021-01-07 (week 2139). */
export function keplerRecord(id, hour, changes = {}) {
  const rootAxis = changes.rootAxis ?? 5153.7;
  const anomaly = (0.3 + (Math.sqrt(3.986005e14) / rootAxis ** 3) * hour * 3600) % (2 * Math.PI);
  const { clock = 1e-4, eccentricity = 0.01, node = 1.2, inclination = 0.96, sources = 1, week = 2139 } = changes;
  const { accuracy = 2, health = 0, delay = -5e-9, secondDelay = 7, toe = 345_600 + hour * 3600 } = changes;
  // biome-ignore format: one line of the record a line
  const fields = [
    clock, 0, 0,
    7, 0, 0, changes.anomaly ?? anomaly,
    0, eccentricity, 0, rootAxis,
    toe, 0, node, 0,
    inclination, 0, 0.5, 0,
    0, sources, week, null,
    accuracy, health, delay, secondDelay,
    345_000,
  ];
  return recordLines(`${id} ${changes.date ?? `2021 01 07 ${String(hour).padStart(2, "0")} 00 00`}`, fields);
}

export const glonassRecord = (date, channel = -4) =>
  recordLines(`R07 ${date}`, [-3e-5, 0, 0, 25_510, 0, 0, 0, 0, -0.18, 0, channel, 0, 3.57, 0, 0]);

export const navigationFile = (version, header, ...records) =>
  file(
    label(`${version.padStart(9)}           N: GNSS NAV DATA    M: MIXED`, "RINEX VERSION / TYPE"),
    header.map(([content, name]) => label(content, name)),
    label("", "END OF HEADER"),
    records,
  );

export const NAVIGATION = navigationFile(
  "3.04",
  [
    ["GPSA   1.1176E-08  7.4506E-09 -5.9605E-08 -5.9605E-08", "IONOSPHERIC CORR"],
    ["GPSB   9.0112E+04  1.6384E+04 -1.9661E+05 -6.5536E+04", "IONOSPHERIC CORR"],
    ["GAL    5.0250E+01  1.2500E-01  3.9063E-03  0.0000E+00", "IONOSPHERIC CORR"],
    ["GPUT -2.7939677238E-09 3.552713679E-15 503808   91", "TIME SYSTEM CORR"],
  ],
  keplerRecord("G05", 2),
  keplerRecord("G05", 4),
  keplerRecord("E11", 2, { sources: 517, secondDelay: -6e-9 }),
  glonassRecord("2021 01 07 02 15 00"),
);

const fixed = (value, width, decimals) => value.toFixed(decimals).padStart(width);

export const sp3Position = (id, [x, y, z], clockUs = 12.5) =>
  `P${id}${[x, y, z, clockUs].map((value) => fixed(value, 14, 6)).join("")}`;
export const sp3Epoch = (hour, minute) => `*  2021  1  7 ${fixed(hour, 2, 0)} ${fixed(minute, 2, 0)}  0.00000000`;
export const sp3File = ({ epochs, timeSystem = "GPS" }, ...lines) =>
  file(
    `#dP2021  1  7  0  0  0.00000000 ${fixed(epochs, 7, 0)} ORBIT IGS14 FIT TEST`,
    "## 2139 345600.00000000   900.00000000 59221 0.0000000000000",
    "+    2   G05E11  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0",
    `%c M  cc ${timeSystem} ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc`,
    "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    lines,
    "EOF",
  );

export const SP3 = sp3File(
  { epochs: 2 },
  [sp3Epoch(0, 0), sp3Position("G05", [26_000.123456, 10, -20]), sp3Position("E11", [0, 29_000, 500.5], -301.25)],
  [sp3Epoch(0, 15), sp3Position("G05", [25_900, 900, 2500]), sp3Position("E11", [-700, 28_900, 3000], -301.75)],
);

export const DCB = file(
  "CODE'S MONTHLY GNSS P1-P2 DCB SOLUTION, YEAR 2020, MONTH 12      04-JAN-21 06:46",
  "-".repeat(80),
  "DIFFERENTIAL (P1-P2) CODE BIASES FOR SATELLITES AND RECEIVERS:",
  "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
  "***   ****************    *****.***   *****.***",
  "G05                           3.125       0.010",
  "R07                          -1.375       0.010",
  "G     TEST 10000M001         12.625       0.020",
);

export const BIAS_SINEX = file(
  "%=BIA 1.00 TST 2021:008:00000 TST 2021:007:00000 2021:008:00000 R 00000003",
  "+BIAS/SOLUTION",
  "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT __ESTIMATED_VALUE____ _STD_DEV___",
  " DSB  G050 G05           C1C  C2W  2021:007:00000 2021:008:00000 ns                  2.8750      0.0100",
  " OSB  E101 E11           C5Q       2021:007:00000 0000:000:00000 ns                -19.1250      0.0100",
  " OSB  E101 E11           L5Q       2021:007:00000 2021:008:00000 cyc                 0.1250      0.0100",
  " DSB  G    G   TEST00XYZ C1C  C2W  2021:007:00000 2021:008:00000 ns                 -7.6250      0.0100",
  "-BIAS/SOLUTION",
  "%=ENDBIA",
);

/** Two rows of 17 values, which count up from `first` along the northern row and then the southern. */
export const ionexMap = (kind, hour, first, ...afterEpoch) => [
  label("     1", `START OF ${kind} MAP`),
  label(`  2021     1     7${fixed(hour, 6, 0)}     0     0`, "EPOCH OF CURRENT MAP"),
  ...afterEpoch,
  ...[55, 50].flatMap((lat, row) => {
    const values = Array.from({ length: 17 }, (_, column) => fixed(first + 17 * row + column, 5, 0));
    return [
      label(`  ${fixed(lat, 6, 1)} -40.0  40.0   5.0 450.0`, "LAT/LON1/LON2/DLON/H"),
      values.slice(0, 16).join(""),
      values[16],
    ];
  }),
  label("     1", `END OF ${kind} MAP`),
];

export const ionexFile = (...maps) =>
  file(
    label("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE"),
    label("  2021     1     7    22     0     0", "EPOCH OF FIRST MAP"),
    label("     2", "# OF MAPS IN FILE"),
    label("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT"),
    label("    55.0  50.0  -5.0", "LAT1 / LAT2 / DLAT"),
    label("   -40.0  40.0   5.0", "LON1 / LON2 / DLON"),
    label("    -2", "EXPONENT"),
    label("    05     3.125     0.010", "PRN / BIAS / RMS"),
    label("", "END OF HEADER"),
    maps,
  );

export const IONEX = ionexFile(ionexMap("TEC", 22, 12_300), ionexMap("TEC", 24, 9990), ionexMap("RMS", 22, 150));

export const clockFile = (version, ...records) => {
  const wide = (content, name) => content.padEnd(version === "3.04" ? 65 : 60) + name;
  return file(
    wide(
      version === "3.04" ? "3.04                 C                    M" : `     ${version}           C`,
      "RINEX VERSION / TYPE",
    ),
    wide("   GPS", "TIME SYSTEM ID"),
    wide("", "END OF HEADER"),
    records,
  );
};

export const CLOCK = clockFile(
  "3.04",
  "AS G05       2021 01 07 00 59 30.000000  2   -0.125000000000E-03   0.100000000000E-10",
  "AS G05       2021 01 07 00 60  0.000000  4   -0.125000300000E-03   0.100000000000E-10",
  "   -0.100000000000E-10   0.100000000000E-13",
  "AR TEST00XYZ 2021 01 07 01 00  0.000000  1    0.375000000000E-07",
);

const frequency = (kind, name, offsetsMm) => [
  label(`   ${name}`, `START OF ${kind}`),
  label(offsetsMm.map((value) => fixed(value, 10, 2)).join(""), "NORTH / EAST / UP"),
  `   NOAZI${"    0.10".repeat(19)}`,
  label(`   ${name}`, `END OF ${kind}`),
];
const antenna = (name, ...lines) => [
  label("", "START OF ANTENNA"),
  label(name, "TYPE / SERIAL NO"),
  ...lines.flat(),
  label("", "END OF ANTENNA"),
];

export const ANTEX = file(
  label("     1.4            M", "ANTEX VERSION / SYST"),
  label("", "END OF HEADER"),
  antenna(
    "BLOCK IIA           G05                 G035      1993-054A",
    label("  1993     8    30     0     0    0.0000000", "VALID FROM"),
    label("  2009     6     8    23    59   59.9999999", "VALID UNTIL"),
    frequency("FREQUENCY", "G01", [279, 0, 2500]),
  ),
  antenna(
    "BLOCK IIR-M         G05                 G050      2009-043A",
    label("  2009     8    17     0     0    0.0000000", "VALID FROM"),
    frequency("FREQUENCY", "G01", [0, 0, 750]),
    frequency("FREQ RMS", "G01", [1, 1, 1]),
  ),
  antenna(
    "TESTANT1        NONE",
    frequency("FREQUENCY", "G01", [1, -2, 62.5]),
    frequency("FREQUENCY", "G02", [0, 0, 125]),
  ),
);
