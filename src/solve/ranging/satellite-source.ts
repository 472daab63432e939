import type { RangeBias } from "../../gnss/model/biases.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import type { RangingOrbits } from "../../gnss/model/satellite.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** Orbits, clocks and the code biases that go with those clocks. */
export interface SatelliteSource extends RangingOrbits {
  readonly kind: "broadcast" | "precise" | "corrected";
  biasOf(id: SatelliteId, codes: Codes, receiverType: string, time: GpsTime): RangeBias;
}
