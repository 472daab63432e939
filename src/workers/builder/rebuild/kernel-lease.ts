import type { Kernels } from "../../../tomography/kernels.ts";

/** Longer than a slice may run, so a loan only lapses if its borrower has died. */
const LOAN_MS = 3 * 60_000;
/** An object is billed while it waits. After this it goes to sleep instead, and sets its alarm. */
const PATIENCE_MS = 1000;
const POLL_MS = 50;

/**
 * The isolate's one set of kernels. A second would not fit in memory, and the platform may put several regions in one
 * isolate, so they take turns. It lends rather than locks: an object that is reset never releases what it held.
 */
export class KernelLease {
  private kernels: Kernels | null = null;
  private loan: { readonly region: string; readonly untilMs: number } | null = null;

  constructor(private readonly makeKernels: () => Kernels) {}

  /**
   * Runs `work`, which gets the kernels if it asks for them. Returns null if another region keeps them too long.
   * The region holds on to them for its next call if `keeps` says so.
   */
  async lend<Result>(
    region: string,
    work: (kernels: () => Kernels) => Promise<Result>,
    keeps: (result: Result) => boolean = () => false,
  ): Promise<Result | null> {
    for (let waitedMs = 0; !this.isFreeFor(region); waitedMs += POLL_MS) {
      if (waitedMs >= PATIENCE_MS) return null;
      await scheduler.wait(POLL_MS);
    }
    const loan = { region, untilMs: Date.now() + LOAN_MS };
    this.loan = loan;
    let isKept = false;
    try {
      const result = await work(() => (this.kernels ??= this.makeKernels()));
      isKept = keeps(result);
      return result;
    } finally {
      if (this.loan === loan && !isKept) this.loan = null;
    }
  }

  private isFreeFor(region: string): boolean {
    return !this.loan || this.loan.region === region || this.loan.untilMs <= Date.now();
  }
}
