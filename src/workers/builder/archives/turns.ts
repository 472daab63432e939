/** A job has one request open at a time, so no archive sees more than this. It bounds memory too. */
const JOBS_AT_ONCE = 3;
/** A turn that is not given back by then is taken for that of a consumer which has died. */
const TURN_MS = 5 * 60_000;
const RECHECK_MS = 1000;

/** Which jobs are running. The queue's own `max_concurrency` keeps to the same number, but local workerd has none. */
export class Turns {
  private readonly endsMs = new Map<string, number>();
  private readonly waiting = new Set<() => void>();

  /** Waits for a free turn, and for the end of any that the same job has, which a repeated message can cause. */
  async take(job: string): Promise<void> {
    while (!this.isFreeFor(job)) await this.change();
    this.endsMs.set(job, Date.now() + TURN_MS);
  }

  giveBack(job: string): void {
    this.endsMs.delete(job);
    for (const wake of [...this.waiting]) wake();
  }

  private isFreeFor(job: string): boolean {
    for (const [other, endMs] of this.endsMs) if (endMs <= Date.now()) this.endsMs.delete(other);
    return this.endsMs.size < JOBS_AT_ONCE && !this.endsMs.has(job);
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
