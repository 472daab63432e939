import { DEG_PER_RAD, metersPerTecu, NS_PER_METER, RAD_PER_DEG } from "../gnss/constants.ts";
import type { Direction } from "../gnss/frames.ts";
import { InterpolatedOrbits, LineOfSight } from "../gnss/orbits/interpolated-orbits.ts";
import { addSeconds, DAY_S, formatUtc, type GpsTime } from "../gnss/time.ts";
import { Klobuchar, TYPICAL_KLOBUCHAR } from "../ionosphere/klobuchar.ts";
import {
  type Corrections,
  type GridSummary,
  rounded,
  type SatelliteCorrection,
  type SatelliteStatus,
  type Source,
} from "./answer.ts";
import { combine, type Delay } from "./combination.ts";
import type { Grid } from "./grid/grid.ts";
import { GridIonosphere } from "./grid/grid-ionosphere.ts";
import { GridOrbits } from "./grid/grid-orbits.ts";
import { Mixture, type Share } from "./mixture.ts";
import type { CorrectionsQuery, QueriedSatellite } from "./query.ts";
import { DEFAULT_SIGNAL, frequencyOf } from "./signals.ts";
import { asAsked, fallbackWarning, NO_BROADCAST, NO_ORBITS, NO_SOLUTION } from "./warnings.ts";

/** The delay's rate is its change over this long. */
const RATE_STEP_S = 1;
/** A given direction within 3° of the orbit's is taken to be that satellite's, and to move as it does. */
const SAME_SATELLITE_COS = Math.cos(3 * RAD_PER_DEG);
/** GPS renews its coefficients at most daily. */
const BROADCAST_KNOWN_S = DAY_S;

function isSameSatellite(a: Direction, b: Direction): boolean {
  const level = Math.cos(a.elevationRad) * Math.cos(b.elevationRad) * Math.cos(a.azimuthRad - b.azimuthRad);
  return level + Math.sin(a.elevationRad) * Math.sin(b.elevationRad) > SAME_SATELLITE_COS;
}

const sight = new LineOfSight();

function directionAfter(seconds: number): Direction {
  const [east, north] = [sight.east + seconds * sight.eastRate, sight.north + seconds * sight.northRate];
  const elevationRad = Math.atan2(sight.up + seconds * sight.upRate, Math.sqrt(east * east + north * north));
  return { azimuthRad: Math.atan2(east, north), elevationRad };
}

/** Where the ray will point a moment later. Null if it is not known to follow that satellite. */
function directionSoon(now: Direction, given: Direction | null): Direction | null {
  if (given && !isSameSatellite(given, now)) return null;
  const soon = directionAfter(RATE_STEP_S);
  if (!given) return soon;
  return {
    azimuthRad: given.azimuthRad + soon.azimuthRad - now.azimuthRad,
    elevationRad: given.elevationRad + soon.elevationRad - now.elevationRad,
  };
}

let last = { time: Number.NaN, text: "" };

/** Formatting a date costs as much as a ray, and most queries in a row are for the same second. */
function timeText(time: GpsTime): string {
  if (last.time !== time) last = { time, text: formatUtc(time) };
  return last.text;
}

/** A satellite that is listed twice counts once. */
function addOnce(used: Delay[], delay: Delay): void {
  for (const other of used) if (other.delayM === delay.delayM && other.azimuthRad === delay.azimuthRad) return;
  used.push(delay);
}

const azimuthDeg = ({ azimuthRad }: Direction): number => rounded((azimuthRad * DEG_PER_RAD + 360) % 360, 1e3);

function unanswered(id: string | null, frequencyMhz: number, direction: Direction | null): SatelliteCorrection {
  return {
    id,
    status: direction ? "below-horizon" : "unknown",
    frequencyMhz,
    azimuth: direction && azimuthDeg(direction),
    elevation: direction && rounded(direction.elevationRad * DEG_PER_RAD, 1e3),
    tecu: null,
    delayMeters: null,
    delayNs: null,
    rateMetersPerSecond: null,
    sigmaMeters: null,
    source: null,
  };
}

