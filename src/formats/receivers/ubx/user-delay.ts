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
