/** 1 at `full` and 0 at `none`, with no step in value or slope at either. */
export function fade(value: number, full: number, none: number): number {
  const share = Math.max(0, Math.min(1, (none - value) / (none - full)));
  return share * share * (3 - 2 * share);
}
