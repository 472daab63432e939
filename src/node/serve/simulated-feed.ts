// `serve` with no option: the simulated network's RINEX files, uploaded as time passes.

import { HISTORY_STEP_S } from "../../corrections/grid/grid.ts";
import { addSeconds, floorTime, type GpsTime, gpsNow } from "../../gnss/time.ts";
import type { Simulation } from "../../simulator/simulation.ts";
import type { Service } from "./start.ts";

/** Enough steps for a fair first grid, and few enough for a quick start. */
const BACKFILL_S = 3 * HISTORY_STEP_S;
/** After the computer has slept, the feed skips what is older than this. */
const CATCH_UP_S = 1800;
const HOUR_S = 3600;

export class SimulatedFeed {
  observedUntil: GpsTime;
  private productsHour: GpsTime | null = null;

  constructor(
    private readonly service: Service,
    private readonly simulation: Simulation,
  ) {
    this.observedUntil = addSeconds(floorTime(gpsNow(), HISTORY_STEP_S), -BACKFILL_S);
  }

  /** Uploads a new broadcast file each hour. */
  async sendProducts(): Promise<void> {
    const hour = floorTime(gpsNow(), HOUR_S);
    if (hour === this.productsHour) return;
    for (const file of this.simulation.productFiles(addSeconds(hour, -HOUR_S), addSeconds(hour, HOUR_S))) {
      await this.service.operator.upload(file);
    }
    this.productsHour = hour;
  }

  /** Uploads each station's observations since the last call, up to the last whole minute. */
  async sendObservations(): Promise<void> {
    const until = floorTime(gpsNow(), 60);
    const after = Math.max(this.observedUntil, until - CATCH_UP_S) as GpsTime;
    if (until <= after) return;
    for (const station of this.simulation.stations) {
      await this.service.operator.upload(this.simulation.observationFile(station, after, until));
    }
    this.observedUntil = until;
  }
}
