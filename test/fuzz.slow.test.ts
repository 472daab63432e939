// A short, fixed run of what `npm run fuzz` runs for long.
import { expect, test } from "vitest";
import { loadCorpus } from "../scripts/fuzz/corpus.ts";
import { checkAnswer } from "../scripts/fuzz/route-targets.ts";
import { checkFinite, trialOf } from "../scripts/fuzz/target.ts";
import { TARGETS } from "../scripts/fuzz/targets.ts";
import { inspectFile } from "../src/node/inspect/inspect.ts";

const SEED = 1;
const CASES = 25;
const corpus = await loadCorpus();

test("the made-up samples are sound, so that damage to them reaches deep", async () => {
  const madeUp = [...corpus.files.values()].flat().filter(({ isReal }) => !isReal);
  const problems = [];
  for (const { name, bytes } of madeUp)
    await inspectFile({ name, chunks: [bytes] }, (problem) => problems.push(problem));
  expect(madeUp.length).toBeGreaterThan(15);
  expect(problems.filter(({ reason }) => !reason.includes("checksum"))).toEqual([]);
});

test("the checks can fail", async () => {
  expect(() => checkFinite({ a: [new Float32Array([Number.NaN])] }, /values$/)).toThrow("result.a is NaN");
  await expect(checkAnswer(new Response("", { status: 500 }))).rejects.toThrow("status 500");
  await expect(checkAnswer(Response.json({ timing: { sigmaNs: Number.NaN } }))).rejects.toThrow("sigmaNs is null");
  await expect(checkAnswer(new Response("G05,NaN"))).rejects.toThrow("non-finite");
});

test.each(TARGETS)("$name survives damaged input", async (target) => {
  for (let index = 0; index < CASES; index++) {
    const hint = `npm run fuzz -- --seed ${SEED} --target ${target.name} --case ${index}`;
    await expect(
      trialOf(target, corpus, SEED, index)
        .run()
        .then(() => "survived"),
      hint,
    ).resolves.toBe("survived");
  }
});
