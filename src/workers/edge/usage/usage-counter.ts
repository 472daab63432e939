// The Durable Object in which the isolates add up their counts.

/** By the name of a Prometheus sample, with its labels. */
export type Counts = Record<string, number>;

export interface Tally {
  readonly totals: Counts;
  /** Since 1970. */
  readonly minute: number;
  /** The requests of each key in that minute. */
  readonly byKey: Counts;
}

export const NO_TALLY: Tally = { totals: {}, minute: 0, byKey: {} };
const STORAGE_KEY = "tally-v1";

export function sumOf(a: Counts, b: Counts): Counts {
  const sum = new Map(Object.entries(a));
  for (const [name, count] of Object.entries(b)) sum.set(name, (sum.get(name) ?? 0) + count);
  return Object.fromEntries(sum);
}

/** The counts of a minute that has passed are dropped. */
export function addTallies(a: Tally, b: Tally): Tally {
  const minute = Math.max(a.minute, b.minute);
  const [first, second] = [a, b].map((tally) => (tally.minute === minute ? tally.byKey : {}));
  return { totals: sumOf(a.totals, b.totals), minute, byKey: sumOf(first, second) };
}

/** Takes an isolate's counts since its last report, and answers with those of all. It holds no address or place. */
export class UsageCounter {
  constructor(private readonly state: DurableObjectState) {}

  async fetch(request: Request): Promise<Response> {
    const report = await request.json<Tally>();
    const tally = addTallies((await this.state.storage.get<Tally>(STORAGE_KEY)) ?? NO_TALLY, report);
    await this.state.storage.put(STORAGE_KEY, tally);
    return Response.json(tally);
  }
}