/** Answers queries from one grid, from none, or from a blend. The edge and the client library both answer with it. */
export class Evaluator {
  /** In a blend, that of the leading region, which also gives the orbits. */
  readonly grid: Grid | null;
  readonly ionosphere: GridIonosphere;
  readonly orbits: GridOrbits | null;
  /** The regions that answer, the heaviest first. */
  readonly shares: readonly Share[];
  private readonly sky: InterpolatedOrbits | null;
  private readonly epochText: string;
  /** What a GPS receiver applies. */
  private readonly klobuchar: Klobuchar;
  private broadcast: Evaluator | undefined;

  /** `blend` is for `blendedWith`. */
  constructor(grid: Grid | null, blend?: { readonly lead: Evaluator; readonly shares: readonly Share[] }) {
    const lead = blend?.lead;
    this.grid = grid;
    this.ionosphere = blend ? new Mixture(blend.shares) : new GridIonosphere(grid);
    this.shares = blend?.shares ?? (grid ? [{ grid, ionosphere: this.ionosphere, weight: 1 }] : []);
    this.orbits = lead?.orbits ?? (grid && new GridOrbits(grid));
    this.sky = lead?.sky ?? (this.orbits && new InterpolatedOrbits(this.orbits));
    this.epochText = lead?.epochText ?? (grid ? formatUtc(grid.epoch) : "");
    this.klobuchar = new Klobuchar(grid?.klobuchar ?? TYPICAL_KLOBUCHAR);
  }

  /** The weighted mean of the evaluators of single regions, of which this is the first. */
  blendedWith(parts: readonly { readonly evaluator: Evaluator; readonly weight: number }[]): Evaluator {
    if (parts.length === 1) return this;
    const shares = parts.map(({ evaluator, weight }) => ({ ...evaluator.shares[0], weight }));
    return new Evaluator(this.grid, { lead: this, shares });
  }

  /** The same orbits with Klobuchar alone, which is what a plain GPS receiver applies. */
  get klobucharOnly(): Evaluator {
    this.broadcast ??= new Evaluator(
      this.grid && { ...this.grid, voxels: null, globalMaps: [], fineMaps: [], galileo: null },
    );
    return this.broadcast;
  }

  summary(time: GpsTime): GridSummary | null {
    const { grid, shares } = this;
    if (!grid) return null;
    const { region, epoch, simulated, disturbed } = grid;
    const summary = { region, epoch: this.epochText, ageSeconds: rounded(time - epoch, 1e3), simulated, disturbed };
    if (shares.length === 1) return summary;
    return {
      ...summary,
      simulated: shares.some(({ grid }) => grid.simulated),
      disturbed: shares.some(({ grid }) => grid.disturbed),
      blend: shares.map(({ grid, weight }) => ({ region: grid.region, weight: rounded(weight, 1e3) })),
    };
  }

  corrections(query: CorrectionsQuery): Corrections {
    return (query.model === "klobuchar" ? this.klobucharOnly : this).answer(query);
  }

  private answer(query: CorrectionsQuery): Corrections {
    const { time, mode = "fixed", weighting = "elevation", applied } = query;
    const used: Delay[] = [];
    const rays = query.rays?.length ? query.rays : this.inView(query);
    const satellites = rays.map((ray) => this.satellite(query, ray, used));
    const timing = combine(used, mode, weighting, this.ionosphere);
    const warnings: string[] = [];
    if (!timing) {
      const hasOrbits = this.sky?.satellites.some((_, index) => this.sky?.look(index, query.site, time, sight));
      warnings.push(...(hasOrbits ? [] : [NO_ORBITS]), NO_SOLUTION);
    }
    const fallback = fallbackWarning(satellites, "satellites", this.grid, time);
    if (fallback) warnings.push(query.model === "klobuchar" ? asAsked(query.model) : fallback);
    const answer = { time: timeText(time), grid: this.summary(time), satellites, timing, warnings };
    if (applied !== "klobuchar") return answer;
    if (!this.knowsBroadcast(time)) warnings.push(NO_BROADCAST);
    return { ...answer, applied };
  }

