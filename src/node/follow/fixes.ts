// A receiver's own fixes.
import type { Fix } from "../../formats/receivers/fix.ts";
import { FixReader } from "../../formats/receivers/fix-reader.ts";
import type { Notices } from "./notices.ts";
import { type Decoder, itemsOf } from "./reading.ts";
import type { Source } from "./sources.ts";

const GARBLED = "no NMEA, UBX or gpsd's JSON";
const NO_FIX =
  "no fix (it takes GGA, RMC, GNS, GLL, gpsd's TPV, or UBX-NAV-PVT, -SOL, -POSLLH or -POSECEF; for raw measurements add --solver ppp)";
const RTCM_PREAMBLE = 0xd3;

function fixDecoder(onChunk?: (chunk: Uint8Array) => void): Decoder<Fix> {
  const reader = new FixReader();
  let messagesBefore = 0;
  let looksLikeRtcm: boolean | undefined;
  const noted = (fixes: Fix[]): Fix[] => {
    if (fixes.length > 0) messagesBefore = reader.messages;
    return fixes;
  };
  return {
    noun: "fixes",
    push(chunk): Fix[] {
      looksLikeRtcm ??= chunk[0] === RTCM_PREAMBLE;
      onChunk?.(chunk);
      return noted(reader.push(chunk));
    },
    flush: () => noted(reader.flush()),
    end: () => noted(reader.end()),
    lack: () =>
      reader.messages > messagesBefore
        ? { text: NO_FIX, isGarbled: false }
        : { text: looksLikeRtcm ? `${GARBLED} (for RTCM 3 add --solver ppp)` : GARBLED, isGarbled: !looksLikeRtcm },
    // The user delay goes on by CFG-TP5 after a refusal of CFG-VALSET.
    refusal: () => (reader.refusal?.includes("u-blox 9") ? null : reader.refusal),
    damaged: () => reader.damaged,
  };
}

/** `onChunk` gets all that the source sends. */
export const fixesOf = (
  source: Source,
  waitS: number,
  notices: Notices,
  onChunk?: (chunk: Uint8Array) => void,
): AsyncGenerator<Fix> => itemsOf(source, () => fixDecoder(onChunk), waitS, notices);
