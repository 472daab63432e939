// Scales measured use to a month, and prices it at Cloudflare's list prices, before any included allowance.
import type { Usage } from "./builder.bench.ts";
import type { Figure } from "./figure.ts";

const MONTH_MINUTES = 30 * 24 * 60;
/** A Durable Object is billed for its wall time at this size. */
const OBJECT_GB = 0.128;

interface Item {
  readonly name: string;
  readonly dollarsPerMillion: number;
  amount(usage: Usage): number;
}

const calls =
  (...names: string[]) =>
  (usage: Usage): number =>
    names.reduce((sum, name) => sum + (usage.calls[name] ?? 0), 0);

const ITEMS: readonly Item[] = [
  { name: "CPU ms", dollarsPerMillion: 0.02, amount: ({ cpuS }) => 1000 * cpuS },
  { name: "Worker requests", dollarsPerMillion: 0.3, amount: calls("cron", "consumer", "request") },
  { name: "Durable Object requests", dollarsPerMillion: 0.15, amount: calls("REGION_BUILDERS.getByName", "alarm") },
  { name: "Durable Object GB-s", dollarsPerMillion: 12.5, amount: ({ totalMs }) => (OBJECT_GB * totalMs.alarm) / 1000 },
  { name: "KV writes", dollarsPerMillion: 5, amount: calls("GRIDS.put") },
  { name: "R2 writes and lists", dollarsPerMillion: 4.5, amount: calls("STORE.put", "STORE.list") },
  { name: "R2 reads", dollarsPerMillion: 0.36, amount: calls("STORE.get") },
  // Each message is written, read and deleted.
  { name: "queue operations", dollarsPerMillion: 0.4, amount: (usage) => 3 * calls("messages")(usage) },
];

export function monthlyCost(label: string, usage: Usage, minutes: number): Figure[] {
  const millions = ITEMS.map((item) => (item.amount(usage) * MONTH_MINUTES) / minutes / 1e6);
  const dollars = ITEMS.reduce((sum, item, index) => sum + item.dollarsPerMillion * millions[index], 0);
  return [
    ...ITEMS.map(({ name }, index) => ({
      name: `a month of ${label}: ${name}`,
      value: millions[index],
      unit: "million",
    })),
    { name: `a month of ${label}: list price`, value: dollars, unit: "$" },
  ];
}
