// Writes SSR messages from the published layouts, for the fuzzer and for cases that no real capture has.
import { BitWriter } from "../../src/formats/rtcm/bits.ts";
import type { SsrMessage } from "../../src/formats/rtcm/ssr/messages.ts";
import { WEEK_S } from "../../src/gnss/time.ts";

/** In the message's units. A term that is left out is zero. */
interface Entry {
  readonly prn: number;
  readonly issue?: number;
  readonly orbit?: readonly number[];
  readonly clock?: readonly number[];
  readonly fastClock?: number;
  readonly ura?: number;
  readonly biases?: readonly (readonly [signalId: number, steps: number])[];
}

type Header = Partial<Pick<SsrMessage, "format" | "system" | "issueOfSsr" | "provider">> & {
  readonly interval?: number;
  readonly regional?: 0 | 1;
};

const NUMBERS = {
  rtcm: { G: 1056, E: 1239, orbit: 1, clock: 2, bias: 3, combined: 4, ura: 5, fastClock: 6 },
  igs: { G: 20, E: 60, orbit: 1, clock: 2, combined: 3, fastClock: 4, bias: 5, ura: 7 },
};

export function ssrPayload(
  kind: SsrMessage["kind"],
  time: number,
  entries: readonly Entry[],
  header: Header = {},
): Uint8Array {
  const { format = "rtcm", system = "G", interval = 0, issueOfSsr = 1, provider = 7, regional = 0 } = header;
  const number = NUMBERS[format][system] + NUMBERS[format][kind];
  const hasOrbit = kind === "orbit" || kind === "combined";
  const bits = new BitWriter();
  if (format === "igs") bits.unsigned(12, 4076).unsigned(3, 3).unsigned(8, number);
  else bits.unsigned(12, number);
  bits
    .unsigned(20, time % WEEK_S)
    .unsigned(4, interval)
    .unsigned(1, 0);
  if (hasOrbit && format === "rtcm") bits.unsigned(1, regional);
  bits.unsigned(4, issueOfSsr).unsigned(16, provider).unsigned(4, 2);
  if (hasOrbit && format === "igs") bits.unsigned(1, regional);
  bits.unsigned(6, entries.length);
  const terms = (widths: readonly number[], values: readonly number[] = []): void => {
    for (const [index, width] of widths.entries()) bits.signedOrNaN(width, values[index] ?? 0);
  };
  for (const { prn, issue = 0, orbit, clock, fastClock = 0, ura = 0, biases = [] } of entries) {
    bits.unsigned(6, prn);
    if (hasOrbit) bits.unsigned(format === "rtcm" && system === "E" ? 10 : 8, issue);
    if (hasOrbit) terms([22, 20, 20, 21, 19, 19], orbit);
    if (kind === "clock" || kind === "combined") terms([22, 21, 27], clock);
    if (kind === "fastClock") bits.signed(22, fastClock);
    if (kind === "ura") bits.unsigned(6, ura);
    if (kind === "bias") bits.unsigned(5, biases.length);
    for (const [id, steps] of kind === "bias" ? biases : []) bits.unsigned(5, id).signed(14, steps);
  }
  return bits.finish();
}
