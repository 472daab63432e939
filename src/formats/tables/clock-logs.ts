// The logs of time daemons and timestamping tools, which have no header to go by, or one that is not a table's.

/** How one program's log becomes the rows of a table. */
export interface ClockLog {
  readonly name: string;
  /** A reading is in seconds unless its title ends in another unit. */
  readonly titles: readonly string[];
  /** The titles of the column to read as phase, and as frequency. */
  readonly phase: string;
  readonly frequency?: string;
  /** Read as phase where that column is empty. */
  readonly otherPhase?: string;
  /** The title of the column that tells peers or channels apart. */
  readonly source?: string;
  /** The source is only what the one clock was following at the time. */
  readonly isOneClock?: boolean;
  /** The cells are the line's own words, so that they can be counted from 1, and any other line is damage. */
  readonly hasColumns?: boolean;
  /** Null for a line that holds no record. */
  cells(line: string): string[] | null;
  /** A record that is no reading. */
  skips?(cells: readonly string[]): boolean;
}

const REAL = String.raw`[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?`;
const NTP_TIME = String.raw`[4-9]\d{4} \d{1,5}(?:\.\d+)?`;
const CHRONY_TIME = String.raw`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?`;

/** The line's words between single blanks, even if a spreadsheet has saved it with its own marks. */
function plainWords(line: string): string {
  const hasDecimalCommas = /[; \t]/.test(line.trim()) && !/,\s|(^|[\s,;])-?\d+\.\d+([\s,;eE]|$)/.test(line);
  const text = hasDecimalCommas ? line.replace(/(?<=\d),(?=\d)/g, ".") : line;
  return text
    .replace(/[\s,;|"]+/g, " ")
    .replaceAll("−", "-")
    .trim();
}

function words(shape: string): Pick<ClockLog, "cells" | "hasColumns"> {
  const pattern = new RegExp(`^${shape}$`);
  const cells = (line: string): string[] | null => {
    const text = plainWords(line);
    return pattern.test(text) ? text.split(" ") : null;
  };
  return { cells, hasColumns: true };
}

function groups(pattern: RegExp): Pick<ClockLog, "cells"> {
  return {
    cells: (line) =>
      pattern
        .exec(plainWords(line))
        ?.slice(1)
        .map((cell) => cell ?? "") ?? null,
  };
}

function ppstestCells(line: string): string[] | null {
  const match = /source (\d+) - assert (\d+\.\d+) sequence: \d+ - clear (\d+\.\d+)/.exec(plainWords(line));
  // An edge that has not been captured has a time of zero.
  return match && [match[1], ...match.slice(2).map((time) => (Number(time) === 0 ? "" : time))];
}

function gpsdCells(line: string): string[] | null {
  const kind = /"class": ?"(PPS|TOFF)"/.exec(line)?.[1];
  if (!kind) return null;
  const [realS, realNs, clockS, clockNs] = ["real_sec", "real_nsec", "clock_sec", "clock_nsec"].map((name) =>
    Number(new RegExp(`"${name}": ?(-?\\d+)\\s*[,}]`).exec(line)?.[1]),
  );
  const offsetNs = (clockS - realS) * 1e9 + clockNs - realNs;
  const device = /"device": ?"([^"]*)"/.exec(line)?.[1] ?? "";
  return Number.isNaN(offsetNs) ? null : [String(realS + realNs / 1e9), `${kind} ${device}`.trim(), String(offsetNs)];
}

