import { CodeBiases } from "../gnss/code-biases.ts";
import { BroadcastOrbits } from "../gnss/orbits/broadcast-orbits.ts";
import { PreciseOrbits } from "../gnss/orbits/precise-orbits.ts";
import type { Products } from "../gnss/products.ts";
import { addSeconds, formatUtc, type GpsTime } from "../gnss/time.ts";
import type { ObservationBatch } from "../observations/batch.ts";
import { productBiases } from "./biases.ts";
import { decodeCheckpoint, encodeCheckpoint } from "./checkpoint.ts";
import type { RangeCorrections } from "./corrections.ts";
import { NetworkFilter, type NetworkProducts, type NetworkState } from "./network/network-filter.ts";
import type { RangeReport } from "./report.ts";
import { type Served, serve } from "./sources.ts";
import { ssrCorrections } from "./ssr/corrections.ts";

/** Each station's id and surveyed position, as plain data that survives JSON. */
export type Surveys = NetworkState["surveys"];

const SYSTEMS = ["G", "E"] as const;
const FIRST_STEP_S = 300;

const preparedProducts = new WeakMap<Products, NetworkProducts>();

function prepare(products: Products): NetworkProducts {
  const prepared = preparedProducts.get(products) ?? {
    broadcast: new BroadcastOrbits(products.ephemerides),
    precise: new PreciseOrbits(products.orbitSamples.filter(({ id }) => id[0] === "G" || id[0] === "E")),
    biases: new CodeBiases(products),
  };
  preparedProducts.set(products, prepared);
  return prepared;
}

/**
 * Corrections to the broadcast orbits, clocks and group delays of GPS and Galileo, from a network's stations or from
 * SSR in the products. The same steps always give the same results.
 * @example
 * const filter = new RangeFilter();
 * const { corrections } = filter.step(epoch, batches, products);
 */
export class RangeFilter {
  private lastEpoch: GpsTime | null = null;
  private network: NetworkFilter;
  private served: readonly Served[] = [];

  /** Stations that `surveys` names start from their surveyed positions. */
  constructor(surveys: Surveys = []) {
    this.network = new NetworkFilter({ satellites: {}, members: [], surveys: structuredClone(surveys) });
  }

  /** Throws a SlantwiseError if the checkpoint is damaged or of a later version. */
  static restore(checkpoint: Uint8Array): RangeFilter {
    const [{ epoch, network, served }, kalman] = decodeCheckpoint(checkpoint);
    return Object.assign(new RangeFilter(), { lastEpoch: epoch, network: new NetworkFilter(network, kalman), served });
  }

  /** That of the last step. */
  get epoch(): GpsTime | null {
    return this.lastEpoch;
  }

  checkpoint(): Uint8Array<ArrayBuffer> {
    return encodeCheckpoint(
      { epoch: this.lastEpoch, network: this.network.state, served: this.served },
      this.network.kalman,
    );
  }

  get surveys(): Surveys {
    return structuredClone(this.network.state.surveys).filter(([, { positionM, variancesM2 }]) =>
      [positionM.x, positionM.y, positionM.z, ...variancesM2].every(Number.isFinite),
    );
  }

  /** A filter that starts afresh, but for the stations' surveys and the clocks' level. */
  restarted(): RangeFilter {
    return Object.assign(new RangeFilter(this.surveys), { lastEpoch: this.lastEpoch, served: this.served });
  }

  /**
   * Takes one batch for each station, with its samples since the last step, and may be given none. Steps are meant to be
   * five minutes apart or less. `ssr` replaces what the products hold.
   */
  step(
    epoch: GpsTime,
    batches: readonly ObservationBatch[],
    products: Products,
    ssr: RangeCorrections | null = ssrCorrections(products, epoch),
  ): RangeReport {
    const { network } = this;
    const previous = this.lastEpoch ?? addSeconds(epoch, -FIRST_STEP_S);
    if (epoch <= previous) throw new RangeError(`the range filter is already past ${formatUtc(epoch)}`);
    const prepared = prepare(products);
    const stations = network.step(previous, epoch, batches, prepared);
    this.lastEpoch = epoch;
    this.served = SYSTEMS.flatMap((system) => {
      const candidates = {
        system,
        epoch,
        network: network.corrections(system, epoch, prepared.biases),
        observed: network.observed(system),
        ssr: (ssr?.satellites ?? [])
          .filter(({ ephemeris }) => ephemeris.id[0] === system)
          .map((each) =>
            "C1C" in each.biasesM ? each : { ...each, ...productBiases(prepared.biases, each.ephemeris.id, epoch) },
          ),
      };
      return serve(candidates, this.served.find(({ report }) => report.system === system) ?? null) ?? [];
    });
    const satellites = this.served.flatMap((each) => each.satellites);
    const systems = this.served.map(({ report }) => report);
    return { epoch, corrections: satellites.length > 0 ? { epoch, satellites } : null, systems, stations };
  }
}
