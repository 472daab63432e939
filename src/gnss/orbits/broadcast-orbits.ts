import type { Ephemeris, KeplerEphemeris, OrbitSource, SatelliteState } from "../ephemeris.ts";
import { type SatelliteId, systemOf } from "../satellites.ts";
import { countUpTo, seriesByKey } from "../series.ts";
import type { GpsTime } from "../time.ts";
import { keplerState } from "./kepler.ts";
import { integrateOrbit } from "./orbit-integration.ts";

/** How long before and after its toe an ephemeris is good for ranging. Galileo's fit only begins at toe. */
const VALIDITY_S: Readonly<Record<string, readonly [before: number, after: number]>> = {
  G: [7200, 7200],
  E: [1800, 14_400],
  C: [3600, 7200],
  R: [1800, 1800],
  J: [3600, 7200],
};
/** Lets the last epoch of a span through, whose signal left a little before it. */
const MARGIN_S = 1;
const ISSUE_REACH_S = 4 * 3600;

const toeOf = (ephemeris: Ephemeris): number => ephemeris.toe;
const isFnav = (ephemeris: Ephemeris): boolean => ephemeris.kind === "kepler" && ephemeris.message === "FNAV";

/**
 * Evaluates an ephemeris, however far `time` is from its toe. Galileo's clock is always for E1 with E5a, whichever
 * message it came from. BeiDou's is for B3I, as broadcast.
 */
export function ephemerisState(ephemeris: Ephemeris, time: GpsTime): SatelliteState {
  if (ephemeris.kind === "kepler") return keplerState(ephemeris, time);
  const sinceS = time - ephemeris.toe;
  return {
    positionM: integrateOrbit(ephemeris, sinceS),
    clockS: ephemeris.clockBiasS + ephemeris.clockDriftSPerS * sinceS,
    healthy: ephemeris.healthy,
  };
}

/** Of the ephemerides just before and after `time`, the one that has used less of its allowance, if within it. */
function choose(series: readonly Ephemeris[] = [], time: GpsTime, beforeS: number, afterS: number): Ephemeris | null {
  const next = countUpTo(series, time, toeOf);
  const earlyUse = next > 0 ? (time - series[next - 1].toe) / (afterS + MARGIN_S) : Number.POSITIVE_INFINITY;
  const lateUse = next < series.length ? (series[next].toe - time) / (beforeS + MARGIN_S) : Number.POSITIVE_INFINITY;
  if (Math.min(earlyUse, lateUse) > 1) return null;
  return series[lateUse <= earlyUse ? next : next - 1];
}

/** Orbits and clocks from broadcast ephemerides, each used only while it is good for ranging. */
export class BroadcastOrbits implements OrbitSource {
  readonly satellites: readonly SatelliteId[];
  private readonly primary: Map<SatelliteId, Ephemeris[]>;
  /** Galileo F/NAV serves only where I/NAV, which E1 carries, does not. */
  private readonly fnav: Map<SatelliteId, Ephemeris[]>;

  constructor(ephemerides: readonly Ephemeris[]) {
    const known = ephemerides.filter(({ id }) => systemOf(id) in VALIDITY_S);
    const bySatellite = (list: Ephemeris[]): Map<SatelliteId, Ephemeris[]> => seriesByKey(list, ({ id }) => id, toeOf);
    this.primary = bySatellite(known.filter((ephemeris) => !isFnav(ephemeris)));
    this.fnav = bySatellite(known.filter(isFnav));
    this.satellites = [...new Set(known.map(({ id }) => id))].sort();
  }

  /** The ephemeris that is valid at `time`, healthy or not. */
  ephemerisAt(id: SatelliteId, time: GpsTime): Ephemeris | null {
    const validityS = VALIDITY_S[systemOf(id)];
    if (!validityS) return null;
    const [beforeS, afterS] = validityS;
    return choose(this.primary.get(id), time, beforeS, afterS) ?? choose(this.fnav.get(id), time, beforeS, afterS);
  }

  /** The valid ephemeris, or else the nearest within `reachS`, which still gives directions and group delays. */
  ephemerisNear(id: SatelliteId, time: GpsTime, reachS: number): Ephemeris | null {
    return (
      this.ephemerisAt(id, time) ??
      choose(this.primary.get(id), time, reachS, reachS) ??
      choose(this.fnav.get(id), time, reachS, reachS)
    );
  }

  /**
   * The ephemeris with this issue of data whose toe is nearest to `time`; for Galileo, I/NAV's. Issues recur, so
   * only those within `ISSUE_REACH_S` count. `bits` compares the low bits alone, as IGS SSR sends Galileo's.
   */
  ephemerisByIssue(id: SatelliteId, issue: number, time: GpsTime, bits = 16): KeplerEphemeris | null {
    let nearest: KeplerEphemeris | null = null;
    for (const each of this.primary.get(id) ?? []) {
      if (each.kind !== "kepler" || (each.issue - issue) % 2 ** bits !== 0) continue;
      if (Math.abs(each.toe - time) <= (nearest ? Math.abs(nearest.toe - time) : ISSUE_REACH_S)) nearest = each;
    }
    return nearest;
  }

  stateAt(id: SatelliteId, time: GpsTime): SatelliteState | null {
    const ephemeris = this.ephemerisAt(id, time);
    return ephemeris && ephemerisState(ephemeris, time);
  }
}
