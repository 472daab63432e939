type Rgb = readonly number[];

/** Lightness rises steadily, so the order of values survives colour blindness and grey print. */
const STOPS: readonly Rgb[] = [
  [20, 20, 66],
  [41, 56, 130],
  [36, 104, 158],
  [34, 148, 150],
  [84, 184, 116],
  [190, 205, 84],
  [255, 226, 128],
];

/** `share` runs from 0 to 1, and is clamped. */
export function colourAt(share: number): Rgb {
  const place = Math.max(0, Math.min(0.9999, share)) * (STOPS.length - 1);
  const [low, high] = STOPS.slice(Math.floor(place));
  return low.map((level, channel) => Math.round(level + (place % 1) * (high[channel] - level)));
}

/** The least round number, easy to divide in four, that is not below `value`. */
export function roundTop(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(Math.max(value, 0.01)));
  return decade * ([1.2, 1.6, 2, 2.4, 3.2, 4, 6, 8].find((step) => step * decade >= value) ?? 10);
}

export const shortNumber = (value: number): string => String(Number(value.toPrecision(3)));
