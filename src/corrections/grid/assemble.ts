import { CodeBiases } from "../../gnss/code-biases.ts";
import type { KeplerEphemeris, OrbitSource } from "../../gnss/ephemeris.ts";
import type { Ecef } from "../../gnss/frames.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import { orbitsOf } from "../../gnss/orbits/orbits.ts";
import { inForceAt } from "../../gnss/product-sets.ts";
import type { Products } from "../../gnss/products.ts";
import { type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import { addSeconds, floorTime, type GpsTime, gpsTime } from "../../gnss/time.ts";
import type { RangeCorrections } from "../../ranges/corrections.ts";
import { MAX_CORRECTION_AGE_S } from "../../ranges/evaluate.ts";
import { issueOffsets } from "../../ranges/issue-offsets.ts";
import { type CoarseOrbit, isPlausible, turnWithEarth } from "./coarse-orbit.ts";
import { type CaBias, COVERED_BEFORE_ISSUE_S, type Grid, HISTORY_STEP_S } from "./grid.ts";
import { MapChoice } from "./map-choice.ts";
import { isStorable } from "./sections/orbit-codec.ts";

export interface GridParts
  extends Pick<Grid, "region" | "epoch" | "simulated" | "disturbed" | "voxels" | "stations" | "ranges" | "integrity"> {
  /** The epoch or later. Orbits and maps are chosen for this time, so they stay fresh when observations stop. */
  readonly now: GpsTime;
  readonly products: Products;
}

/** `assembleGrid` reads products up to this long after `now`. */
export const COVERED_AFTER_ISSUE_S = 9 * 3600;
const HALF_CHORD_S = 15;
const ON_AIR_S = 2 * 3600;
/** How long a grid may be in use, and how long receivers may take over a change of ephemeris. */
const CHANGE_S = 600;
const RANGES_USED_FOR_S = 3600;

/** Cached for each set of products, since every filter step assembles a grid. */
interface Prepared {
  readonly broadcast: BroadcastOrbits;
  readonly kepler: readonly KeplerEphemeris[];
  readonly orbits: OrbitSource;
  readonly biases: CodeBiases;
  readonly maps: MapChoice;
}

const preparedProducts = new WeakMap<Products, Prepared>();

function prepare(products: Products): Prepared {
  const prepared = preparedProducts.get(products) ?? {
    broadcast: new BroadcastOrbits(products.ephemerides),
    kepler: products.ephemerides.filter((each) => each.kind === "kepler").filter(isStorable),
    orbits: orbitsOf(products),
    biases: new CodeBiases(products),
    maps: new MapChoice(products.tecMaps),
  };
  preparedProducts.set(products, prepared);
  return prepared;
}

function rangingEphemeris({ broadcast }: Prepared, id: SatelliteId, time: GpsTime): KeplerEphemeris | null {
  const ephemeris = "GEC".includes(systemOf(id)) ? broadcast.ephemerisAt(id, time) : null;
  return ephemeris?.kind === "kepler" && isStorable(ephemeris) ? ephemeris : null;
}

/** A GPS ephemeris is on air for the two hours before its toe, so the one with the nearest toe is often not. */
function otherEphemerides({ kepler }: Prepared, held: KeplerEphemeris[], from: GpsTime, spanS = 0): KeplerEphemeris[] {
  const others: KeplerEphemeris[] = [];
  for (const each of kepler) {
    const isOnAir = each.toe >= from - CHANGE_S && each.toe <= from + spanS + ON_AIR_S + CHANGE_S;
    if (!isOnAir || systemOf(each.id) !== "G") continue;
    const isSame = ({ id, toe }: KeplerEphemeris): boolean => id === each.id && toe === each.toe;
    if (!held.some(isSame) && !others.some(isSame)) others.push(each);
  }
  return others;
}

/** The corrections, unless they have expired, with the issues on air from an hour before to an hour after. */
function rangeParts(
  prepared: Prepared,
  ranges: RangeCorrections | undefined,
  held: KeplerEphemeris[],
  issued: GpsTime,
): Pick<Grid, "ranges" | "rangeEphemerides" | "issueOffsets"> {
  if (!ranges || issued - ranges.epoch > MAX_CORRECTION_AGE_S) return {};
  return {
    ranges,
    rangeEphemerides: otherEphemerides(prepared, held, addSeconds(issued, -RANGES_USED_FOR_S), 2 * RANGES_USED_FOR_S),
    issueOffsets: issueOffsets(ranges, prepared.kepler, issued),
  };
}

/** Takes the velocity from a short chord, placed between five-minute marks so that no change of ephemeris falls in it. */
function coarseOrbit({ broadcast, orbits }: Prepared, id: SatelliteId, issued: GpsTime): CoarseOrbit | null {
  const time = addSeconds(issued, HISTORY_STEP_S / 2);
  const [before, state, after] = [-HALF_CHORD_S, 0, HALF_CHORD_S].map((s) => orbits.stateAt(id, addSeconds(time, s)));
  if (!before || !state || !after) return null;
  const from = turnWithEarth(before.positionM, HALF_CHORD_S);
  const to = turnWithEarth(after.positionM, -HALF_CHORD_S);
  const rate = (axis: keyof Ecef): number => (to[axis] - from[axis]) / (2 * HALF_CHORD_S);
  const ephemeris = broadcast.ephemerisNear(id, time, Number.MAX_VALUE);
  const orbit = {
    id,
    healthy: state.healthy,
    channel: ephemeris?.kind === "glonass" && Math.abs(ephemeris.channel) <= 7 ? ephemeris.channel : null,
    time,
    positionM: state.positionM,
    velocityMS: { x: rate("x"), y: rate("y"), z: rate("z") },
  };
  return isPlausible(orbit) ? orbit : null;
}

function caBiases({ biases }: Prepared, ephemerides: readonly KeplerEphemeris[], time: GpsTime): CaBias[] {
  return ephemerides.flatMap(({ id }) => {
    const bias = systemOf(id) === "G" ? biases.differenceNs(id, "C1C", "C1W", time) : null;
    return bias?.source === "product" && !bias.approximate ? [{ id, biasNs: bias.biasNs }] : [];
  });
}

/** Joins a voxel model with the orbits and fallback models that queries need. */
export function assembleGrid(parts: GridParts): Grid {
  const { region, epoch, simulated, disturbed, voxels, stations, ranges, integrity, now, products } = parts;
  const prepared = prepare(products);
  const issued = gpsTime(Math.max(epoch, floorTime(now, HISTORY_STEP_S)));
  const ephemerides: KeplerEphemeris[] = [];
  const beidouEphemerides: KeplerEphemeris[] = [];
  const coarseOrbits: CoarseOrbit[] = [];
  for (const id of prepared.orbits.satellites) {
    const ephemeris = rangingEphemeris(prepared, id, issued);
    const isBeidou = systemOf(id) === "C";
    const orbit = ephemeris && !isBeidou ? null : coarseOrbit(prepared, id, floorTime(issued, HISTORY_STEP_S));
    if (ephemeris) (isBeidou ? beidouEphemerides : ephemerides).push(ephemeris);
    if (orbit) coarseOrbits.push(orbit);
  }
  const others = otherEphemerides(prepared, ephemerides, issued);
  const mapsFrom = gpsTime(Math.max(epoch, issued - COVERED_BEFORE_ISSUE_S));
  return {
    ...{ region, epoch, simulated, disturbed, voxels, stations },
    ...(integrity && { integrity }),
    ...rangeParts(prepared, ranges, [...ephemerides, ...others], issued),
    issued,
    ephemerides,
    otherEphemerides: others.length > 0 ? others : undefined,
    ...(beidouEphemerides.length > 0 && { beidouEphemerides }),
    coarseOrbits,
    caBiases: caBiases(prepared, ephemerides, issued),
    klobuchar: inForceAt(products.klobuchar, issued),
    galileo: inForceAt(products.galileo, issued),
    globalMaps: prepared.maps.coarse(mapsFrom),
    fineMaps: prepared.maps.fine(mapsFrom, issued),
  };
}