  private knowsBroadcast(time: GpsTime): boolean {
    return !!this.grid?.klobuchar && Math.abs(time - this.grid.issued) <= BROADCAST_KNOWN_S;
  }

  private inView({ site, time, systems, maskDeg = 0 }: CorrectionsQuery): QueriedSatellite[] {
    const isInView = (id: string, index: number): boolean | undefined =>
      systems?.includes(id[0]) !== false &&
      this.sky?.look(index, site, time, sight) &&
      sight.up >= Math.sin(maskDeg * RAD_PER_DEG);
    return (this.sky?.satellites ?? []).filter(isInView).map((id) => ({ id, direction: null, signal: null }));
  }

  /** Also adds the satellite to `used`, if it counts towards the timing correction. */
  private satellite(
    query: CorrectionsQuery,
    { id, direction: given, signal, used: isUsed }: QueriedSatellite,
    used: Delay[],
  ): SatelliteCorrection {
    const { site, time, maskDeg = 0 } = query;
    const channel = id?.[0] === "R" && this.orbits ? this.orbits.channelOf(id) : null;
    const frequencyHz = frequencyOf(signal ?? query.signal ?? DEFAULT_SIGNAL, id, channel);
    const frequencyMhz = rounded(frequencyHz / 1e6, 1e4);
    const index = id && this.sky ? this.sky.satellites.indexOf(id) : -1;
    const computed = index >= 0 && this.sky?.look(index, site, time, sight) ? directionAfter(0) : null;
    const direction = given ?? computed;
    if (!direction || direction.elevationRad < 0) return unanswered(id, frequencyMhz, direction);

    const { azimuthRad, elevationRad } = direction;
    const own = query.applied === "klobuchar" ? this.klobuchar : null;
    const slant = this.ionosphere.slant(site, direction, time);
    const applied = own?.slant(site, direction, time);
    const tecu = slant.tecu - (applied?.tecu ?? 0);
    const soon = computed && directionSoon(computed, given);
    const later = addSeconds(time, RATE_STEP_S);
    const soonTecu = soon && this.ionosphere.slant(site, soon, later).tecu - (own?.slant(site, soon, later).tecu ?? 0);
    const scale = metersPerTecu(frequencyHz);
    const delayM = tecu * scale;
    const isGuessed = applied && !this.knowsBroadcast(time);
    const sigmaM = (isGuessed ? Math.hypot(slant.sigmaTecu, applied.tecu) : slant.sigmaTecu) * scale;
    const isLow = elevationRad < maskDeg * RAD_PER_DEG;
    const status: SatelliteStatus =
      this.sky?.healthy[index] === false ? "unhealthy" : isLow ? "below-mask" : isUsed === false ? "unused" : "ok";
    if (status === "ok") {
      const tomographyWeight = isGuessed ? 0 : slant.tomographyWeight;
      addOnce(used, { azimuthRad, elevationRad, delayM, sigma: sigmaM, tomographyWeight });
    }
    const correction = {
      id,
      status,
      frequencyMhz,
      azimuth: azimuthDeg(direction),
      elevation: rounded(elevationRad * DEG_PER_RAD, 1e3),
      tecu: rounded(tecu, 1e3),
      delayMeters: rounded(delayM, 1e4),
      delayNs: rounded(delayM * NS_PER_METER, 1e3),
      rateMetersPerSecond: soonTecu === null ? null : rounded(((soonTecu - tecu) * scale) / RATE_STEP_S, 1e6),
      sigmaMeters: Math.max(1e-4, rounded(sigmaM, 1e4)),
      source: slant.source as Source,
    };
    return applied ? { ...correction, appliedMeters: rounded(applied.tecu * scale, 1e4) } : correction;
  }
}
