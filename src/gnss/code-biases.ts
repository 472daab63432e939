import { type BiasLink, broadcastLinks, productLink, sameBandLinks } from "./bias-links.ts";
import { BroadcastOrbits } from "./orbits/broadcast-orbits.ts";
import type { CodeBias, Products } from "./products.ts";
import { type SatelliteId, systemOf } from "./satellites.ts";
import { seriesByKey } from "./series.ts";
import { median } from "./statistics.ts";
import { addSeconds, floorTime, type GpsTime, WEEK_S } from "./time.ts";

export interface BiasDifference {
  readonly biasNs: number;
  readonly sigmaNs: number;
  /** `broadcast` if any step of the chain is a group delay. */
  readonly source: "product" | "broadcast";
  /** One step of the chain took two codes on a band to be equal, for want of a value. The sigma allows for it. */
  readonly approximate: boolean;
}

/** A route from one code to another, with its totals. */
interface Chain {
  readonly biasNs: number;
  readonly varianceNs2: number;
  readonly sources: readonly BiasLink["source"][];
}

/** Biases change by the day at most, so one answer serves an hour. */
const CACHE_S = 3600;
const MIN_SATELLITES_FOR_DATUM = 4;

/** The chain of least variance (Dijkstra). A satellite has a dozen codes at most. */
function bestChain(links: readonly BiasLink[], first: string, second: string): Chain | null {
  const open = new Map<string, Chain>([[first, { biasNs: 0, varianceNs2: 0, sources: [] }]]);
  const settled = new Set<string>();
  while (open.size > 0) {
    const [code, chain] = [...open].reduce((a, b) => (b[1].varianceNs2 < a[1].varianceNs2 ? b : a));
    if (code === second) return chain;
    open.delete(code);
    settled.add(code);
    for (const link of links) {
      if (link.first !== code && link.second !== code) continue;
      const [next, sign] = link.first === code ? [link.second, 1] : [link.first, -1];
      const varianceNs2 = chain.varianceNs2 + link.sigmaNs ** 2;
      if (settled.has(next) || varianceNs2 >= (open.get(next)?.varianceNs2 ?? Number.POSITIVE_INFINITY)) continue;
      open.set(next, {
        biasNs: chain.biasNs + sign * link.biasNs,
        varianceNs2,
        sources: [...chain.sources, link.source],
      });
    }
  }
  return null;
}

function differenceOver(
  known: readonly BiasLink[],
  id: SatelliteId,
  first: string,
  second: string,
): BiasDifference | null {
  const codes = new Set([first, second, ...known.flatMap((link) => [link.first, link.second])]);
  const chain = bestChain([...known, ...sameBandLinks(systemOf(id), [...codes])], first, second);
  if (!chain || (first !== second && chain.sources.every((source) => source === "assumed"))) return null;
  return {
    biasNs: chain.biasNs,
    sigmaNs: Math.sqrt(chain.varianceNs2),
    source: chain.sources.includes("broadcast") ? "broadcast" : "product",
    approximate: chain.sources.includes("assumed"),
  };
}

/**
 * Satellite code biases, from bias products and broadcast group delays. A bias lengthens the pseudorange.
 * @example new CodeBiases(products).differenceNs("G05", "C1C", "C2W", time)
 */
export class CodeBiases {
  private readonly biases: Map<SatelliteId, CodeBias[]>;
  private readonly broadcast: BroadcastOrbits;
  private readonly answers = new Map<string, BiasDifference | null>();
  private readonly datumShiftsNs = new Map<string, number>();
  /** The middle of the hour that the two caches hold. */
  private time = Number.NaN as GpsTime;

  constructor(products: Pick<Products, "codeBiases" | "ephemerides">) {
    this.biases = seriesByKey(
      products.codeBiases,
      ({ id }) => id,
      ({ from }) => -(from ?? 0),
    );
    this.broadcast = new BroadcastOrbits(products.ephemerides);
  }

  /**
   * The bias of code `first` minus that of `second`, by the surest chain of known values. A product that is out of
   * date still serves, with a larger sigma. Null where nothing known bears on the two codes.
   */
  differenceNs(id: SatelliteId, first: string, second: string, time: GpsTime): BiasDifference | null {
    const middle = addSeconds(floorTime(time, CACHE_S), CACHE_S / 2);
    if (middle !== this.time) {
      this.time = middle;
      this.answers.clear();
      this.datumShiftsNs.clear();
    }
    const key = id + first + second;
    let answer = this.answers.get(key);
    if (answer === undefined) {
      const aligned = this.groupDelayLinks(id).map((link) => ({
        ...link,
        biasNs: link.biasNs + this.datumShiftNs(id, link),
      }));
      answer = differenceOver([...this.productLinks(id), ...aligned], id, first, second);
      this.answers.set(key, answer);
    }
    return answer;
  }

  private productLinks(id: SatelliteId): BiasLink[] {
    return (this.biases.get(id) ?? []).map((bias) => productLink(bias, this.time));
  }

  private groupDelayLinks(id: SatelliteId): BiasLink[] {
    return broadcastLinks(this.broadcast.ephemerisNear(id, this.time, WEEK_S));
  }

  /**
   * Products and group delays differ by a constant that receivers absorb, but only if all satellites share it.
   * So group delays are moved by the median difference over the satellites that have both.
   */
  private datumShiftNs(id: SatelliteId, { first, second }: BiasLink): number {
    const key = systemOf(id) + first + second;
    let shiftNs = this.datumShiftsNs.get(key);
    if (shiftNs === undefined) {
      const differencesNs: number[] = [];
      for (const other of this.biases.keys()) {
        if (systemOf(other) !== systemOf(id)) continue;
        const broadcast = this.groupDelayLinks(other).find((link) => link.first === first && link.second === second);
        const product = broadcast && differenceOver(this.productLinks(other), other, first, second);
        if (product) differencesNs.push(product.biasNs - broadcast.biasNs);
      }
      shiftNs = differencesNs.length >= MIN_SATELLITES_FOR_DATUM ? median(differencesNs) : 0;
      this.datumShiftsNs.set(key, shiftNs);
    }
    return shiftNs;
  }
}
