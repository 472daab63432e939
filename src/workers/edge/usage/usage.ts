// Counts of requests, errors, latency and each key's use. An isolate counts in memory, and adds its counts to the
// Durable Object `USAGE` every few seconds, where that is bound.
import type { EdgeEnv } from "../env.ts";
import { logFailure } from "../failure-log.ts";
import { pause } from "../meter.ts";
import type { ApiKey } from "./keys.ts";
import { addTallies, type Counts, NO_TALLY, type Tally } from "./usage-counter.ts";

const REPORT_MS = 5000;
const MINUTE_MS = 60_000;
const BUCKETS_MS = [1, 5, 25, 100, 500, 2500, Number.POSITIVE_INFINITY];
/** Past this many callers in a minute, further ones are left to the rate limit binding. */
const MAX_CALLERS = 20_000;

const METRICS = [
  ["requests_total", "counter", "Requests answered, by route and status."],
  ["request_errors_total", "counter", "Refusals and failures, by route and code."],
  [
    "request_duration_seconds",
    "histogram",
    "Until the answer began. On Cloudflare only waiting counts, not computing.",
  ],
  ["key_requests_total", "counter", "Requests admitted with each API key."],
  ["key_refusals_total", "counter", "Requests refused because the key was over its limit."],
] as const;

/** One route's counts, in a form that is cheap to add to. */
interface RouteCounts {
  readonly statuses: Map<number, number>;
  readonly buckets: number[];
  totalMs: number;
}

function increment<Key>(counts: Map<Key, number>, key: Key): number {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}

/** One isolate's counts. */
export class Usage {
  private readonly routes = new Map<string, RouteCounts>();
  private readonly others = new Map<string, number>();
  /** This minute's requests by address, and those by key that are not yet reported. */
  private readonly callers = new Map<string, number>();
  private readonly byKey = new Map<string, number>();
  private minute = 0;
  /** All that was counted before, here and elsewhere. */
  private known = NO_TALLY;
  /** Of that, what the object has not been sent. */
  private unsent = NO_TALLY;
  private reportAtMs = 0;
  private readAtMs = 0;

  constructor(private readonly counter: EdgeEnv["USAGE"]) {}

  countRequest(path: string, status: number, durationMs: number): void {
    let counts = this.routes.get(path);
    if (!counts) {
      counts = { statuses: new Map(), buckets: BUCKETS_MS.map(() => 0), totalMs: 0 };
      this.routes.set(path, counts);
    }
    increment(counts.statuses, status);
    let bucket = 0;
    while (durationMs > BUCKETS_MS[bucket]) bucket++;
    counts.buckets[bucket]++;
    counts.totalMs += Math.max(0, durationMs);
  }

  countError(path: string, code: string): void {
    increment(this.others, `request_errors_total{route="${path}",code="${code}"}`);
  }

  countKey({ name }: ApiKey, isAdmitted: boolean): void {
    increment(this.others, `key_${isAdmitted ? "requests" : "refusals"}_total{key="${name}"}`);
  }

  /** Counts a request against a key or an address, and returns how many it has made in this minute of the clock. */
  countInMinute(caller: ApiKey | string): number {
    const minute = Math.floor(Date.now() / MINUTE_MS);
    if (minute !== this.minute) for (const counts of [this.callers, this.byKey]) counts.clear();
    this.minute = minute;
    if (typeof caller === "string") {
      return this.callers.size < MAX_CALLERS || this.callers.has(caller) ? increment(this.callers, caller) : 1;
    }
    const name = `key ${caller.name}`;
    return increment(this.byKey, name) + (this.known.minute === minute ? (this.known.byKey[name] ?? 0) : 0);
  }

  /** The report that this request should outlive its answer for, if none is due already. */
  reportLater(nowMs: number): Promise<void> | undefined {
    if (!this.counter || nowMs < this.reportAtMs) return undefined;
    this.reportAtMs = nowMs + REPORT_MS;
    return pause(REPORT_MS).then(() => this.report());
  }

