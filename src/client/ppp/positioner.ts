import type { Evaluator } from "../../corrections/evaluator.ts";
import type { Grid } from "../../corrections/grid/grid.ts";
import { SlantwiseError } from "../../errors.ts";
import { coordinatesOf } from "../../formats/positions/record.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import { Site } from "../../gnss/frames.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { PppFilter, type PppOptions } from "../../solve/ppp/filter.ts";
import type { PppFix } from "../../solve/ppp/fix.ts";
import { gridSatellites } from "../../solve/ranging/corrected-source.ts";
import type { GapCause } from "../../solve/ranging/preprocessor.ts";
import type { SatelliteSource } from "../../solve/ranging/satellite-source.ts";
import type { DeviceClient } from "../base-device-client.ts";

export interface PositionerOptions extends PppOptions {
  /** False keeps the broadcast orbits and clocks. Default true. */
  readonly ranges?: boolean;
  /** Any place within a thousand kilometres or so, in degrees. It saves downloading a region only for its orbits. */
  readonly near?: { readonly lat: number; readonly lon: number };
}

/** Degrees and ellipsoidal metres, in ITRF at the date of the epoch. */
export interface Position extends PppFix {
  readonly lat: number;
  readonly lon: number;
  readonly height: number;
  /** The corrections were made from simulated data. */
  readonly simulated: boolean;
}

/**
 * Precise point positioning with a service's corrections: measurements in, a fix out.
 * @example
 * const positioner = new Positioner(new DeviceClient("http://127.0.0.1:8787"));
 * const fix = await positioner.solve(epoch);
 * if (typeof fix !== "string" && !fix.alarm) console.log(fix.lat, fix.lon, fix.sigmaM);
 */
export class Positioner {
  /** The grids that the last epoch was corrected with. */
  evaluator: Evaluator | null = null;
  private readonly filter: PppFilter;
  private readonly ranges: boolean;
  /** The filter takes a new source for new corrections, so each grid has one. */
  private readonly sources = new WeakMap<Grid, SatelliteSource>();
  /** The last position, which picks the regions. */
  private site: Site | null = null;
  private pending: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly client: Pick<DeviceClient, "evaluatorFor" | "hasRanges">,
    private readonly options: PositionerOptions = {},
  ) {
    this.ranges = options.ranges ?? true;
    if (this.ranges && !client.hasRanges) {
      throw new SlantwiseError("unsupported", "give the DeviceClient of slantwise/client/ranges, or set ranges: false");
    }
    this.filter = new PppFilter(options);
  }

  /**
   * The fix for an epoch, or what it lacks: `signals`, `satellites`, `orbits` or `ionosphere`. Epochs are solved in the
   * order of the calls, so a callback need not wait for the last one. It throws only if no grid can be had.
   */
  solve(epoch: ObservationEpoch): Promise<Position | GapCause> {
    const solved = this.pending.then(() => this.update(epoch));
    this.pending = solved.catch(() => {});
    return solved;
  }

  /** Forgets the place and all estimates, as at a cold start. */
  restart(): void {
    this.filter.restart();
    this.site = null;
  }

  private async update(epoch: ObservationEpoch): Promise<Position | GapCause> {
    const site = this.site ?? (await this.roughSite(epoch));
    if (typeof site === "string") return site;
    const evaluator = await this.client.evaluatorFor(site, epoch.time, undefined, this.ranges);
    this.evaluator = evaluator;
    const fix = this.filter.update(epoch, {
      satellites: this.satellitesOf(evaluator),
      ionosphere: evaluator.ionosphere,
    });
    if (typeof fix === "string") return fix;
    // After an alarm the place may be far off, so it is found again.
    this.site = fix.alarm ? null : new Site(fix.place);
    return { ...fix, ...coordinatesOf(fix.markerM), simulated: evaluator.shares.some(({ grid }) => grid.simulated) };
  }

  /** Every region's grid has all the orbits, so any will do for a first position. */
  private async roughSite(epoch: ObservationEpoch): Promise<Site | GapCause> {
    const { mode, near, systems, dual } = this.options;
    const knownM = mode === "fixed" && (this.options.positionM ?? epoch.station.positionM);
    if (knownM) return Site.fromEcef(knownM);
    const guess = new Site({
      latRad: (near?.lat ?? 0) * RAD_PER_DEG,
      lonRad: (near?.lon ?? 0) * RAD_PER_DEG,
      heightM: 0,
    });
    const evaluator = await this.client.evaluatorFor(guess, epoch.time, undefined, this.ranges);
    const filter = new PppFilter({ systems, dual, maskDeg: 0 });
    const fix = filter.update(epoch, { satellites: this.satellitesOf(evaluator), ionosphere: "none" });
    return typeof fix === "string" ? fix : new Site(fix.place);
  }

  /** One region's, since each has its own clock reference. */
  private satellitesOf({ shares }: Evaluator): SatelliteSource {
    const { grid } = shares.find(({ grid }) => grid.ranges) ?? shares[0];
    const source = this.sources.get(grid) ?? gridSatellites(grid, { ranges: this.ranges });
    this.sources.set(grid, source);
    return source;
  }
}
