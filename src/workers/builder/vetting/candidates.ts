// The orbits that could serve for each satellite at one epoch, from every source.
import type { Ephemeris, SatelliteState } from "../../../gnss/ephemeris.ts";
import { BroadcastOrbits, ephemerisState } from "../../../gnss/orbits/broadcast-orbits.ts";
import { ephemerisKey, seriesOf } from "../../../gnss/orbits/ephemeris-checks.ts";
import { ORBIT_REACH_S } from "../../../gnss/orbits/orbits.ts";
import { PreciseOrbits } from "../../../gnss/orbits/precise-orbits.ts";
import type { Products } from "../../../gnss/products.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import { countUpTo, seriesByKey } from "../../../gnss/series.ts";
import { groupBy } from "../../../gnss/statistics.ts";
import type { GpsTime } from "../../../gnss/time.ts";

/** How far a source is trusted. `confirmed` is a file, or at least two stations that are not quarantined. */
export const TRUST = { quarantined: 0, oneStation: 1, confirmed: 2 } as const;

export interface Candidate {
  /** The same in every step. */
  readonly key: string;
  readonly id: SatelliteId;
  /** Only a `broadcast` one is good for ranging. An `extrapolated` one is outside its validity. */
  readonly kind: "broadcast" | "precise" | "extrapolated";
  readonly ephemeris: Ephemeris | null;
  readonly trust: number;
  stateAt(time: GpsTime): Pick<SatelliteState, "positionM" | "clockS"> | null;
}

export function trustOf({ senders }: Ephemeris, quarantined: ReadonlySet<string>): number {
  return senders ? Math.min(TRUST.confirmed, senders.filter((name) => !quarantined.has(name)).length) : TRUST.confirmed;
}

/** On each side of the epoch: the one in force, and the one that replaces it if it is rejected. */
const TOES_EACH_SIDE = 2;

const toeOf = ([{ toe }]: readonly Ephemeris[]): number => toe;
const isValidAt = (ephemeris: Ephemeris, time: GpsTime): boolean =>
  new BroadcastOrbits([ephemeris]).ephemerisAt(ephemeris.id, time) !== null;

/** A set of products, indexed once for all the steps that use it. */
export class OrbitIndex {
  /** For each satellite and kind of message, in order of toe: the versions of each ephemeris. */
  readonly series: readonly Ephemeris[][][];
  private readonly precise: PreciseOrbits;

  constructor(readonly products: Products) {
    const all = seriesByKey(products.ephemerides, seriesOf, ({ toe }) => toe);
    this.series = Array.from(all.values(), (series) => [...groupBy(series, ({ toe }) => toe).values()]);
    this.precise = new PreciseOrbits(products.orbitSamples);
  }

  /** By satellite. */
  candidatesAt(epoch: GpsTime, quarantined: ReadonlySet<string>): Map<SatelliteId, Candidate[]> {
    const near = this.series.flatMap((series) => {
      const next = countUpTo(series, epoch, toeOf);
      return series.slice(Math.max(0, next - TOES_EACH_SIDE), next + TOES_EACH_SIDE).flat();
    });
    const byId = groupBy(near, ({ id }) => id);
    const ids = new Set([...byId.keys(), ...this.precise.satellites]);
    return new Map([...ids].sort().map((id) => [id, this.candidatesOf(id, byId.get(id) ?? [], epoch, quarantined)]));
  }

  private candidatesOf(
    id: SatelliteId,
    near: readonly Ephemeris[],
    epoch: GpsTime,
    quarantined: ReadonlySet<string>,
  ): Candidate[] {
    const of = (ephemeris: Ephemeris, kind: Candidate["kind"]): Candidate => ({
      key: ephemerisKey(ephemeris),
      id,
      kind,
      ephemeris,
      trust: trustOf(ephemeris, quarantined),
      stateAt: (time) => ephemerisState(ephemeris, time),
    });
    const candidates = near.filter((each) => isValidAt(each, epoch)).map((each) => of(each, "broadcast"));
    const sampled = { key: `${id} precise`, id, ephemeris: null, trust: TRUST.confirmed };
    if (this.precise.stateAt(id, epoch)) {
      return [...candidates, { ...sampled, kind: "precise", stateAt: (time) => this.precise.stateAt(id, time) }];
    }
    if (candidates.some(({ trust }) => trust > TRUST.quarantined)) return candidates;
    // As `orbitsOf` falls back.
    const stale = near.filter((each) => Math.abs(each.toe - epoch) <= ORBIT_REACH_S && !isValidAt(each, epoch));
    if (stale.length > 0) return [...candidates, ...stale.map((each) => of(each, "extrapolated"))];
    const stateAt: Candidate["stateAt"] = (time) => {
      const positionM = this.precise.coastTo(id, time, ORBIT_REACH_S);
      return positionM && { positionM, clockS: null };
    };
    return this.precise.satellites.includes(id)
      ? [...candidates, { ...sampled, kind: "extrapolated", stateAt }]
      : candidates;
  }
}