  /** In Prometheus's text format. A key is shown the use of the others only if it is the operator's. */
  async metricLines(reader?: ApiKey): Promise<string[]> {
    if (this.counter && Date.now() >= this.readAtMs) {
      this.readAtMs = Date.now() + REPORT_MS;
      await this.report();
    }
    this.collect();
    const isShown = (sample: string): boolean =>
      !sample.startsWith("key_") || !reader || reader.seesAll || sample.endsWith(`{key="${reader.name}"}`);
    const samples = Object.entries(this.known.totals).filter(([sample]) => isShown(sample));
    return METRICS.flatMap(([name, type, help]) => [
      `# HELP slantwise_${name} ${help}`,
      `# TYPE slantwise_${name} ${type}`,
      ...samples
        .filter(([sample]) => sample.startsWith(name))
        .map(([sample, value]) => `slantwise_${sample} ${Number(value.toFixed(3))}`),
    ]);
  }

  /** Moves the running counts into the tallies. */
  private collect(): void {
    const totals: Counts = Object.fromEntries(this.others);
    for (const [path, { statuses, buckets, totalMs }] of this.routes) {
      const route = `route="${path}"`;
      for (const [status, count] of statuses) totals[`requests_total{${route},status="${status}"}`] = count;
      let count = 0;
      for (const [bucket, mostMs] of BUCKETS_MS.entries()) {
        count += buckets[bucket];
        totals[`request_duration_seconds_bucket{${route},le="${Number.isFinite(mostMs) ? mostMs / 1000 : "+Inf"}"}`] =
          count;
      }
      totals[`request_duration_seconds_sum{${route}}`] = totalMs / 1000;
      totals[`request_duration_seconds_count{${route}}`] = count;
    }
    const tally = { totals, minute: this.minute, byKey: Object.fromEntries(this.byKey) };
    for (const counts of [this.routes, this.others, this.byKey]) counts.clear();
    this.known = addTallies(this.known, tally);
    this.unsent = addTallies(this.unsent, tally);
  }

  private async report(): Promise<void> {
    const counter = this.counter as DurableObjectNamespace;
    this.collect();
    const report = this.unsent;
    this.unsent = NO_TALLY;
    try {
      const response = await counter
        .get(counter.idFromName("usage"))
        .fetch("https://usage/", { method: "POST", body: JSON.stringify(report) });
      const tally = await response.json<Tally>();
      this.known = addTallies(tally, this.unsent);
    } catch (error) {
      this.unsent = addTallies(report, this.unsent);
      logFailure("usage-report-failed", error);
    }
  }
}

/** What one request knows of its caller. */
export class RequestUsage {
  key?: ApiKey;
  /** The caller's limit in requests a minute, and how many are left. Unset where the limit is unknown. */
  quota?: { readonly limit: number; readonly remaining: number };

  constructor(readonly all: Usage) {}

  metricLines(): Promise<string[]> {
    return this.all.metricLines(this.key);
  }

  /** Adds the `RateLimit` headers, both as the IETF's draft has them now and in its earlier, widespread form. */
  describeQuota(headers: Headers): void {
    if (!this.quota) return;
    const { limit, remaining } = this.quota;
    const resetS = secondsToNextMinute();
    const policy = `"${this.key?.name ?? "address"}"`;
    headers.set("ratelimit-policy", `${policy};q=${limit};w=60`);
    headers.set("ratelimit", `${policy};r=${remaining};t=${resetS}`);
    headers.set("ratelimit-limit", String(limit));
    headers.set("ratelimit-remaining", String(remaining));
    headers.set("ratelimit-reset", String(resetS));
    headers.set("access-control-expose-headers", "*");
  }
}

export const secondsToNextMinute = (): number => Math.ceil((MINUTE_MS - (Date.now() % MINUTE_MS)) / 1000);
