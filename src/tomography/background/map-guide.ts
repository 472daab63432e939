import type { TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { fade } from "../../ionosphere/voxels/fade.ts";
import type { Background } from "./background.ts";
import { GlobalMap } from "./global-map.ts";

/** What a checkpoint keeps of the map's guide. */
export interface MapGuideRecord {
  /** The recent mean of the logarithm of imaged over mapped TEC near the stations, and its mean square. */
  logScale: number;
  logMissSquared: number;
  /** For how long the two have been compared. */
  comparedS: number;
  /** The guide at the last step, and the part of it that bridged a change of map. Null without a map. */
  last: { readonly time: GpsTime; readonly tecu: number[]; readonly bridgeTecu: number[] } | null;
}

const BRIDGE_S = 2 * 3600;
const BRIDGED_M = 1200e3;
const MEMORY_S = 12 * 3600;
/** Added to both sides of a ratio, since at night a map's level is off by as much as the TEC itself. */
const NIGHT_TECU = 2;
/** A map keeps all its weight in the fallback until it is typically off by the first factor, and none at the second. */
const TRUSTED_FACTOR = 1.5;
const USELESS_FACTOR = 2;
const LARGEST_FACTOR = 100;

/**
 * How the global map says that the ionosphere departs from NTCM-G. It is the map's shape alone, scaled to the level
 * that the stations see, so a map of the wrong level does no harm. Its weight is a state of the filter.
 */
export class MapGuide {
  readonly record: MapGuideRecord;
  private readonly background: Background;
  private maps: readonly TecMap[] = [];
  private map: GlobalMap;

  constructor(
    background: Background,
    record: MapGuideRecord = { logScale: 0, logMissSquared: 0, comparedS: 0, last: null },
  ) {
    this.background = background;
    this.record = record;
    this.map = new GlobalMap(this.maps, background);
  }

  /** The weight that the map as it stands deserves far from the stations. Undefined until they have judged one. */
  get trust(): number | undefined {
    const { comparedS, logMissSquared } = this.record;
    return comparedS > 0 ? fade(Math.exp(Math.sqrt(logMissSquared)), TRUSTED_FACTOR, USELESS_FACTOR) : undefined;
  }

  /** Whether a map guided the last step. */
  get isFelt(): boolean {
    return this.record.last !== null;
  }

  useMaps(maps: readonly TecMap[]): void {
    if (maps !== this.maps) [this.maps, this.map] = [maps, new GlobalMap(maps, this.background)];
  }

  /**
   * Moves on from `previous`, which is null at the first step. The fields hold departures from the old guide, so
   * where a new map or scale disagrees with it, the difference is bridged and fades slowly enough for them to follow.
   * Far from the stations the fields know nothing better, and the new map serves at once.
   */
  advance(previous: GpsTime | null, now: GpsTime, stationDistancesM: Float64Array): void {
    const { record } = this;
    if (!record.last && this.map.isEmpty) return;
    const kept = (node: number): number =>
      previous === null
        ? 0
        : Math.exp(((previous - now) / BRIDGE_S) * (1 + (stationDistancesM[node] / BRIDGED_M) ** 6));
    const bridgeTecu = this.anomalyAt(previous ?? now).map(
      (tecu, node) => kept(node) * ((record.last?.tecu[node] ?? 0) - tecu),
    );
    const tecu = this.anomalyAt(now).map((value, node) => value + bridgeTecu[node]);
    const isFelt = tecu.some((value) => Math.abs(value) > 1e-3);
    record.last = isFelt ? { time: now, tecu: [...tecu], bridgeTecu: [...bridgeTecu] } : null;
  }

  /** Judges the map by the image's vertical TEC. `mean` averages over the nodes that the stations see well. */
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
    const missSquared = mean((node) => Math.log((imaged(node) + NIGHT_TECU) / (charted(node) + NIGHT_TECU)) ** 2);
    if (Number.isNaN(scale + missSquared)) return;
    record.comparedS = Math.min(record.comparedS + elapsedS, MEMORY_S);
    const share = Math.min(1, elapsedS / record.comparedS);
    record.logScale += share * (Math.log(scale) - record.logScale);
    record.logMissSquared += share * (missSquared - record.logMissSquared);
  }

  /** At the nodes, at the last step or later. */
  at(time: GpsTime): Float64Array {
    const { last } = this.record;
    if (!last) return new Float64Array(this.background.lattice.nodes);
    if (time === last.time) return Float64Array.from(last.tecu);
    const kept = Math.exp(-(time - last.time) / BRIDGE_S);
    return this.anomalyAt(time).map((tecu, node) => tecu + kept * last.bridgeTecu[node]);
  }

  private anomalyAt(time: GpsTime): Float64Array {
    const scale = Math.exp(this.record.logScale);
    return this.map.anomalyTecu(time).map((tecu) => scale * tecu);
  }
}
