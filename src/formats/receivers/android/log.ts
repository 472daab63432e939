// Reads the text log of Android's GnssLogger app.
import type { ObservationEpoch } from "../../../gnss/observations.ts";
import { readLines } from "../../io/lines.ts";
import { type ProblemHandler, reporterFor, SkipCounts } from "../../io/source.ts";
import type { OpenedFile } from "../../open.ts";
import type { Selection } from "../../rinex/obs/collector.ts";
import { RawEpochs, type RawMeasurement } from "../raw-epochs.ts";
import { clockOf, measurementOf, type PhoneClock } from "./measurements.ts";
import { BadRow, type RawRow, RowReader } from "./rows.ts";

/** The phone's maker and model, in the header. */
const MODEL = /^[#" ]+Version:.*Manufacturer: *(?!null)(\S.*?) +Model: *([^,;"\t]*)/;
/** Far more than a phone has channels. */
const MAX_SIGNALS = 1024;
/** A fault that every row has is listed only so often. */
const MAX_ALIKE = 3;

const ROUNDED_BIAS =
  "FullBiasNanos always ends in 0000, as if rounded by a spreadsheet: the clock is then up to 10 µs off, though positions hold";

/** A whole millisecond is a phone's own rounding. */
const hasSpreadsheetDigits = (countNs: bigint): boolean => countNs % 10_000n === 0n && countNs % 1_000_000n !== 0n;

/** One pass over a log. Call `read` once; the counts are complete when that has finished. */
export class AndroidLog {
  rawRows = 0;
  /** Rows with no range: the phone had no lock on the signal, or no time from it. */
  unusableRows = 0;
  private readonly skipped = new SkipCounts();
  private readonly rows = new RowReader();
  /** Whether each FullBiasNanos so far has only the 15 digits that a spreadsheet keeps. Null before the first. */
  private isBiasRounded: boolean | null = null;
  private model = "Android";
  private epochs: RawEpochs | undefined;
  private open: { clock: PhoneClock; clockRestarted: boolean; measurements: RawMeasurement[] } | null = null;
  private start: PhoneClock | null = null;
  private ready: ObservationEpoch[] = [];
  private readonly damage = new Map<string, { line: number; reason: string; count: number }>();

  constructor(
    private readonly opened: OpenedFile,
    private readonly onProblem: ProblemHandler,
    private readonly selection: Selection = {},
  ) {}

  /** Why the log has no epochs, or null if it has some. */
  get whyEmpty(): string | null {
    if (this.rawRows > this.unusableRows) return null;
    const [first] = this.damage.values();
    if (first) return `no row can be read: ${first.reason}`;
    if (this.rawRows > 0) return "no row has code lock and the time of week: the phone had no fix";
    return "the log has no Raw rows: switch on Measurements in GnssLogger";
  }

  /** The epochs, in batches. */
  async *read(): AsyncGenerator<ObservationEpoch[]> {
    const report = reporterFor(this.opened.name, this.onProblem);
    let line = 0;
    for await (const lines of readLines(this.opened)) {
      for (const text of lines) {
        line++;
        try {
          this.takeLine(text);
        } catch (error) {
          if (!(error instanceof BadRow)) throw error;
          if (this.noteDamage(line, error.message) <= MAX_ALIKE) report(line, `${error.message}; the row is skipped`);
        }
      }
      if (this.ready.length > 0) yield this.ready.splice(0);
    }
    this.close();
    if (this.ready.length > 0) yield this.ready.splice(0);
    const repeated = [...this.damage.values()].filter(({ count }) => count > MAX_ALIKE);
    const counts = repeated.map(
      ({ line, count }) => `rows with a fault like that of line ${line}, and skipped: ${count}`,
    );
    if (this.isBiasRounded) counts.push(ROUNDED_BIAS);
    for (const reason of [...counts, ...(this.epochs?.faults() ?? [])]) {
      this.onProblem({ file: this.opened.name, line: null, reason });
    }
    this.skipped.report(this.opened.name, "Raw rows", this.onProblem);
  }

  /** How many such faults there have been. */
  private noteDamage(line: number, reason: string): number {
    const kind = reason.split(" ", 3).join(" ");
    const fault = this.damage.get(kind) ?? { line, reason, count: 0 };
    this.damage.set(kind, fault);
    return ++fault.count;
  }

  private takeLine(text: string): void {
    const row = this.rows.read(text);
    const phone = row || text.length > 300 ? null : MODEL.exec(text);
    if (phone) this.model = `${phone[1]} ${phone[2]}`.trim();
    if (row) this.takeRow(row);
  }

  private takeRow(row: RawRow): void {
    const clock = clockOf(row);
    if (clock && clock.ticksNs !== this.open?.clock.ticksNs) {
      this.close();
      const isSameRun = clock.discontinuities === this.start?.discontinuities && clock.ticksNs > this.start.ticksNs;
      this.open = { clock, clockRestarted: !isSameRun && this.start !== null, measurements: [] };
      if (!isSameRun) this.start = clock;
    }
    if (clock) this.isBiasRounded = this.isBiasRounded !== false && hasSpreadsheetDigits(clock.fullBiasNs);
    const { open, start } = this;
    const read = clock && open && start ? measurementOf(row, open.clock, start) : "from before the phone had GPS time";
    this.rawRows++;
    if (typeof read !== "string" && open && open.measurements.length < MAX_SIGNALS) open.measurements.push(read);
    else {
      this.unusableRows++;
      this.skipped.add(typeof read === "string" ? read : `past ${MAX_SIGNALS} in one epoch`);
    }
  }

  private close(): void {
    if (!this.open) return;
    this.epochs ??= new RawEpochs("phone", this.model, this.selection);
    const epoch = this.epochs.epochOf({ ...this.open, time: this.open.clock.time });
    if (epoch) this.ready.push(epoch);
  }
}
