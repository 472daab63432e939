import { uniform } from "../../src/simulator/random.ts";

/** A stream of random choices that its key alone decides, so that any case can be run again. */
export class Dice {
  private readonly key: number;
  private rolls = 0;

  constructor(key: number) {
    this.key = key;
  }

  between(least: number, most: number): number {
    return uniform(this.key, this.rolls++, least, most);
  }

  below(count: number): number {
    return Math.floor(this.between(0, count));
  }

  chance(probability: number): boolean {
    return this.between(0, 1) < probability;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)];
  }

  /** From 1 to `most`, with each order of magnitude as likely as the next. */
  size(most: number): number {
    return Math.floor((most + 1) ** this.between(0, 1));
  }
}
