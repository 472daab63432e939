// Cost accounting for a request: charges against the work limit, and yields to other requests.
import type { SharedStore } from "../shared/store.ts";
import { logFailure } from "./failure-log.ts";
import { API_LIMITS } from "./limits.ts";
import { Problem } from "./problem.ts";

/**
 * Costs are in milliseconds of CPU, and are estimates, since a Worker's clock stands still while it computes.
 * Storage counts by its price: a millisecond here is $0.12 a million, six times the price of CPU time.
 */
export const COST_MS = {
  /** What comes with any request that the rate limit admits. */
  included: 20,
  /** One count of the work limit. */
  unit: 100,
  kvRead: 4.2,
  r2Read: 3,
  r2List: 37.5,
} as const;

/** A request yields after this much work. */
const SLICE_MS = 1;
/** The longest period that a rate limit binding can have. */
export const RETRY_AFTER_S = 60;
/** Half of the default work limit. A larger request prepays this much, and is then throttled instead of refused. */
const MAX_PREPAID_MS = 60 * COST_MS.unit;
const POLL_S = 5;
/** A third of the CPU limit, since these are estimates, and most of the 1,000 operations that KV allows a request. */
const STREAM_BUDGET = { cpuMs: 10_000, operations: 900 } as const;
/** A request waits this long at most for another's payment, which may have been cancelled. */
const LOCK_POLLS = 100;
const LOCK_POLL_MS = 10;

let requests = 0;
/** The callers with a prepayment in progress. */
const prepaying = new Set<string>();

interface Payer {
  readonly limiter: RateLimit;
  readonly key: string;
}

export const pause = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

export async function isWithinLimit(limiter: RateLimit, key: string): Promise<boolean> {
  try {
    return (await limiter.limit({ key })).success;
  } catch (error) {
    // A broken limiter must not take the service down with it.
    logFailure("rate-limiter-failed", error);
    return true;
  }
}

/** One request's account. Nothing is done before it is paid for. */
export class Meter {
  /** Counts up from request to request. */
  readonly serial = requests++;
  /** Who pays. Null where there is no limit. */
  payer: Payer | null = null;
  /** The answer is on its way, so the request can be slowed but no longer refused. */
  hasBegun = false;
  private spentMs = 0;
  private paidMs: number = COST_MS.included;
  private sliceMs = 0;
  private cpuMs = 0;
  private operations = 0;
  /** Reads that run side by side pay one after another, so that none pays for the same unit. */
  private paying: Promise<void> | undefined;

  /** False once an endless answer should end, before the platform ends it for its CPU time or its reads. */
  get hasRoom(): boolean {
    return this.cpuMs < STREAM_BUDGET.cpuMs && this.operations < STREAM_BUDGET.operations;
  }

  /** Pays for work to come, so that a caller over the limit is refused before it starts. Throws a 429. */
  reserve(cpuMs: number): Promise<void> | undefined {
    const costMs = Math.min(MAX_PREPAID_MS, this.spentMs + cpuMs);
    return this.payer && costMs > this.paidMs ? this.prepay(this.payer.key, costMs) : undefined;
  }

  /** Counts a cost, and pays for it if it was not reserved. */
  spend(costMs: number): Promise<void> | undefined {
    this.spentMs += costMs;
    return this.cover(this.spentMs);
  }

  /** The same for a piece of a long computation, which yields now and then. */
  work(cpuMs: number): Promise<void> | undefined {
    this.spentMs += cpuMs;
    return this.slice(cpuMs)?.then(() => this.cover(this.spentMs));
  }

  /** Only yields, for work that has been paid for. */
  slice(cpuMs: number): Promise<void> | undefined {
    this.cpuMs += cpuMs;
    this.sliceMs += cpuMs;
    if (this.sliceMs < SLICE_MS) return undefined;
    this.sliceMs = 0;
    return pause(0);
  }

  /** The stores, with each read counted and paid for. */
  counting({ GRIDS, STORE }: SharedStore): SharedStore {
    const counted =
      <Arguments extends unknown[], Result>(costMs: number, read: (...parameters: Arguments) => Promise<Result>) =>
      async (...parameters: Arguments): Promise<Result> => {
        if (++this.operations > API_LIMITS.storageReads) {
          throw new Problem(422, `the request needs over ${API_LIMITS.storageReads} reads of storage: split it`, {
            code: "too-large",
          });
        }
        await this.spend(costMs);
        return read(...parameters);
      };
    return {
      GRIDS: { get: counted(COST_MS.kvRead, GRIDS.get.bind(GRIDS)) },
      STORE: {
        get: counted(COST_MS.r2Read, STORE.get.bind(STORE)),
        list: counted(COST_MS.r2List, (options?: R2ListOptions) => STORE.list(options)),
      },
    } as unknown as SharedStore;
  }

  /** One caller's prepayments are serialised. Side by side, each could get part of what it needs, and all be refused. */
  private async prepay(key: string, costMs: number): Promise<void> {
    for (let poll = 0; prepaying.has(key) && poll < LOCK_POLLS; poll++) await pause(LOCK_POLL_MS);
    prepaying.add(key);
    try {
      await this.cover(costMs);
    } finally {
      prepaying.delete(key);
    }
  }

  private cover(costMs: number): Promise<void> | undefined {
    const { payer } = this;
    if (!payer || costMs <= this.paidMs) return undefined;
    this.paying = Promise.resolve(this.paying).then(() => this.pay(payer, costMs));
    return this.paying;
  }

  private async pay({ limiter, key }: Payer, costMs: number): Promise<void> {
    for (let waitedS = 0; this.paidMs < costMs; ) {
      if (await isWithinLimit(limiter, key)) {
        this.paidMs += COST_MS.unit;
        waitedS = 0;
      } else if ((this.hasBegun || this.paidMs >= MAX_PREPAID_MS) && waitedS < 2 * RETRY_AFTER_S) {
        waitedS += POLL_S;
        await pause(POLL_S * 1000);
      } else {
        const detail = "too much work asked for: wait a minute, ask for less, or evaluate /v1/grid on the device";
        throw new Problem(429, detail, { code: "work-limited", headers: { "retry-after": String(RETRY_AFTER_S) } });
      }
    }
  }
}
