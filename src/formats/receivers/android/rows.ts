// The `Raw` rows of a GnssLogger file, whose columns are named after Android's GnssClock and GnssMeasurement.

/** In the order that every version of GnssLogger has kept. Later columns are found by name only. */
const USUAL_COLUMNS = [
  "Raw utcTimeMillis TimeNanos LeapSecond TimeUncertaintyNanos FullBiasNanos BiasNanos BiasUncertaintyNanos",
  "DriftNanosPerSecond DriftUncertaintyNanosPerSecond HardwareClockDiscontinuityCount Svid TimeOffsetNanos State",
  "ReceivedSvTimeNanos ReceivedSvTimeUncertaintyNanos Cn0DbHz PseudorangeRateMetersPerSecond",
  "PseudorangeRateUncertaintyMetersPerSecond AccumulatedDeltaRangeState AccumulatedDeltaRangeMeters",
  "AccumulatedDeltaRangeUncertaintyMeters CarrierFrequencyHz CarrierCycles CarrierPhase CarrierPhaseUncertainty",
  "MultipathIndicator SnrInDb ConstellationType",
].flatMap((line) => line.split(" "));
const NEEDED = ["TimeNanos", "FullBiasNanos", "Svid", "State", "ReceivedSvTimeNanos", "ConstellationType"];

const TITLES = /[,;\t][ "]*ReceivedSvTimeNanos[ "]*([,;\t]|$)/i;
const RAW_ROW = /^[ "]*Raw[ "]*([,;\t])/i;
/** A line that has the 19 digits of FullBiasNanos, and no plain word for its kind. */
const GARBLED_KIND = /^(?![ "]*\w+[ "]*[,;\t]).*[,;\t"]-\d{19}\b/;
const HEADLESS_ROW = /^Raw,\d+,\d+,[^,]*,[^,]*,-?\d{19},/m;
const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const WHOLE = /^([-+]?\d{1,20})(?:\.(\d{0,20}))?(?:e\+?0*(\d\d?))?$/i;

/** Whether the start of a file is that of a GnssLogger log, or of a table of its `Raw` rows. */
export const looksLikeAndroid = (head: string): boolean => TITLES.test(head) || HEADLESS_ROW.test(head);

/** A row or a header that cannot be read, with the reason. */
export class BadRow extends Error {}

/** A delimiter between quotes belongs to its cell. */
function cellsOf(line: string, delimiter: string): string[] {
  const marked = line.split('"').map((part, at) => (at % 2 === 0 ? part.replaceAll(delimiter, "\n") : part));
  return marked
    .join("")
    .split("\n")
    .map((cell) => cell.trim());
}

export class RawRow {
  constructor(
    private readonly cells: readonly string[],
    private readonly columns: ReadonlyMap<string, number>,
  ) {}

  /** Empty where the cell or its column is. */
  text(name: string): string {
    const cell = this.cells[this.columns.get(name.toLowerCase()) ?? -1] ?? "";
    // A comma inside a cell is a decimal one.
    return /^(null|nan)$/i.test(cell) ? "" : cell.replace(",", ".");
  }

  /** NaN where empty. */
  number(name: string): number {
    const text = this.text(name);
    if (text === "") return Number.NaN;
    if (DECIMAL.test(text) && Number.isFinite(Number(text))) return Number(text);
    throw new BadRow(`${name} is not a number`);
  }

  /** Null where empty. A double would round these counts by 256 ns, which is 77 m. */
  nanoseconds(name: string): bigint | null {
    const text = this.text(name);
    if (text === "") return null;
    const match = WHOLE.exec(text);
    if (!match) throw new BadRow(`${name} is not a whole number`);
    const [, whole, fraction = "", exponent = "0"] = match;
    if (Number(exponent) <= fraction.length) return BigInt(whole + fraction.slice(0, Number(exponent)));
    throw new BadRow(`${name} is rounded to ${text}, as a spreadsheet does: use the log as the phone wrote it`);
  }
}

const indexed = (names: readonly string[]): Map<string, number> =>
  new Map(names.map((name, index) => [name.toLowerCase(), index]));

/** Tells a log's lines apart, and follows its header. */
export class RowReader {
  private columns = indexed(USUAL_COLUMNS);
  private leastCells = USUAL_COLUMNS.length;
  /** Set for a table that has only such rows, and so no column for their kind. */
  private bareDelimiter: string | null = null;

  /** Null for any line but a `Raw` row. Throws BadRow for a damaged one, or for a header that lacks a column. */
  read(line: string): RawRow | null {
    const marked = RAW_ROW.exec(line)?.[1];
    const delimiter = marked ?? (/^[ "]*-?\d/.test(line) ? this.bareDelimiter : null);
    if (!delimiter || /^[^\d]*TimeNanos/i.test(line)) {
      const titles = TITLES.exec(line);
      if (titles) this.useTitles(line, titles[0][0]);
      else if (GARBLED_KIND.test(line) && !line.startsWith("#")) throw new BadRow("the row does not start with Raw");
      return null;
    }
    const cells = cellsOf(line, delimiter);
    if (cells.length < this.leastCells)
      throw new BadRow(`the row has ${cells.length} of its ${this.leastCells} columns`);
    return new RawRow(cells, this.columns);
  }

  private useTitles(line: string, delimiter: string): void {
    const names = cellsOf(line.replace("#", ""), delimiter);
    this.columns = indexed(names);
    this.bareDelimiter = /^(raw|messagetype)$/i.test(names[0]) ? null : delimiter;
    const places = NEEDED.map((name) => this.columns.get(name.toLowerCase()) ?? -1);
    this.leastCells = Math.max(...places) + 1;
    if (places.includes(-1)) throw new BadRow(`the header has no column ${NEEDED[places.indexOf(-1)]}`);
  }
}
