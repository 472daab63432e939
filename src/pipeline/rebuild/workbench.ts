import type { Kernels } from "../../tomography/kernels.ts";

/** Longer than a slice may run, so a loan only lapses if its borrower has died. */
const LOAN_MS = 3 * 60_000;

/**
 * The isolate's one set of kernels. A second would not fit in memory, and the platform may put several regions in one
 * isolate, so they take turns. It lends rather than locks: an object that is reset never releases what it held.
 */
export class Workbench {
  private kernels: Kernels | null = null;
  private loan: { readonly region: string; readonly untilMs: number } | null = null;

  constructor(private readonly makeKernels: () => Kernels) {}

  /** Runs `work` with the kernels. Returns null at once if another region has them. */
  async lend<Result>(region: string, work: (kernels: Kernels) => Promise<Result>): Promise<Result | null> {
    if (this.loan && this.loan.region !== region && this.loan.untilMs > Date.now()) return null;
    const loan = { region, untilMs: Date.now() + LOAN_MS };
    this.loan = loan;
    try {
      this.kernels ??= this.makeKernels();
      return await work(this.kernels);
    } finally {
      if (this.loan === loan) this.loan = null;
    }
  }
}
