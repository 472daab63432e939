// Small files with made-up values, of the formats that Slantwise reads but does not write.
import { fixed, headerLine } from "../../src/formats/rinex/header.ts";

const lines = (...rows: string[]): string => rows.map((row) => (row.endsWith("\n") ? row : `${row}\n`)).join("");
const exponents = (...values: number[]): string =>
  values
    .map((value) =>
      value
        .toExponential(12)
        .replace(/e(.)(\d)$/, "e$10$2")
        .toUpperCase()
        .padStart(19),
    )
    .join("");
const END = headerLine("", "END OF HEADER");

const sp3Epoch = (step: number): string[] => [
  `*  2024  3 20 ${fixed(step, 2)}  0  0.00000000`,
  ...["G01", "E02"].map((id, index) => {
    const angle = step / 2 + index;
    return `P${id}${[26560 * Math.cos(angle), 15234 * Math.sin(angle), 21756 * Math.sin(angle), 12.5].map((value) => fixed(value, 14, 6)).join("")}`;
  }),
];

const antenna = (name: string, frequency: string): string[] => [
  headerLine("", "START OF ANTENNA"),
  headerLine(name, "TYPE / SERIAL NO"),
  headerLine("  2020     1     1     0     0    0.0000000", "VALID FROM"),
  headerLine(`   ${frequency}`, "START OF FREQUENCY"),
  headerLine("     10.00     -2.00    900.00", "NORTH / EAST / UP"),
  "   NOAZI    0.00    0.10    0.20",
  headerLine(`   ${frequency}`, "END OF FREQUENCY"),
  headerLine("", "END OF ANTENNA"),
];

export const MADE_UP_TEXTS: Readonly<Record<string, string>> = {
  "orbits.sp3": lines(
    "#cP2024  3 20  0  0  0.00000000      12 ORBIT IGS20 FIT  SIM",
    "## 2306 259200.00000000  3600.00000000 60389 0.0000000000000",
    "+    2   G01E02  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0",
    "%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ...Array.from({ length: 12 }, (_, step) => sp3Epoch(step)).flat(),
    "EOF",
  ),
  "biases.dcb": lines(
    "SIMULATED MONTHLY GNSS P1-P2 DCB SOLUTION, YEAR 2024, MONTH 03",
    "DIFFERENTIAL (P1-P2) CODE BIASES FOR SATELLITES AND RECEIVERS:",
    "PRN / STATION NAME        VALUE (NS)  RMS (NS)",
    "***   ****************    *****.***   *****.***",
    "G01                          -1.500       0.010",
    "R02                           2.250       0.010",
    "G     S001 00000M000          4.125       0.050",
  ),
  "biases.bia": lines(
    "%=BIA 1.00 SIM 2024:081:00000 SIM 2024:080:00000 2024:081:00000 R 00000003",
    "+BIAS/SOLUTION",
    " DSB  G001 G01           C1C  C2W  2024:080:00000 2024:081:00000 ns                 -1.5000      0.0100",
    " OSB  E002 E02           C5Q       2024:080:00000 2024:081:00000 ns                  2.2500      0.0100",
    " DSB  G    G   S001      C1C  C2W  2024:080:00000 2024:081:00000 ns                  4.1250      0.0500",
    "-BIAS/SOLUTION",
    "%=ENDBIA",
  ),
  "clocks.clk": lines(
    headerLine("     3.00           CLOCK DATA          G", "RINEX VERSION / TYPE"),
    headerLine("   GPS", "TIME SYSTEM ID"),
    headerLine("S001 00000M000            4000000000   300000000  4940000000", "SOLN STA NAME / NUM"),
    END,
    ...["00", "05", "10"].flatMap((minute) =>
      ["AS G01 ", "AR S001"].map(
        (clock) => `${clock} 2024 03 20 00 ${minute}  0.000000  2   ${exponents(-2.5e-5)} ${exponents(1e-11)}`,
      ),
    ),
  ),
  "antennas.atx": lines(
    headerLine("     1.4            M", "ANTEX VERSION / SYST"),
    END,
    ...antenna("BLOCK IIF           G01                 G001      2020-001A", "G01"),
    ...antenna("SIMULATED       NONE", "G02"),
  ),
  "glonass.24g": lines(
    headerLine("     2.11           G: GLONASS NAV DATA", "RINEX VERSION / TYPE"),
    END,
    ` 1 24  3 20 11 45  0.0${exponents(7e-5, 0, 41_400)}`,
    `   ${exponents(25_510, 0, 0, 0)}`,
    `   ${exponents(0, -0.177, 0, 1)}`,
    `   ${exponents(0, 3.577, 0, 0)}`,
  ),
  "messages.rnx": lines(
    headerLine("     4.00           NAVIGATION DATA     M", "RINEX VERSION / TYPE"),
    END,
    "> ION G01 LNAV",
    `    2024 03 20 12 00 00${exponents(1e-8, 2e-8, -6e-8)}`,
    `    ${exponents(-1e-7, 96_000, 130_000, -65_000)}`,
    `    ${exponents(-590_000, 0)}`,
    "> STO G01 LNAV",
    "    2024 03 20 12 00 00 GPUT",
    `    ${exponents(302_400, 1e-9, 2e-15, 0)}`,
  ),
  "tracks.cctf": lines(
    "GGTTS GPS DATA FORMAT VERSION = 01",
    "LAB = SIMULATED",
    "X = +4000000.00 m",
    "Y = +300000.00 m",
    "Z = +4940000.00 m",
    "INT DLY = 10.0 ns",
    "CKSUM = 00",
    "",
    "PRN CL  MJD  STTIME TRKL ELV AZTH   REFSV      SRSV     REFGPS    SRGPS  DSG IOE MDTR SMDT MDIO SMDI CK",
    "             hhmmss  s  .1dg .1dg    .1ns     .1ps/s     .1ns    .1ps/s .1ns     .1ns.1ps/s.1ns.1ps/s",
    "  1 FF 60389 001000  780 450 1200    +1000000    +10        +200     -5   15 010  110   +2   60   +1 00",
    "  2 FF 60389 002600  780 300 2400    -2000000    -20        +210     +5   20 020  160   -8   90   -3 00",
  ),
  "clock.csv": lines(
    "Simulated clock",
    "time;phase (ns)",
    ...Array.from({ length: 20 }, (_, minute) => `2024-03-20 12:${String(minute).padStart(2, "0")}:00;${minute},25`),
  ),
  "clock.txt": lines(...Array.from({ length: 20 }, (_, step) => String(Math.sin(step)))),
};
