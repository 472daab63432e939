import type { Antennas } from "../../gnss/antennas.ts";
import { SatelliteBiases } from "../../gnss/model/biases.ts";
import { broadcastRanging } from "../../gnss/model/broadcast-ranging.ts";
import type { Omissions } from "../../gnss/model/omissions.ts";
import { PreciseRanging } from "../../gnss/model/precise-ranging.ts";
import type { RangingOrbits } from "../../gnss/model/satellite.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { SatelliteCorrection } from "../../ranges/corrections.ts";
import { SSR_PROBLEMS, SsrCorrections } from "../../ranges/ssr/corrections.ts";
import { correctedSource } from "./corrected-source.ts";
import type { TimingProducts } from "./products.ts";
import type { SatelliteSource } from "./satellite-source.ts";

/** By default, SSR if there is any; else precise where they come with their antenna offsets or are all there is. */
export type OrbitChoice = "broadcast" | "precise" | RangingOrbits;

const LOOK_AHEAD_S = 900;

/** Broadcast, precise or SSR-corrected orbits from files. One choice holds for a whole run, since their time scales differ. */
export class ProductSources {
  /** Null until an epoch is covered, and with SSR. */
  chosen: SatelliteSource | null = null;
  private readonly broadcast: SatelliteSource;
  private readonly precise: SatelliteSource;
  private readonly preciseOrbits: PreciseRanging;
  private readonly ssr: SsrCorrections | null;
  private lastSsr: { corrections: readonly SatelliteCorrection[]; source: SatelliteSource } | null = null;

  constructor(
    private readonly products: TimingProducts,
    antennas: Antennas,
    private readonly omissions: Omissions,
    choice?: OrbitChoice,
  ) {
    const biases = new SatelliteBiases(products, omissions);
    const sourceOf = (kind: SatelliteSource["kind"], orbits: RangingOrbits): SatelliteSource => ({
      kind,
      stateAt: orbits.stateAt.bind(orbits),
      biasOf: biases.biasOf.bind(biases),
    });
    const broadcast = typeof choice === "object" ? choice : broadcastRanging(new BroadcastOrbits(products.ephemerides));
    this.broadcast = sourceOf("broadcast", broadcast);
    this.preciseOrbits = new PreciseRanging(products.orbitSamples, products.satelliteClocks, antennas, omissions);
    this.precise = sourceOf("precise", this.preciseOrbits);
    this.ssr = !choice && (products.ssr?.length || products.undatedSsr) ? new SsrCorrections(products) : null;
    if (choice) this.chosen = choice === "precise" ? this.precise : this.broadcast;
  }

  /** SSR where the products have it. Else it chooses at the first epoch for which a kind covers a third of `ids`. */
  at(ids: readonly SatelliteId[], time: GpsTime): SatelliteSource | null {
    if (this.ssr) return this.ssrAt(this.ssr, time);
    this.chosen ??= this.choose(ids, time);
    return this.chosen;
  }

  /** A stream's clocks have a level of their own, so a satellite or an epoch without a correction is left out. */
  private ssrAt(ssr: SsrCorrections, time: GpsTime): SatelliteSource | null {
    const corrections = ssr.at(time)?.satellites;
    for (const problem of ssr.problems) this.omissions.add(`SSR: ${SSR_PROBLEMS[problem]}`);
    if (!corrections) return null;
    const held = this.lastSsr?.corrections;
    if (!this.lastSsr || held?.length !== corrections.length || corrections.some((each, at) => each !== held[at])) {
      const source = correctedSource(corrections, { biasOf: this.broadcast.biasOf, stateAt: () => null });
      this.lastSsr = { corrections, source };
    }
    return this.lastSsr.source;
  }

  private choose(ids: readonly SatelliteId[], time: GpsTime): SatelliteSource | null {
    const { broadcast, precise } = this;
    const forAThird = (test: (id: SatelliteId) => unknown): boolean => 3 * ids.filter(test).length >= ids.length;
    const covers = (source: SatelliteSource, at: GpsTime): boolean => forAThird((id) => source.stateAt(id, at));
    const hasBroadcast = covers(broadcast, time);
    // Yesterday's navigation file reaches just into today.
    const soon = addSeconds(time, LOOK_AHEAD_S);
    const isRunningOut = !covers(broadcast, soon) && covers(precise, soon);
    if (hasBroadcast && !isRunningOut && !forAThird((id) => this.preciseOrbits.centreOf(id, time))) {
      if (this.products.orbitSamples.length > 0) {
        this.omissions.add("precise orbits, which need their ANTEX file to do better than the broadcast ones");
      }
      return broadcast;
    }
    return covers(precise, time) ? precise : hasBroadcast ? broadcast : null;
  }
}
