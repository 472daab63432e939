// `npm run fuzz` damages inputs at random, and fails on a crash, a hang, runaway memory, a 5xx or a non-finite number.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";
import { Command, Option } from "commander";
import { numberBetween } from "../../src/cli/options.ts";
import { loadCorpus } from "./corpus.ts";
import { type Target, type Trial, trialOf } from "./target.ts";
import { TARGETS } from "./targets.ts";

interface Options {
  readonly seconds: number;
  readonly seed: number;
  readonly target?: readonly string[];
  readonly case?: number;
}

interface Tally {
  readonly target: Target;
  cases: number;
  spentMs: number;
  slowestMs: number;
}

const HANG_S = 20;
const MEMORY_MB = 1024;
const FINDINGS_DIR = join(import.meta.dirname, "../../dist/fuzz");

const options = new Command("npm run fuzz --")
  .option("--seconds <s>", "how long to run", numberBetween(0, 1e6), 60)
  .option("--seed <n>", "decides every case; the default is new each time", numberBetween(0, 2 ** 31), Date.now() % 1e6)
  .addOption(new Option("--target <names...>", "run only these").choices(TARGETS.map(({ name }) => name)))
  .option("--case <n>", "run only this case of each target", numberBetween(0, 2 ** 31))
  .parse()
  .opts<Options>();
const { seed } = options;
const findings = new Set<string>();

/** One fault shows in many cases, so only the first with each message is printed. */
function noteFinding({ name }: Target, index: number, trial: Trial, error: unknown): void {
  const kind = `${name} ${String(error)
    .replace(/-?\d+(\.\d+)?(e[+-]\d+)?/g, "")
    .slice(0, 80)}`;
  if (findings.has(kind)) return;
  findings.add(kind);
  const path = join(FINDINGS_DIR, `${name}-${seed}-${index}`);
  mkdirSync(FINDINGS_DIR, { recursive: true });
  writeFileSync(path, trial.input);
  console.error(
    `npm run fuzz -- --seed ${seed} --target ${name} --case ${index}\n  input: ${path}\n${inspect(error)}\n`,
  );
}

const corpus = await loadCorpus();
const targets = TARGETS.filter(({ name }) => options.target?.includes(name) ?? true);
const tallies = targets.map((target): Tally => ({ target, cases: 0, spentMs: 0, slowestMs: 0 }));
const current = new Int32Array(new SharedArrayBuffer(8));
const workerData = { current, names: targets.map(({ name }) => name), seed, hangS: HANG_S, memoryMb: MEMORY_MB };
const watchdog = new Worker(new URL("watchdog.mjs", import.meta.url), { workerData, execArgv: [] });

async function runCase(tally: Tally, index: number): Promise<void> {
  current.set([tallies.indexOf(tally), index]);
  const startMs = performance.now();
  const trial = trialOf(tally.target, corpus, seed, index);
  await trial.run().catch((error) => noteFinding(tally.target, index, trial, error));
  const tookMs = performance.now() - startMs;
  tally.cases++;
  tally.spentMs += tookMs;
  tally.slowestMs = Math.max(tally.slowestMs, tookMs);
}

console.error(`seed ${seed}`);
if (options.case !== undefined) for (const tally of tallies) await runCase(tally, options.case);
for (
  const endMs = performance.now() + options.seconds * 1000;
  options.case === undefined && performance.now() < endMs;
) {
  // Each target gets the same time, not the same number of cases.
  const next = tallies.reduce((least, tally) => (tally.spentMs < least.spentMs ? tally : least));
  await runCase(next, next.cases);
}
await watchdog.terminate();

for (const { target, cases, slowestMs } of tallies) {
  console.log(`${target.name.padEnd(18)}${String(cases).padStart(8)} cases, slowest ${Math.ceil(slowestMs)} ms`);
}
const total = tallies.reduce((sum, { cases }) => sum + cases, 0);
console.log(
  `${total} cases, ${findings.size} findings, peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
);
process.exitCode = findings.size > 0 ? 1 : 0;
