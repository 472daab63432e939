// The last fix in some UBX messages, in the form that the NMEA reader gives.
import type { UtcTime } from "../../../gnss/time.ts";
import type { Fix } from "../fix.ts";
import { FixReader } from "../fix-reader.ts";
import type { NmeaSummary } from "../nmea.ts";
import { ubxTypesIn } from "./frames.ts";

/** Room for the longest frame. */
const HEAD_BYTES = 8448;
/** Small, since each false sync in a step can cost the checksum of a whole frame. */
const STEP_BYTES = 256;

export const looksLikeUbx = (bytes: Uint8Array): boolean => ubxTypesIn(bytes.subarray(0, HEAD_BYTES)).size > 0;

/** In short steps, as `readingNmea` is. NMEA between the frames counts too. Null if there is no sound message. */
export function* readingUbx(bytes: Uint8Array, now: UtcTime): Generator<void, NmeaSummary | null> {
  const reader = new FixReader(() => now);
  const fixes: Fix[] = [];
  for (let at = 0; at < bytes.length; at += STEP_BYTES) {
    fixes.push(...reader.push(bytes.subarray(at, at + STEP_BYTES)));
    yield;
  }
  fixes.push(...reader.end());
  if (reader.messages === 0) return null;
  const fix = fixes.at(-1);
  const used = fix?.satellites ?? [];
  return {
    place: fix ? { ...fix.place, heightM: fix.heightM } : null,
    hasHeight: fix?.hasHeight ?? false,
    time: fix?.time ?? null,
    satellites: used.flatMap(({ id, direction }) => (direction ? [{ id, ...direction, used: true }] : [])),
    usedUnseen: used.flatMap(({ id, direction }) => (id && !direction ? [id] : [])),
    badChecksums: reader.damaged,
  };
}
