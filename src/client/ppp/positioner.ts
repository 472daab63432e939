import { SlantwiseError } from "../../errors.ts";
import { coordinatesOf } from "../../formats/positions/record.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { PppOptions } from "../../solve/ppp/filter.ts";
import type { PppFix } from "../../solve/ppp/fix.ts";
import type { GapCause } from "../../solve/ranging/preprocessor.ts";
import type { DeviceClient } from "../base-device-client.ts";
import { GridPpp } from "../grid-ppp.ts";

export type PositionerOptions = PppOptions;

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
  private readonly ppp: GridPpp;
  private pending: Promise<unknown> = Promise.resolve();

  constructor(client: Pick<DeviceClient, "evaluatorFor" | "heldFor" | "hasRanges">, options: PositionerOptions = {}) {
    if (!client.hasRanges) throw new SlantwiseError("unsupported", "give the DeviceClient of slantwise/client/ranges");
    this.ppp = new GridPpp(client, options);
  }

  /**
   * The fix for an epoch, or what it lacks: `signals`, `satellites`, `orbits` or `ionosphere`. Epochs are solved in the
   * order of the calls, so a callback need not wait for the last one. It throws only if no grid can be had.
   */
  solve(epoch: ObservationEpoch): Promise<Position | GapCause> {
    const solved = this.pending.then(async () => this.positionOf(await this.ppp.solve(epoch)));
    this.pending = solved.catch(() => {});
    return solved;
  }

  /** The same at once, from the grids held, with no network. */
  solveHeld(epoch: ObservationEpoch): Position | GapCause {
    return this.positionOf(this.ppp.solveHeld(epoch));
  }

  /** Forgets all estimates, as at a cold start. */
  restart(): void {
    this.ppp.filter.restart();
  }

  private positionOf(fix: PppFix | GapCause): Position | GapCause {
    if (typeof fix === "string") return fix;
    const simulated = this.ppp.evaluator?.shares.some(({ grid }) => grid.simulated) ?? false;
    return { ...fix, ...coordinatesOf(fix.markerM), simulated };
  }
}
