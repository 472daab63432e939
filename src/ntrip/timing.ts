/** The first wait and the longest, in milliseconds. */
export type WaitRange = readonly [firstMs: number, longestMs: number];

export interface StreamTiming {
  /** After a fault that may pass by itself. */
  readonly retry: WaitRange;
  /** After a refusal that needs the operator: casters ban addresses that keep trying. */
  readonly refusal: WaitRange;
  /** Between two connections to one caster. */
  readonly connectSpacingMs: number;
  /** For a socket to open, and again for the caster to answer. */
  readonly replyTimeoutMs: number;
  /** A stream this quiet is taken for dead. Some send only every 30 s. */
  readonly silenceTimeoutMs: number;
  /** A connection that lasted this long restarts the back-off. */
  readonly steadyMs: number;
  /** A stream that has sent nothing for this long after its head may be waiting for a position. */
  readonly ggaWaitMs: number;
  /** An epoch whose sender calls it complete is taken after this much quiet. */
  readonly epochQuietMs: number;
  /** How long the first station of an epoch waits for the others, so that they share a post. */
  readonly gatherMs: number;
  /** How long a station that has missed its epoch's post waits for the next one. */
  readonly stragglerMs: number;
  readonly ephemerisIntervalMs: number;
  readonly sourceTableIntervalMs: number;
}

export const STREAM_TIMING: StreamTiming = {
  retry: [1000, 60_000],
  refusal: [300_000, 3_600_000],
  connectSpacingMs: 100,
  replyTimeoutMs: 15_000,
  silenceTimeoutMs: 75_000,
  steadyMs: 30_000,
  ggaWaitMs: 3000,
  epochQuietMs: 1000,
  gatherMs: 5000,
  stragglerMs: 30_000,
  ephemerisIntervalMs: 300_000,
  sourceTableIntervalMs: 3_600_000,
};

/** The wait after so many failures in a row. It doubles, and is spread by a quarter so that streams drift apart. */
export function backOffMs([firstMs, longestMs]: WaitRange, failures: number): number {
  return Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (0.75 + Math.random() / 4);
}

/** Waits, but returns at once when `signal` aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, Math.max(0, milliseconds));
    signal?.addEventListener("abort", end);
  });
}

/** Calls back once nothing has touched it for a while. A touch sets no timer, as one comes with every packet. */
export class IdleTimer {
  private touchedMs = 0;
  private timer: ReturnType<typeof setTimeout> | null = null;

  constructor(
    private idleMs: number,
    private readonly onIdle: (idleMs: number) => void,
  ) {}

  touch(): void {
    this.touchedMs = performance.now();
    this.timer ??= setTimeout(() => this.check(), this.idleMs);
  }

  restart(idleMs: number): void {
    this.stop();
    this.idleMs = idleMs;
    this.touch();
  }

  stop(): void {
    if (this.timer !== null) clearTimeout(this.timer);
    this.timer = null;
  }

  private check(): void {
    const leftMs = this.touchedMs + this.idleMs - performance.now();
    this.timer = leftMs > 1 ? setTimeout(() => this.check(), leftMs) : null;
    if (this.timer === null) this.onIdle(this.idleMs);
  }
}
