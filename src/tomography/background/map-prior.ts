import type { TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import type { Tuning } from "../tuning/tuning.ts";
import type { Background } from "./background.ts";
import { GlobalMap } from "./global-map.ts";

/** What a checkpoint keeps of the map prior. */
export interface MapPriorRecord {
  /** The recent mean of the logarithm of imaged over mapped TEC near the stations, and its mean square. */
  logScale: number;
  logErrorSquared: number;
  /** For how long the two have been compared. */
  comparedS: number;
  /** The prior at the last step, and the part of it that smooths a change of map. Null without a map. */
  last: { readonly time: GpsTime; readonly tecu: number[]; readonly transitionTecu: number[] } | null;
}

/** Added to both sides of a ratio, since at night a map's level is off by as much as the TEC itself. */
const NIGHT_TECU = 2;
const LARGEST_FACTOR = 100;

/**
 * The global map's departure from NTCM-G. It is the map's shape alone, scaled to the level
 * that the stations see, so a map of the wrong level does no harm. Its weight is a state of the filter.
 */
export class MapPrior {
  readonly record: MapPriorRecord;
  private readonly background: Background;
  private readonly tuning: Tuning["map"];
  private maps: readonly TecMap[] = [];
  private map: GlobalMap;

  constructor(
    background: Background,
    tuning: Tuning["map"],
    record: MapPriorRecord = { logScale: 0, logErrorSquared: 0, comparedS: 0, last: null },
  ) {
    this.background = background;
    this.tuning = tuning;
    this.record = record;
    this.map = new GlobalMap(this.maps, background);
  }

  /** The unscaled map's weight far from the stations. Undefined until one has been compared with the image. */
  get trust(): number | undefined {
    const { comparedS, logErrorSquared } = this.record;
    const { trustedFactor, uselessFactor } = this.tuning;
    return comparedS > 0 ? fade(Math.exp(Math.sqrt(logErrorSquared)), trustedFactor, uselessFactor) : undefined;
  }

  /** Whether the last step used a map. */
  get isActive(): boolean {
    return this.record.last !== null;
  }

  useMaps(maps: readonly TecMap[]): void {
    if (maps !== this.maps) [this.maps, this.map] = [maps, new GlobalMap(maps, this.background)];
  }

  /**
   * Moves on from `previous`, which is null at the first step. The fields hold departures from the old prior, so
   * where a new map or scale disagrees with it, the difference decays slowly enough for them to follow.
   * Far from the stations the fields are unconstrained, and the new map applies at once.
   */
  advance(previous: GpsTime | null, now: GpsTime, stationDistancesM: Float64Array): void {
    const { record } = this;
    if (!record.last && this.map.isEmpty) return;
    const kept = (node: number): number =>
      previous === null
        ? 0
        : Math.exp(
            ((previous - now) / this.tuning.transitionS) *
              (1 + (stationDistancesM[node] / this.tuning.transitionM) ** 6),
          );
    const transitionTecu = this.anomalyAt(previous ?? now).map(
      (tecu, node) => kept(node) * ((record.last?.tecu[node] ?? 0) - tecu),
    );
    const tecu = this.anomalyAt(now).map((value, node) => value + transitionTecu[node]);
    const isActive = tecu.some((value) => Math.abs(value) > 1e-3);
    record.last = isActive ? { time: now, tecu: [...tecu], transitionTecu: [...transitionTecu] } : null;
  }

  /** Compares the map with the image's vertical TEC. `mean` averages over the nodes that the stations see well. */
  compare(
    now: GpsTime,
    elapsedS: number,
    imagedTecu: Float64Array,
    mean: (valueAt: (node: number) => number) => number,
  ): void {
    const { record } = this;
    const mappedTecu = this.map.isEmpty ? null : this.map.tecuAt(now);
    if (!mappedTecu) return;
    const imaged = (node: number): number => Math.max(imagedTecu[node], 0);
    // A hole in the map counts neither for nor against it.
    const charted = (node: number): number => (mappedTecu[node] >= 0 ? mappedTecu[node] : imaged(node));
    const scale = Math.min(Math.max(mean(imaged) / mean(charted), 1 / LARGEST_FACTOR), LARGEST_FACTOR);
    const errorSquared = mean((node) => Math.log((imaged(node) + NIGHT_TECU) / (charted(node) + NIGHT_TECU)) ** 2);
    if (Number.isNaN(scale + errorSquared)) return;
    record.comparedS = Math.min(record.comparedS + elapsedS, this.tuning.memoryS);
    const share = Math.min(1, elapsedS / record.comparedS);
    record.logScale += share * (Math.log(scale) - record.logScale);
    record.logErrorSquared += share * (errorSquared - record.logErrorSquared);
  }

  /** At the nodes, at the last step or later. */
  at(time: GpsTime): Float64Array {
    const { last } = this.record;
    if (!last) return new Float64Array(this.background.lattice.nodes);
    if (time === last.time) return Float64Array.from(last.tecu);
    const kept = Math.exp(-(time - last.time) / this.tuning.transitionS);
    return this.anomalyAt(time).map((tecu, node) => tecu + kept * last.transitionTecu[node]);
  }

  /** The map itself, scaled to the stations' level. NaN in a hole, and null if no map is that recent. */
  scaledTecu(time: GpsTime): Float64Array | null {
    const scale = Math.exp(this.record.logScale);
    return this.map.isEmpty ? null : (this.map.tecuAt(time)?.map((tecu) => scale * tecu) ?? null);
  }

  private anomalyAt(time: GpsTime): Float64Array {
    const scale = Math.exp(this.record.logScale);
    return this.map.anomalyTecu(time).map((tecu) => scale * tecu);
  }
}
