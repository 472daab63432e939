import { SlantwiseError } from "../../src/errors.ts";
import { deriveKey, keyOfName } from "../../src/simulator/random.ts";
import type { Corpus } from "./corpus.ts";
import { Dice } from "./dice.ts";

/** One case: what was tried, and a function that throws if the product mishandles it. */
export interface Trial {
  /** Saved when the case fails. */
  readonly input: Uint8Array | string;
  run(): Promise<unknown>;
}

export interface Target {
  readonly name: string;
  trial(corpus: Corpus, dice: Dice): Trial;
}

/** The same seed, target and index give the same case, given the same samples. */
export const trialOf = (target: Target, corpus: Corpus, seed: number, index: number): Trial =>
  target.trial(corpus, new Dice(deriveKey(keyOfName(seed, target.name), index)));

/** Runs the action. A SlantwiseError is a proper refusal, and gives null; any other exception is a finding. */
export async function unlessRefused<Result>(action: () => Result | Promise<Result>): Promise<Result | null> {
  try {
    return await action();
  } catch (error) {
    if (error instanceof SlantwiseError) return null;
    throw error;
  }
}

/** Throws if there is an infinity anywhere in the value, or a NaN outside the fields in which it means "missing". */
export function checkFinite(value: unknown, mayBeMissing: RegExp | null = null, path = "result"): void {
  if (typeof value === "number") {
    if (Number.isFinite(value) || (Number.isNaN(value) && mayBeMissing?.test(path))) return;
    throw new Error(`${path} is ${value}`);
  }
  if (typeof value !== "object" || value === null) return;
  if (Symbol.iterator in value) for (const item of value as Iterable<unknown>) checkFinite(item, mayBeMissing, path);
  else for (const [key, item] of Object.entries(value)) checkFinite(item, mayBeMissing, `${path}.${key}`);
}