const CLOCK_LOGS: readonly ClockLog[] = [
  {
    name: "ntpd's loopstats",
    titles: ["MJD", "second", "offset", "frequency ppm", "jitter", "wander ppm", "poll"],
    phase: "offset",
    frequency: "frequency ppm",
    ...words(`${NTP_TIME}(?: ${REAL}){4} -?\\d\\d?`),
  },
  {
    name: "ntpd's peerstats",
    titles: ["MJD", "second", "peer", "status", "offset", "delay", "dispersion", "jitter"],
    phase: "offset",
    source: "peer",
    ...words(`${NTP_TIME} (?!${REAL} )\\S+ [\\da-fA-F]{1,4}(?: ${REAL}){3,4}`),
  },
  {
    name: "chrony's tracking.log",
    titles: [
      "Date",
      "Time",
      "IP Address",
      "St",
      "Freq ppm",
      "Skew ppm",
      "Offset",
      "L",
      "Co",
      "Offset sd",
      "Rem. corr.",
      "Root delay",
      "Root disp.",
      "Max. error",
    ],
    phase: "Offset",
    frequency: "Freq ppm",
    source: "IP Address",
    isOneClock: true,
    ...words(`${CHRONY_TIME} (?!${REAL}(?: ${REAL})*$)\\S+ \\d+(?: ${REAL}){3}(?: [N+?-](?: ${REAL})*)?`),
    skips: (cells) => cells[7] === "?" || cells[2] === "0.0.0.0",
  },
  {
    name: "chrony's refclocks.log",
    titles: ["Date", "Time", "Refid", "DP", "L", "P", "Raw offset", "Cooked offset", "Disp."],
    phase: "Cooked offset",
    source: "Refid",
    ...words(`${CHRONY_TIME} \\S+ (?:\\d+|-) [N+?-] [01-] (?:${REAL}|-) ${REAL} ${REAL}`),
    skips: (cells) => cells[3] === "-",
  },
  {
    name: "chrony's measurements.log",
    titles: [
      "Date",
      "Time",
      "IP Address",
      "L",
      "St",
      "123",
      "567",
      "ABCD",
      "LP",
      "RP",
      "Score",
      "Offset",
      "Peer del.",
      "Peer disp.",
      "Root del.",
      "Root disp.",
      "Refid",
    ],
    phase: "Offset",
    source: "IP Address",
    ...words(`${CHRONY_TIME} \\S+ [N+?-] \\d+ [01]{3} [01]{3} [01]{3,4}(?: ${REAL}){8}(?: \\S+)*`),
    // These tests find a packet invalid. Those under ABCD only find its delay long.
    skips: (cells) => cells[5] + cells[6] !== "111111",
  },
  {
    name: "chrony's statistics.log",
    titles: ["Date", "Time", "IP Address", "Std dev'n", "Est offset", "Offset sd", "Diff freq", "Est skew", "Stress"],
    phase: "Est offset",
    frequency: "Diff freq",
    source: "IP Address",
    ...words(`${CHRONY_TIME} (?!${REAL} )\\S+(?: ${REAL}){6}(?: \\d+){3}(?: ${REAL})?`),
  },
  {
    name: "a TICC's output",
    titles: ["reading", "channel"],
    phase: "reading",
    source: "channel",
    ...groups(/^(-?\d+\.\d+) (ch[A-Za-z\d]|TI ?\(\w->\w\))(?: \(.*\))?$/),
  },
  {
    name: "a counter's frequencies",
    titles: ["frequency"],
    phase: "frequency",
    ...groups(new RegExp(`^(?:[*$] ?)?F(?:[A-C]|REQ)?(?: ?[:=] ?|(?=[-+]))(${REAL}(?: ?[kMG]?Hz)?)$`)),
  },
  {
    name: "ppstest's output",
    titles: ["source", "assert", "clear"],
    phase: "assert",
    otherPhase: "clear",
    source: "source",
    cells: ppstestCells,
  },
  {
    name: "ppswatch's output",
    titles: ["seconds", "offset ns"],
    phase: "offset ns",
    ...groups(/timestamp: (\d+) sequence: \d+ offset: (-?\d+)/),
  },
  { name: "the kernel's PPS times", titles: ["assert"], phase: "assert", ...groups(/^(\d+\.\d{9})#\d+$/) },
  {
    name: "testptp's output",
    titles: ["channel", "event"],
    phase: "event",
    source: "channel",
    ...groups(/event index (\d+) at (\d+\.\d{9})/),
  },
  {
    name: "linuxptp's log",
    titles: ["seconds", "clock", "offset ns", "state", "frequency ppb"],
    phase: "offset ns",
    frequency: "frequency ppb",
    source: "clock",
    ...groups(/\[(\d+\.\d+)\]:? (?:\[\S+\] )?(\S+)(?: phc| sys| master)? offset (-?\d+) (s\d) freq ([-+]?\d+)/),
  },
  {
    name: "gpsd's JSON",
    titles: ["seconds", "device", "offset ns"],
    phase: "offset ns",
    source: "device",
    cells: gpsdCells,
  },
];

/** Lines of a log that are meant as records, and not as its titles. */
export const startsLikeRecord = (line: string): boolean => /^[\s"]*\d/.test(line);

/** The program that wrote these lines, if it is a known one. */
export function recogniseLog(lines: readonly string[]): ClockLog | undefined {
  const records = lines.filter(startsLikeRecord).length;
  // A program's other messages may outnumber its readings, but a log in columns has little else.
  return CLOCK_LOGS.find((log) => 2 * lines.filter((line) => log.cells(line)).length > (log.hasColumns ? records : 3));
}
