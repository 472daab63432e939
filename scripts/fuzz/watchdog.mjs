// A thread that ends the run when a case hangs or takes too much memory, which the case's own thread cannot do.
import { writeSync } from "node:fs";
import { workerData } from "node:worker_threads";

const { current, names, seed, hangS, memoryMb } = workerData;
let seen = "";
let since = Date.now();

setInterval(() => {
  const name = `--seed ${seed} --target ${names[Atomics.load(current, 0)]} --case ${Atomics.load(current, 1)}`;
  if (name !== seen) [seen, since] = [name, Date.now()];
  const hangs = Date.now() - since > hangS * 1000;
  if (!hangs && process.memoryUsage.rss() < memoryMb * 2 ** 20) return;
  writeSync(2, `${hangs ? `no result in ${hangS} s` : `over ${memoryMb} MB`}: npm run fuzz -- ${name}\n`);
  process.kill(process.pid, "SIGKILL");
}, 100);
