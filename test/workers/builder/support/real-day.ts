// The real days, as an archive would cut them.

import { readLines } from "../../../../src/formats/io/lines.ts";
import type { Problem } from "../../../../src/formats/io/source.ts";
import { openFile } from "../../../../src/formats/open.ts";
import { unpacked } from "../../../../src/formats/unpack.ts";
import { type GpsTime, gpsFromCalendar } from "../../../../src/gnss/time.ts";
import { fileFromPath } from "../../../../src/node/files.ts";

/** An epoch line of RINEX 3, or of RINEX 2. */
const EPOCH = /^(?:> 20| )([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d) ([ \d]\d\.\d{7}) {2}[01]/;

/**
 * Reads an observation file, up to `until`, and returns a function that gives its RINEX from `start` up to, but not
 * including, `end`.
 */
export async function cutterOf(
  path: string,
  until = Number.POSITIVE_INFINITY,
): Promise<(start: GpsTime, end: GpsTime) => string> {
  const fail = (problem: Problem): never => {
    throw new Error(problem.reason);
  };
  const parts: { time: GpsTime | null; lines: string[] }[] = [{ time: null, lines: [] }];
  for await (const lines of readLines(unpacked(await openFile(fileFromPath(path), fail), fail))) {
    for (const line of lines) {
      const [year, month, day, hour, minute, second] = EPOCH.exec(line)?.slice(1).map(Number) ?? [];
      if (month)
        parts.push({ time: gpsFromCalendar({ year: 2000 + year, month, day, hour, minute, second }), lines: [] });
      parts[parts.length - 1].lines.push(line);
    }
    if ((parts[parts.length - 1].time ?? 0) > until) break;
  }
  const texts = parts.map(({ time, lines }) => ({ time, text: `${lines.join("\n")}\n` }));
  return (start, end) =>
    texts
      .filter(({ time }) => time === null || (time >= start && time < end && time <= until))
      .map(({ text }) => text)
      .join("");
}
