import { ByteWriter } from "../../io/bytes.ts";
import { UBX, ubxFrame } from "./frames.ts";

/** CFG-TP-USER_DELAY_TP1. */
const USER_DELAY_KEY = 0x40050006;
/** Never the battery-backed RAM or the flash, which would wear out, and keep a stale delay over a restart. */
const RAM_LAYER = 1;

/** The UBX-CFG-VALSET message that sets the first time pulse's user delay, on u-blox 9 and later, until a restart. */
export function userDelayMessage(delayNs: number): Uint8Array {
  const payload = new ByteWriter().u8(0).u8(RAM_LAYER).u16(0).u32(USER_DELAY_KEY).i32(Math.round(delayNs));
  return ubxFrame(UBX.cfgValSet, payload.finish());
}

/** The length of UBX-CFG-TP5, which sets a time pulse on u-blox 6 to M8, and the place of its `userConfigDelay`. */
export const TP5_BYTES = 32;
const TP5_DELAY_AT = 24;

/** Asks for the first time pulse's settings. */
export const tp5Poll = (): Uint8Array => ubxFrame(UBX.cfgTp5, Uint8Array.of(0));

/** CFG-TP5 replaces all of a pulse's settings, so it takes those in force. It too lasts until a restart. */
export function tp5Message(settings: Uint8Array, delayNs: number): Uint8Array {
  const payload = Uint8Array.from(settings);
  new DataView(payload.buffer).setInt32(TP5_DELAY_AT, Math.round(delayNs), true);
  return ubxFrame(UBX.cfgTp5, payload);
}
