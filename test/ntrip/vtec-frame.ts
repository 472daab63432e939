import { BitWriter } from "../../src/formats/rtcm/bits.ts";
import { frame } from "../../src/formats/rtcm/frames.ts";

/** A message 4076.201. Each layer has `terms` in TECU, as sent, and may have `degree` and `heightKm`. */
export function vtecFrame(time, layers) {
  const bits = new BitWriter().unsigned(12, 4076).unsigned(3, 3).unsigned(8, 201);
  bits
    .unsigned(20, time % 604_800)
    .unsigned(38, 0)
    .unsigned(2, layers.length - 1);
  for (const { terms, degree = 1, heightKm = 450 } of layers) {
    bits
      .unsigned(8, heightKm / 10)
      .unsigned(4, degree - 1)
      .unsigned(4, degree - 1);
    for (const tecu of terms) bits.signed(16, tecu / 0.005);
  }
  return frame(bits.finish());
}
