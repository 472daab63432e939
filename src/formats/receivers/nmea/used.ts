// Which satellites a receiver used, from its GSA sentences. Each lists up to twelve, usually of one system.
import type { GnssSystem } from "../../../gnss/satellites.ts";
import { type SatelliteKey, satelliteKey, systemNamed, systemOfKey } from "./numbers.ts";
import { numberIn, type Sentence } from "./sentences.ts";

interface List {
  readonly system: GnssSystem | null;
  readonly numbers: readonly number[];
  /** It is full, or for one signal only, so the next of its system adds to it. */
  readonly goesOn: boolean;
  /** Counts the unbroken runs of GSA sentences. */
  readonly run: number;
  /** Counts the fixes that had any. */
  readonly round: number;
}

/** The list that named a satellite, and the system that led that list. */
interface Entry {
  readonly list: List;
  readonly leader: GnssSystem;
}

const USUAL_SLOTS = 12;
/** Some receivers send no GSA for a system that they stop using. */
const ROUNDS_KEPT = 3;
const MAX_LISTS = 64;

/** `GNGSA` with no system id may number Galileo or BeiDou from 1, as GPS is. What is in view then tells which. */
function keysOf(
  { system, numbers }: List,
  taken: ReadonlySet<GnssSystem>,
  isInView: (key: SatelliteKey) => boolean,
): SatelliteKey[] {
  const as = (named: GnssSystem | null): SatelliteKey[] =>
    numbers.flatMap((number) => satelliteKey(named, number) ?? []);
  if (system) return as(system);
  const fits = (keys: SatelliteKey[]): boolean =>
    keys.length === numbers.length && keys.every((key) => isInView(key) && !taken.has(systemOfKey(key)));
  return [as(null), as("E"), as("C")].find(fits) ?? as(null);
}

export class UsedLists {
  private lists: List[] = [];
  private run = 0;
  private round = 0;
  private clockS = Number.NaN;

  /** Takes every sentence, with the time of day that was last given. */
  take({ talker, type, cells }: Sentence, clockS: number): void {
    if (type !== "GSA") {
      this.run++;
      return;
    }
    if (!Object.is(clockS, this.clockS)) this.round++;
    this.clockS = clockS;
    // Two modes, the slots, three DOPs, and from NMEA 4.10 a system id. A few receivers have more than twelve slots.
    const firstDop = cells.findIndex((cell) => cell.includes("."));
    const end = firstDop >= 2 ? Math.max(firstDop, Math.min(cells.length - 3, 2 + USUAL_SLOTS)) : 2 + USUAL_SLOTS;
    const slots = cells.slice(2, end);
    const numbers = slots
      .filter((cell) => /^ *\d+$/.test(cell))
      .map(numberIn)
      .filter((number) => number > 0);
    const goesOn = numbers.length >= USUAL_SLOTS || Boolean(cells[end + 4]);
    const list = { system: systemNamed(talker, cells[end + 3]), numbers, goesOn, run: this.run, round: this.round };
    this.lists = [...this.lists.filter(({ round }) => round > this.round - ROUNDS_KEPT).slice(1 - MAX_LISTS), list];
  }

  /** Those in the last list of each system. Null if there has been no GSA. */
  used(isInView: (key: SatelliteKey) => boolean): Set<SatelliteKey> | null {
    if (this.lists.length === 0) return null;
    const entries = new Map<SatelliteKey, Entry>();
    for (const list of this.lists) {
      const closed = [...entries.values()].filter((entry) => entry.list.run === list.run && !entry.list.goesOn);
      const keys = keysOf(list, new Set(closed.map(({ leader }) => leader)), isInView);
      const systems = keys.length > 0 ? keys.map(systemOfKey) : [list.system];
      for (const [key, { list: earlier, leader }] of entries) {
        const isSameSystem = systems.some((system) => !system || system === leader || system === systemOfKey(key));
        const isContinued = earlier.run === list.run && (earlier.goesOn || keys.length === 0);
        if (isSameSystem && !isContinued) entries.delete(key);
      }
      // SBAS and QZSS share GPS's list, and are dropped when the next comes without them.
      const leader = systems.includes("G") ? "G" : (systems[0] as GnssSystem);
      for (const key of keys) entries.set(key, { list, leader });
    }
    return new Set(entries.keys());
  }
}
