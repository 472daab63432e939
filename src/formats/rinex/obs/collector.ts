import type { ObservationEpoch, SatelliteObservations } from "../../../gnss/observations.ts";
import { type GnssSystem, type SatelliteId, systemOf } from "../../../gnss/satellites.ts";
import { formatUtc } from "../../../gnss/time.ts";
import type { Reporter } from "../../io/source.ts";
import { type EpochLine, POWER_FAILURE } from "./epoch-line.ts";
import type { ObservationHeader } from "./header.ts";

export interface Selection {
  /** Which types to read, by RINEX 3 code. A system with none is left out. Default: all. */
  readonly wanted?: (system: GnssSystem, type: string) => boolean;
  /** Keep only the epoch at each multiple of this many seconds. Losses of lock in between carry over to it. */
  readonly everyS?: number;
}

/** Which of a system's columns are read, and where they go. */
export interface Layout {
  readonly columnCount: number;
  readonly types: readonly string[];
  /** For each of `types`. */
  readonly columns: readonly number[];
  /** Written thousandths per unit, for each of `types`. */
  readonly divisors: readonly number[];
  /** To copy for a satellite's values, which keeps them in an array of plain doubles. */
  readonly blank: readonly number[];
  /** Shared by every satellite that has no flag set. */
  readonly unflagged: readonly number[];
}

const LOCK_LOST = 1;
const HALF_CYCLE = 2;
/** Receivers that do not steer their clock tag epochs up to this far from the whole second. */
const TAG_TOLERANCE_S = 0.5;

/** Builds epochs from the records that a body reader decodes: selects, scales, thins and checks their order. */
export class EpochCollector {
  private readonly selection: Selection;
  private readonly report: Reporter;
  private readonly layouts = new Map<GnssSystem, Layout>();
  private readonly typeArrays = new Map<string, readonly string[]>();
  /** Types that lost lock in epochs that were thinned out. */
  private readonly lostMeanwhile = new Map<SatelliteId, Set<string>>();
  private powerFailed = false;
  private lastTag = Number.NaN;
  private lastReleased = Number.NEGATIVE_INFINITY;
  /** Held until the next epoch shows that its date is in order. */
  private held: { epoch: ObservationEpoch; line: number } | null = null;
  private ready: ObservationEpoch[] = [];
  private header!: ObservationHeader;

  constructor(selection: Selection, report: Reporter) {
    this.selection = selection;
    this.report = report;
  }

  /** Call whenever the header is new or has changed. */
  useHeader(header: ObservationHeader): void {
    this.header = header;
    this.layouts.clear();
  }

  layout(id: SatelliteId): Layout {
    const system = systemOf(id);
    let layout = this.layouts.get(system);
    if (!layout) {
      layout = this.layOut(system);
      this.layouts.set(system, layout);
    }
    return layout;
  }

  /** Whether the epoch is kept. If not, only its losses of lock are wanted, through `noteLockLost`. */
  admit({ time, flag }: EpochLine): boolean {
    const { everyS } = this.selection;
    const toleranceS = Math.min(TAG_TOLERANCE_S, Math.abs(time - this.lastTag) / 2 || TAG_TOLERANCE_S);
    this.lastTag = time;
    this.powerFailed ||= flag === POWER_FAILURE;
    if (!everyS) return true;
    const offsetS = time - Math.round(time / everyS) * everyS;
    return offsetS >= -toleranceS && offsetS < toleranceS;
  }

  noteLockLost(id: SatelliteId, type: string): void {
    this.lostMeanwhile.set(id, (this.lostMeanwhile.get(id) ?? new Set<string>()).add(type));
  }

  /** `indicators` holds the written loss-of-lock digit of each type, or is null if all are blank or zero. */
  satellite(id: SatelliteId, layout: Layout, values: number[], indicators: number[] | null): SatelliteObservations {
    const { types } = layout;
    const lost = this.lostMeanwhile.size > 0 ? this.lostMeanwhile.get(id) : undefined;
    const { header } = this;
    const isSquared = header.version < 3 && (header.isSquared(id, 1) || header.isSquared(id, 2));
    if (!indicators && !lost && !isSquared) return { id, types, values, lossOfLock: layout.unflagged };
    const lossOfLock = types.map((type, slot) => {
      let bits = (indicators?.[slot] ?? 0) & (LOCK_LOST | HALF_CYCLE);
      if (!Number.isNaN(values[slot]) && lost?.delete(type)) bits |= LOCK_LOST;
      // In RINEX 2 the bit means the opposite of the header's wavelength factor.
      return isSquared && type[0] === "L" && header.isSquared(id, Number(type[1])) ? bits ^ HALF_CYCLE : bits;
    });
    if (lost?.size === 0) this.lostMeanwhile.delete(id);
    return { id, types, values, lossOfLock };
  }

  add({ time }: EpochLine, line: number, satellites: SatelliteObservations[]): void {
    const { held } = this;
    if (time === held?.epoch.time) {
      this.report(line, `the epoch ${formatUtc(time)} repeats; the first is used`);
      return;
    }
    if (held) {
      const isInOrder = held.epoch.time > this.lastReleased && held.epoch.time < time;
      if (isInOrder || time <= this.lastReleased) this.release();
      else this.report(held.line, `the epoch ${formatUtc(held.epoch.time)} is out of order, and is skipped`);
    }
    this.held = { epoch: { time, station: this.header.station, powerFailure: this.powerFailed, satellites }, line };
    this.powerFailed = false;
  }

  /** Emits the held epoch. Call it once more at the end of the file. */
  release(): void {
    if (!this.held) return;
    const { epoch, line } = this.held;
    if (epoch.time <= this.lastReleased) this.report(line, `time runs back to ${formatUtc(epoch.time)}`);
    this.lastReleased = epoch.time;
    this.ready.push(epoch);
    this.held = null;
  }

  take(): ObservationEpoch[] {
    return this.ready.splice(0);
  }

  private layOut(system: GnssSystem): Layout {
    const all = this.header.columns(system);
    const chosen = new Map<string, number>();
    all.forEach(({ type }, column) => {
      if (type && !chosen.has(type) && (this.selection.wanted?.(system, type) ?? true)) chosen.set(type, column);
    });
    const names = [...chosen.keys()];
    // Joined files and events restate the types; the array stays the same so that lookups by identity still hit.
    const previous = this.typeArrays.get(system);
    const types = previous?.join() === names.join() ? previous : names;
    this.typeArrays.set(system, types);
    const columns = [...chosen.values()];
    return {
      columnCount: all.length,
      types,
      columns,
      divisors: columns.map((column) => 1000 * all[column].scale),
      blank: columns.map(() => Number.NaN),
      unflagged: columns.map(() => 0),
    };
  }
}
