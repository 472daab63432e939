import type { Ecef, Site } from "../../gnss/frames.ts";
import type { RangeBias } from "../../gnss/model/biases.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import type { RangingOrbits, RangingState } from "../../gnss/model/satellite.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** Orbits, clocks and the code biases that go with those clocks. */
export interface SatelliteSource extends RangingOrbits {
  readonly kind: "broadcast" | "precise" | "corrected";
  biasOf(id: SatelliteId, codes: Codes, receiverType: string, time: GpsTime): RangeBias;
  /** The sigma of orbit and clock as seen from one place, where it depends on the place. */
  sigmaFromM?(id: SatelliteId, receiverM: Ecef, time: GpsTime): number | null;
}

/** The sigma of a state's orbit and clock for a receiver at `site`, if that is known. */
export function sigmaSeenFromM(
  source: SatelliteSource,
  id: SatelliteId,
  state: RangingState,
  site: Site | null,
  time: GpsTime,
): number {
  return (site && state.isCorrected ? source.sigmaFromM?.(id, site.positionM, time) : null) ?? state.sigmaM;
}
