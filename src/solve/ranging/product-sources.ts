import type { Antennas } from "../../gnss/antennas.ts";
import { SatelliteBiases } from "../../gnss/model/biases.ts";
import { broadcastRanging } from "../../gnss/model/broadcast-ranging.ts";
import type { Omissions } from "../../gnss/model/omissions.ts";
import { PreciseRanging } from "../../gnss/model/precise-ranging.ts";
import type { RangingOrbits } from "../../gnss/model/satellite.ts";
import { BroadcastOrbits } from "../../gnss/orbits/broadcast-orbits.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";
import type { TimingProducts } from "./products.ts";
import type { SatelliteSource } from "./satellite-source.ts";

/** By default, precise where they come with their antenna offsets or are all there is. */
export type OrbitChoice = "broadcast" | "precise" | RangingOrbits;

const LOOK_AHEAD_S = 900;

/** Broadcast or precise orbits from files. One choice holds for a whole run, since their time scales differ. */
export class ProductSources {
  /** Null until an epoch is covered. */
  chosen: SatelliteSource | null = null;
  private readonly broadcast: SatelliteSource;
  private readonly precise: SatelliteSource;
  private readonly preciseOrbits: PreciseRanging;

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
    if (choice) this.chosen = choice === "precise" ? this.precise : this.broadcast;
  }

  /** Chooses at the first epoch for which either kind covers a third of the satellites. */
  at(ids: readonly SatelliteId[], time: GpsTime): SatelliteSource | null {
    this.chosen ??= this.choose(ids, time);
    return this.chosen;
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
