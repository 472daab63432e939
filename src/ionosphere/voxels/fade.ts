/** 1 at `full` and 0 at `none`, with no step in value or slope at either. */
export function fade(value: number, full: number, none: number): number {
  const share = Math.max(0, Math.min(1, (none - value) / (none - full)));
  return share * share * (3 - 2 * share);
}

/** exp(−x) for x ≥ 0, to within 0.00001 and several times faster: a cubic for exp(x / 32), squared five times. */
export function decay(x: number): number {
  const y = x / 32;
  let power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6)));
  power *= power;
  power *= power;
  power *= power;
  power *= power;
  return 1 / (power * power);
}
