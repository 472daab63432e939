// Which satellites a receiver used, from its GSA sentences. Each lists up to twelve, usually of one system.
import type { GnssSystem } from "../../../gnss/satellites.ts";
import { type SatelliteKey, satelliteKey, systemNamed, systemOfKey } from "./numbers.ts";
import { numberIn, type Sentence } from "./sentences.ts";

interface List {
  readonly system: GnssSystem | null;
  readonly numbers: readonly number[];
  /** It is full, or for one signal only, so the next list may be of the same system. */
  readonly goesOn: boolean;
  /** Counts the fixes that had any GSA. */
  readonly fix: number;
}

/** The list that named a satellite, and the system that led that list. */
interface Entry {
  readonly list: List;
  readonly leader: GnssSystem;
}

const USUAL_SLOTS = 12;
/** Some receivers send no GSA for a system that they stop using. */
const FIXES_KEPT = 3;
const MAX_LISTS = 64;
const ONCE_PER_FIX = ["GGA", "RMC", "GNS", "GLL"];

/**
 * `GNGSA` with no system id may number Galileo or BeiDou from 1, as GPS is. What is in view then tells which, or for a
 * second band's list, what the fix has `listed` already.
 */
function keysOf(
  { system, numbers }: List,
  listed: ReadonlyMap<SatelliteKey, Entry>,
  isInView: (key: SatelliteKey) => boolean,
): SatelliteKey[] {
  const as = (named: GnssSystem | null): SatelliteKey[] =>
    numbers.flatMap((number) => satelliteKey(named, number) ?? []);
  if (system) return as(system);
  const taken = new Set([...listed.values()].flatMap(({ list, leader }) => (list.goesOn ? [] : leader)));
  const readings = [as(null), as("E"), as("C")].filter((keys) => keys.length === numbers.length);
  return (
    readings.find((keys) => keys.every((key) => isInView(key) && !taken.has(systemOfKey(key)))) ??
    readings.find((keys) => keys.every((key) => listed.has(key))) ??
    as(null)
  );
}

export class UsedLists {
  private lists: List[] = [];
  private fix = 0;
  private clockS = Number.NaN;
  /** The position sentences at this time of day. One that repeats starts a new fix, though the time stands still. */
  private readonly sentences = new Set<string>();
  private isNewFix = true;

  /** Takes every sentence, with the time of day as of that sentence. */
  take({ talker, type, cells }: Sentence, clockS: number): void {
    const isUntimedBreak = Number.isNaN(clockS) && type !== "GSA";
    if (isUntimedBreak || !Object.is(clockS, this.clockS) || this.sentences.has(talker + type)) {
      [this.clockS, this.isNewFix] = [clockS, true];
      this.sentences.clear();
    }
    if (ONCE_PER_FIX.includes(type)) this.sentences.add(talker + type);
    if (type !== "GSA") return;
    if (this.isNewFix) this.fix++;
    this.isNewFix = false;
    // Two modes, the slots, three DOPs, and from NMEA 4.10 a system id. A few receivers have more than twelve slots.
    const firstDop = cells.findIndex((cell) => cell.includes("."));
    const end = firstDop >= 2 ? Math.max(firstDop, Math.min(cells.length - 3, 2 + USUAL_SLOTS)) : 2 + USUAL_SLOTS;
    const slots = cells.slice(2, end);
    const numbers = slots
      .filter((cell) => /^ *\d+$/.test(cell))
      .map(numberIn)
      .filter((number) => number > 0);
    const goesOn = numbers.length >= USUAL_SLOTS || Boolean(cells[end + 4]);
    const list = { system: systemNamed(talker, cells[end + 3]), numbers, goesOn, fix: this.fix };
    this.lists = [...this.lists.filter(({ fix }) => fix > this.fix - FIXES_KEPT).slice(1 - MAX_LISTS), list];
  }

  /** Those in each system's latest fix, whose lists add up. Null if there has been no GSA. */
  used(isInView: (key: SatelliteKey) => boolean): Set<SatelliteKey> | null {
    if (this.lists.length === 0) return null;
    const entries = new Map<SatelliteKey, Entry>();
    for (const list of this.lists) {
      const keys = keysOf(list, new Map([...entries].filter(([, entry]) => entry.list.fix === list.fix)), isInView);
      const systems = keys.length > 0 ? keys.map(systemOfKey) : [list.system];
      for (const [key, { list: earlier, leader }] of entries) {
        const isSameSystem = systems.some((system) => !system || system === leader || system === systemOfKey(key));
        if (isSameSystem && earlier.fix !== list.fix) entries.delete(key);
      }
      // SBAS and QZSS share GPS's list, and are dropped when the next comes without them.
      const leader = systems.includes("G") ? "G" : (systems[0] as GnssSystem);
      for (const key of keys) entries.set(key, { list, leader });
    }
    return new Set(entries.keys());
  }
}
