// Steers a receiver's pulse or chrony with the correction.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Corrections } from "../../corrections/answer.ts";
import { SlantwiseError } from "../../errors.ts";
import type { Fix } from "../../formats/receivers/fix.ts";
import { parseTime } from "../../gnss/parse.ts";
import { type GpsTime, gpsToUtc } from "../../gnss/time.ts";
import { describeFailure, plainError } from "../failure.ts";
import type { Notices } from "./notices.ts";

export interface Outlet {
  readonly name: string;
  /** A smaller change is not worth sending. */
  readonly stepNs: number;
  /** `lateNs` is how late the receiver's pulse is. */
  send(lateNs: number, device: string | null): Promise<void>;
  /** Gets all that the receiver sends. */
  read?(chunk: Uint8Array): void;
}

export interface SteeringOptions {
  /** A constant to add, such as a cable's delay. */
  readonly offsetNs: number;
  /** Even an answer that is in inhibit. */
  readonly force: boolean;
}

/** A value is sent no more often than the first, and again after the second, in case the other end has restarted. */
const INTERVALS_MS = { least: 10_000, most: 60_000 };
/** The system's clock may be what is being set, so it is trusted only this far. */
const PRESENT_MS = 3_600_000;
const CHRONYC_MS = 5000;

/** The offset of one of chrony's reference clocks. */
export const chronyOutlet = (refid: string): Outlet => ({
  name: "chronyc",
  stepNs: 0.1,
  async send(lateNs): Promise<void> {
    const args = ["offset", refid, (lateNs / 1e9).toFixed(12)];
    await promisify(execFile)("chronyc", args, { timeout: CHRONYC_MS }).catch((error) => {
      if (error.syscall) throw error;
      const output = `${error.stdout} ${error.stderr}`.trim().split("\n")[0] || "it gave no answer";
      throw new SlantwiseError("unavailable", `chronyc offset ${refid}: ${output} (it needs chrony 4.6, and root)`);
    });
  },
});

/** Why an answer must not steer a clock, or null if it may. */
function inhibitReason({ grid, applied }: Corrections, { ownModel }: Fix, timeMs: number): string | null {
  if (grid?.simulated) return "the grid is simulated";
  if (Math.abs(Date.now() - timeMs) > PRESENT_MS) return "the fixes are not of the present";
  return ownModel && ownModel !== (applied ?? "none") ? "--applied is not the receiver's own model" : null;
}

export class Steering {
  private last: { timeMs: number; lateNs: number } | null = null;

  constructor(
    private readonly outlet: Outlet,
    private readonly options: SteeringOptions,
    private readonly notices: Notices,
  ) {}

  /** An outlet that has never worked is a mistake, and throws. One that stops working is tried again. */
  async take(answer: Corrections, fix: Fix): Promise<void> {
    if (!answer.timing) return;
    // The answer's time is the fix's with any week rollover put right.
    const timeMs = gpsToUtc(parseTime(answer.time) as GpsTime);
    const inhibit = !this.options.force && inhibitReason(answer, fix, timeMs);
    if (inhibit)
      return this.notices.warn("steering", `${inhibit}, so the correction is not handed on: --force overrides this`);
    this.notices.clear("steering", "handing the correction on");
    await this.send(timeMs, answer.timing.correctionNs + this.options.offsetNs, fix.device);
  }

  private async send(timeMs: number, lateNs: number, device: string | null): Promise<void> {
    const { outlet, last } = this;
    const isSteady = last && Math.abs(lateNs - last.lateNs) < outlet.stepNs;
    if (last && Math.abs(timeMs - last.timeMs) < (isSteady ? INTERVALS_MS.most : INTERVALS_MS.least)) return;
    try {
      await outlet.send(lateNs, device);
      this.last = { timeMs, lateNs };
      this.notices.clear("outlet", `${outlet.name} takes the correction again`);
    } catch (cause) {
      const error = plainError(cause, outlet.name);
      if (!last) throw error;
      this.last = { timeMs, lateNs: Number.NaN };
      this.notices.warn("outlet", `${describeFailure(error)}; trying again`);
    }
  }
}
