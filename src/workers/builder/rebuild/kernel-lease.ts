import type { Kernels } from "../../../tomography/kernels.ts";

/** Longer than a slice may run, so a lease only expires if its holder was reset. */
const LEASE_MS = 3 * 60_000;
/** An object is billed while it waits. After this it sets its alarm instead. */
const MAX_WAIT_MS = 1000;
const POLL_MS = 50;

/**
 * The isolate's one set of kernels. A second would not fit in memory, and the platform may put several regions in one
 * isolate. A lease rather than a lock, since an object that is reset never releases what it held.
 */
export class KernelLease {
  private kernels: Kernels | null = null;
  private lease: { readonly region: string; readonly untilMs: number } | null = null;

  constructor(private readonly makeKernels: () => Kernels) {}

  /**
   * Runs `work`, which gets the kernels if it asks for them. Returns null if another region keeps them too long.
   * If `keeps` returns true, the lease continues until the region's next call.
   */
  async run<Result>(
    region: string,
    work: (kernels: () => Kernels) => Promise<Result>,
    keeps: (result: Result) => boolean = () => false,
  ): Promise<Result | null> {
    for (let waitedMs = 0; !this.isFreeFor(region); waitedMs += POLL_MS) {
      if (waitedMs >= MAX_WAIT_MS) return null;
      await scheduler.wait(POLL_MS);
    }
    const lease = { region, untilMs: Date.now() + LEASE_MS };
    this.lease = lease;
    let isKept = false;
    try {
      const result = await work(() => (this.kernels ??= this.makeKernels()));
      isKept = keeps(result);
      return result;
    } finally {
      if (this.lease === lease && !isKept) this.lease = null;
    }
  }

  private isFreeFor(region: string): boolean {
    return !this.lease || this.lease.region === region || this.lease.untilMs <= Date.now();
  }
}
