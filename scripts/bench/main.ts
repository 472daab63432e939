// `npm run bench -- [--heap-limit] [NAME…]` runs the benchmarks in this folder, one after another.
import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import type { Benchmark, Figure } from "./figure.ts";
import { limitHeaps } from "./heap-limit.ts";

const SUFFIX = ".bench.ts";
const HEAP_LIMIT = "--heap-limit";

function report({ name, value, unit, atMost, atLeast, goal }: Figure): boolean {
  const met = value <= (atMost ?? Number.POSITIVE_INFINITY) && value >= (atLeast ?? Number.NEGATIVE_INFINITY);
  const bound = atMost !== undefined ? `at most ${atMost}` : atLeast !== undefined ? `at least ${atLeast}` : null;
  const isAtGoal = goal !== undefined && (atMost !== undefined ? value <= goal : value >= goal);
  const notes = [
    ...(bound ? [`${bound}: ${met ? "met" : "REGRESSED"}`] : []),
    ...(goal === undefined ? [] : [`goal ${goal}: ${isAtGoal ? "reached" : "not yet"}`]),
  ];
  const verdict = notes.length > 0 ? `  (${notes.join("; ")})` : "";
  console.log(`  ${name.padEnd(64)} ${String(Number(value.toPrecision(3))).padStart(9)} ${unit}${verdict}`);
  return met;
}

const available = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const named = process.argv.slice(2).filter((word) => word !== HEAP_LIMIT);
const wanted = named.length > 0 ? named : available;
const unknown = wanted.find((name) => !available.includes(name));
if (unknown) {
  console.error(`no benchmark "${unknown}"; there are: ${available.join(", ")}`);
  process.exit(2);
}

const isLimited = process.argv.includes(HEAP_LIMIT);
if (isLimited) limitHeaps();
console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}${isLimited ? ", limited heap" : ""}`);
for (const name of wanted) {
  console.log(name);
  const benchmark: Benchmark = await import(`./${name}${SUFFIX}`);
  for (const figure of await benchmark.run()) if (!report(figure)) process.exitCode = 1;
}
