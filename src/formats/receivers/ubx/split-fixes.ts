// A fix from separate messages of position, time and status, which share their time of week.
import { type GpsTime, WEEK_S } from "../../../gnss/time.ts";
import { nearestInstant } from "../../rtcm/time-tags.ts";
import { isOnEarth, type Position } from "../fix.ts";
import { ubxDate } from "./dates.ts";
import { ecefAt, geodeticAt, isFix, type Location, positionAt } from "./fixes.ts";
import { UBX, type UbxMessage } from "./frames.ts";

interface PositionLayout {
  readonly read: (payload: DataView, at: number) => Location;
  /** The position follows the time of week. */
  readonly timeAt: number;
  readonly accuracyAt: number;
  readonly accuracyUnitM: number;
}

const POSITIONS: Readonly<Record<number, PositionLayout>> = {
  [UBX.navPosEcef]: { read: ecefAt, timeAt: 0, accuracyAt: 16, accuracyUnitM: 0.01 },
  [UBX.navPosLlh]: { read: geodeticAt, timeAt: 0, accuracyAt: 20, accuracyUnitM: 0.001 },
  [UBX.navHpPosEcef]: { read: ecefAt, timeAt: 4, accuracyAt: 24, accuracyUnitM: 0.0001 },
  [UBX.navHpPosLlh]: { read: geodeticAt, timeAt: 4, accuracyAt: 28, accuracyUnitM: 0.0001 },
};
const OTHER_PARTS: readonly number[] = [UBX.navStatus, UBX.navTimeGps, UBX.navTimeUtc, UBX.navSat, UBX.navSvInfo];
/** With no fix a receiver still sends a position, and states an accuracy of kilometres. */
const WORST_ACCURACY_M = 1000;

/** For receivers that send neither NAV-PVT nor NAV-SOL. The parts may come in any order. */
export class SplitFixes {
  private hasWholeFixes = false;
  private date: GpsTime | null = null;
  /** From the last NAV-STATUS, which may be sent less often than the position. */
  private hasFix: boolean | null = null;
  private timeOfWeekMs = Number.NaN;
  private held: { location: Location; accuracyM: number } | null = null;

  /** The fix that this message shows to be whole, by starting the next. */
  take(message: UbxMessage): Position | null {
    const { type, payload } = message;
    this.hasWholeFixes ||= type === UBX.navPvt || type === UBX.navSol;
    const layout = POSITIONS[type];
    const isPart = layout ? payload.byteLength >= layout.accuracyAt + 4 : OTHER_PARTS.includes(type);
    if (!isPart || payload.byteLength < 8) return null;
    const timeOfWeekMs = payload.getUint32(layout?.timeAt ?? 0, true);
    const ended = timeOfWeekMs === this.timeOfWeekMs ? null : this.flush();
    this.timeOfWeekMs = timeOfWeekMs;
    this.date = ubxDate(message) ?? this.date;
    if (type === UBX.navStatus) this.hasFix = isFix(payload.getUint8(4)) && (payload.getUint8(5) & 1) === 1;
    if (layout) {
      const accuracyM = payload.getUint32(layout.accuracyAt, true) * layout.accuracyUnitM;
      this.held = { location: layout.read(payload, layout.timeAt + 4), accuracyM };
    }
    return ended;
  }

  /** The fix whose parts have come so far. */
  flush(): Position | null {
    const { held, date } = this;
    this.held = null;
    if (!held || date === null || this.hasWholeFixes || !isOnEarth(held.location.place)) return null;
    if (!(this.hasFix ?? held.accuracyM < WORST_ACCURACY_M)) return null;
    this.date = nearestInstant(this.timeOfWeekMs / 1000, WEEK_S, date);
    return positionAt(this.date, held.location);
  }
}
