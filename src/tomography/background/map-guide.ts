import type { TecMap } from "../../gnss/products.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { fade } from "../../grid/fade.ts";
import { tabulate } from "../algebra/matrix.ts";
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
const MEMORY_S = 12 * 3600;
/** Added to both sides of a ratio, since at night a map's level is off by as much as the TEC itself. */
const NIGHT_TECU = 2;
/** A map keeps all its weight in the fallback until it is typically off by the first factor, and none at the second. */
const TRUSTED_FACTOR = 1.45;
const USELESS_FACTOR = 1.9;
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

  useMaps(maps: readonly TecMap[]): void {
    if (maps !== this.maps) [this.maps, this.map] = [maps, new GlobalMap(maps, this.background)];
  }

  /**
   * Moves on from `previous`, which is null at the first step. The fields hold departures from the old guide, so
   * where a new map or scale disagrees with it, the difference is bridged and fades slowly enough for them to follow.
   */
  advance(previous: GpsTime | null, now: GpsTime): void {
    const { background, record } = this;
    const anomalyAt = (time: GpsTime): Float64Array => this.anomalyTecu(time, background.patternTecu(time));
    if (!record.last && this.map.isEmpty) return;
    const kept = previous === null ? 0 : Math.exp(-(now - previous) / BRIDGE_S);
    const bridgeTecu = anomalyAt(previous ?? now).map((tecu, node) => kept * ((record.last?.tecu[node] ?? 0) - tecu));
    const tecu = anomalyAt(now).map((value, node) => value + bridgeTecu[node]);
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
    const mapped = this.map.at(now);
    if (!mapped) return;
    const imaged = (node: number): number => Math.max(imagedTecu[node], 0);
    // A hole in the map counts neither for nor against it.
    const charted = (node: number): number => (mapped.tecu[node] >= 0 ? mapped.tecu[node] : imaged(node));
    const scale = Math.min(Math.max(mean(imaged) / mean(charted), 1 / LARGEST_FACTOR), LARGEST_FACTOR);
    const missSquared = mean((node) => Math.log((imaged(node) + NIGHT_TECU) / (charted(node) + NIGHT_TECU)) ** 2);
    if (Number.isNaN(scale + missSquared)) return;
    record.comparedS = Math.min(record.comparedS + elapsedS, MEMORY_S);
    const share = Math.min(1, elapsedS / record.comparedS);
    record.logScale += share * (Math.log(scale) - record.logScale);
    record.logMissSquared += share * (missSquared - record.logMissSquared);
  }

  /** At the nodes, at the last step or later. `patternTecu` is the background's at that time. */
  at(time: GpsTime, patternTecu: Float64Array): Float64Array {
    const { last } = this.record;
    if (!last) return new Float64Array(patternTecu.length);
    if (time === last.time) return Float64Array.from(last.tecu);
    const kept = Math.exp(-(time - last.time) / BRIDGE_S);
    return this.anomalyTecu(time, patternTecu).map((tecu, node) => tecu + kept * last.bridgeTecu[node]);
  }

  private anomalyTecu(time: GpsTime, patternTecu: Float64Array): Float64Array {
    const sample = this.map.at(time);
    const scale = Math.exp(this.record.logScale);
    return tabulate(patternTecu.length, (node) =>
      sample ? sample.weight * scale * (sample.tecu[node] - sample.activity * patternTecu[node]) || 0 : 0,
    );
  }
}
