/** A job has one request open at a time, so no archive sees more than this. It bounds memory too. */
const JOBS_AT_ONCE = 3;
/** A slot that is not released by then belongs to a consumer that has died. */
const LEASE_MS = 5 * 60_000;
const RECHECK_MS = 1000;

/** Which jobs are running. The queue's own `max_concurrency` keeps to the same number, but local workerd has none. */
export class DownloadSlots {
  private readonly expiriesMs = new Map<string, number>();
  private readonly waiting = new Set<() => void>();

  /** Waits for a free slot, and for the release of any that the same job has, which a repeated message can cause. */
  async acquire(job: string): Promise<void> {
    while (!this.isFreeFor(job)) await this.change();
    this.expiriesMs.set(job, Date.now() + LEASE_MS);
  }

  release(job: string): void {
    this.expiriesMs.delete(job);
    for (const wake of [...this.waiting]) wake();
  }

  private isFreeFor(job: string): boolean {
    for (const [other, expiryMs] of this.expiriesMs) if (expiryMs <= Date.now()) this.expiriesMs.delete(other);
    return this.expiriesMs.size < JOBS_AT_ONCE && !this.expiriesMs.has(job);
  }

  private change(): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, RECHECK_MS);
      this.waiting.add(wake);
    });
  }
}
