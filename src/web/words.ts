// How the pages spell names, times and lists.

/** `central-asia` is Central Asia. */
export const regionName = (id: string): string =>
  id.replaceAll("-", " ").replace(/\b[a-z]/g, (first) => first.toUpperCase());

export const sentence = (clause: string): string =>
  `${clause.charAt(0).toUpperCase()}${clause.slice(1).replace(/\.$/, "")}.`;

export const listed = (items: readonly string[]): string => new Intl.ListFormat("en-GB").format(items);

/** `2020-10-29 11:55 UTC`, with the seconds if there are any. */
export const utcText = (time: number | string): string =>
  `${new Date(time).toISOString().slice(0, 19).replace("T", " ").replace(/:00$/, "")} UTC`;

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * 86_400 ? `${Number((seconds / 3600).toFixed(1))} h` : `${Math.round(seconds / 86_400)} days`;
}
