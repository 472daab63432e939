// Scales measured use to a month, and prices it by Cloudflare's Workers Paid plan.
import type { Figure } from "./figure.ts";

const MONTH_MINUTES = 30 * 24 * 60;
const PLAN_DOLLARS = 5;
/** A Durable Object is billed for its wall time at this size. */
const OBJECT_GB = 0.128;

/** What was used in some minutes. The names in `calls` and `totalMs` are those of the probed builder's tally. */
export interface Use {
  readonly cpuS: number;
  readonly calls: Readonly<Record<string, number>>;
  readonly totalMs: Readonly<Record<string, number>>;
  /** Objects that never sleep, as one that holds streams does not. */
  readonly objectsAwake?: number;
}

interface Item {
  readonly name: string;
  readonly includedMillions: number;
  readonly dollarsPerMillion: number;
  amount(use: Use, minutes: number): number;
}

const calls =
  (...names: string[]) =>
  (use: Use): number =>
    names.reduce((sum, name) => sum + (use.calls[name] ?? 0), 0);

/** An object is also awake while a consumer waits on it, which is at most all of the consumer's time. */
const objectGbS = ({ totalMs: { alarm = 0, consumer = 0 }, objectsAwake = 0 }: Use, minutes: number): number =>
  OBJECT_GB * ((alarm + consumer) / 1000 + 60 * minutes * objectsAwake);

const item = (name: string, includedMillions: number, dollarsPerMillion: number, amount: Item["amount"]): Item => ({
  name,
  includedMillions,
  dollarsPerMillion,
  amount,
});

const ITEMS: readonly Item[] = [
  item("CPU ms", 30, 0.02, ({ cpuS }) => 1000 * cpuS),
  item("Worker requests", 10, 0.3, calls("cron", "consumer", "request")),
  item("Durable Object requests", 1, 0.15, calls("REGION_BUILDERS.getByName", "objectRequests", "alarm")),
  item("Durable Object GB-s", 0.4, 12.5, objectGbS),
  item("Durable Object rows written", 50, 1, calls("rowsWritten")),
  item("KV writes", 1, 5, calls("GRIDS.put")),
  item("R2 writes and lists", 1, 4.5, calls("STORE.put", "STORE.list")),
  item("R2 reads", 10, 0.36, calls("STORE.get")),
  // Each message is written, read and deleted.
  item("queue operations", 1, 0.4, (use) => 3 * calls("messages")(use)),
];

/** A use, and the minutes over which it was measured. */
export type Sample = readonly [use: Use, minutes: number];

/** Streams are read, stored and imaged inside Durable Objects, which are billed for their duration and not their CPU. */
export const streamed = (use: Use, objectsAwake: number): Use => ({ ...use, cpuS: 0, objectsAwake });

/**
 * The month's amounts for all `samples` together, and the bill: the plan, and what passes its allowances,
 * which Cloudflare rounds up to whole millions.
 */
export function monthlyBill(label: string, samples: readonly Sample[], atMost?: number): Figure[] {
  const millions = ITEMS.map(({ amount }) =>
    samples.reduce((sum, [use, minutes]) => sum + (amount(use, minutes) * MONTH_MINUTES) / minutes / 1e6, 0),
  );
  const dollars = ITEMS.reduce(
    (sum, { dollarsPerMillion, includedMillions }, at) =>
      sum + dollarsPerMillion * Math.ceil(Math.max(0, millions[at] - includedMillions)),
    PLAN_DOLLARS,
  );
  return [
    ...ITEMS.map(({ name }, at) => ({ name: `a month of ${label}: ${name}`, value: millions[at], unit: "million" })),
    { name: `a month of ${label}: the bill`, value: dollars, unit: "$", atMost },
  ];
}

export const monthlyCost = (label: string, use: Use, minutes: number, atMost?: number): Figure[] =>
  monthlyBill(label, [[use, minutes]], atMost);
