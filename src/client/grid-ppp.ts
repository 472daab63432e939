// The PPP filter on a device's grids.
import type { Grid } from "../corrections/grid/grid.ts";
import { Site } from "../gnss/frames.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import { PppFilter, type PppOptions } from "../solve/ppp/filter.ts";
import type { PppFix } from "../solve/ppp/fix.ts";
import type { EpochCorrections } from "../solve/ppp/measurements.ts";
import { gridSatellites } from "../solve/ranging/corrected-source.ts";
import type { GapCause } from "../solve/ranging/preprocessor.ts";
import type { SatelliteSource } from "../solve/ranging/satellite-source.ts";
import type { DeviceClient } from "./base-device-client.ts";

type Evaluator = ReturnType<DeviceClient["heldFor"]>;

/** Any region's grid has all the orbits, so the first fix may start from anywhere. */
const ANYWHERE = new Site({ latRad: 0, lonRad: 0, heightM: 0 });

/** Takes orbits, clocks and delays from the grids around the last fix. The client must be one that decodes ranges. */
export class GridPpp {
  readonly filter: PppFilter;
  /** What the last epoch was solved with. */
  evaluator: Evaluator | null = null;
  private site: Site | null = null;
  private held: { readonly grid: Grid; readonly satellites: SatelliteSource } | null = null;

  constructor(
    private readonly client: Pick<DeviceClient, "evaluatorFor" | "heldFor">,
    private readonly options: PppOptions = {},
  ) {
    this.filter = new PppFilter(options);
    if (options.positionM) this.site = Site.fromEcef(options.positionM);
  }

  /** The fix, or why there is none. It waits for the network only where `DeviceClient.corrections` would. */
  async solve(epoch: ObservationEpoch): Promise<PppFix | GapCause> {
    const around = (site: Site): Promise<Evaluator> => this.client.evaluatorFor(site, epoch.time, undefined, true);
    const site = this.site ?? this.locate(epoch, await around(ANYWHERE));
    return typeof site === "string" ? site : this.update(epoch, await around(site));
  }

  /** The same from the grids held, with no network. */
  solveHeld(epoch: ObservationEpoch): PppFix | GapCause {
    const site = this.site ?? this.locate(epoch, this.client.heldFor(ANYWHERE, epoch.time));
    return typeof site === "string" ? site : this.update(epoch, this.client.heldFor(site, epoch.time));
  }

  private locate(epoch: ObservationEpoch, evaluator: Evaluator): Site | GapCause {
    const corrections = this.correctionsOf(evaluator);
    const rough = new PppFilter({ ...this.options, mode: "mobile" });
    const fix = corrections ? rough.update(epoch, { ...corrections, ionosphere: "none" }) : "orbits";
    return typeof fix === "string" ? fix : Site.fromEcef(fix.markerM);
  }

  private update(epoch: ObservationEpoch, evaluator: Evaluator): PppFix | GapCause {
    this.evaluator = evaluator;
    const corrections = this.correctionsOf(evaluator);
    const fix = corrections ? this.filter.update(epoch, corrections) : "orbits";
    if (typeof fix !== "string") this.site = Site.fromEcef(fix.markerM);
    return fix;
  }

  /** Each region has its own clock level, so all satellites come from one grid: the heaviest that has corrections. */
  private correctionsOf({ shares, ionosphere }: Evaluator): EpochCorrections | null {
    const grid = (shares.find((share) => share.grid.ranges?.satellites.length) ?? shares[0])?.grid;
    if (!grid) return null;
    if (this.held?.grid !== grid) this.held = { grid, satellites: gridSatellites(grid) };
    return { satellites: this.held.satellites, ionosphere };
  }
}
