/** Levenshtein's. */
function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** What to say of a field that is not among the `known`: the one that it is close to, or all of them. */
export function spellingAdvice(typed: string, known: readonly string[]): string {
  const lower = typed.toLowerCase();
  const distances = known.map((name) => {
    const isShortened = lower.length >= 2 && (lower.startsWith(name) || name.startsWith(lower.replace(/s$/, "")));
    return isShortened ? 0.5 : editDistance(lower, name.toLowerCase());
  });
  const least = Math.min(...distances);
  if (least <= (lower.length > 4 ? 2 : 1)) return `did you mean ${known[distances.indexOf(least)]}?`;
  return known.length > 0 ? `the fields are ${known.join(", ")}` : "there are none here";
}
