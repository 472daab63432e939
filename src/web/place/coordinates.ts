import type { Place } from "../../gnss/frames.ts";

/** Degrees, perhaps with minutes and seconds, and perhaps a letter for the hemisphere. */
const ANGLE = String.raw`([-+]?\d+(?:\.\d+)?)\s*°?(?:\s*(\d+(?:\.\d+)?)\s*['′’](?:\s*(\d+(?:\.\d+)?)\s*["″”])?)?`;
const LETTERS_AFTER = new RegExp(String.raw`^${ANGLE}\s*([NSEW])?(?:[\s,;/]+|(?<=[NSEW]))${ANGLE}\s*([NSEW])?$`);

function angleDeg([degrees, minutes = "0", seconds = "0", letter = ""]: readonly (string | undefined)[]): number {
  if (Number(minutes) >= 60 || Number(seconds) >= 60) return Number.NaN;
  const sizeDeg = Math.abs(Number(degrees)) + Number(minutes) / 60 + Number(seconds) / 3600;
  return degrees?.startsWith("-") || /[SW]/.test(letter) ? -sizeDeg : sizeDeg;
}

/** Reads `50.8, 4.36`, `33.9S 151.2E`, `N50 E4` or `50°48'N 4°22'E`. Latitude is first unless letters say otherwise. */
export function parseCoordinates(text: string): Place | null {
  const plain = text
    .trim()
    .toUpperCase()
    .replaceAll("−", "-")
    .replace(/^(-?\d+),(\d+\W*[NSEW]?[\s;]+-?\d+),(\d+)/, "$1.$2.$3")
    .replace(/^([NSEW])\s*(.+?)[\s,;]*([NSEW])\s*(.+)$/, "$2$1 $4$3");
  const match = LETTERS_AFTER.exec(plain);
  if (!match) return null;
  const parts = [match.slice(1, 5), match.slice(5, 9)];
  const [lat, lon] = /[EW]/.test(match[4] ?? "") ? parts.reverse() : parts;
  if (/[EW]/.test(lat[3] ?? "") || /[NS]/.test(lon[3] ?? "")) return null;
  const [latDeg, lonDeg] = [angleDeg(lat), angleDeg(lon)];
  return Math.abs(latDeg) <= 90 && lonDeg >= -180 && lonDeg <= 360 ? { latDeg, lonDeg } : null;
}
