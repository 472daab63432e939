// Where a receiver's marker and phase centre are.
import { SlantwiseError } from "../../errors.ts";
import { type Antennas, combinedCentre, type PhaseCentre } from "../../gnss/antennas.ts";
import { type Ecef, Site } from "../../gnss/frames.ts";
import type { Codes } from "../../gnss/model/codes.ts";
import type { Omissions } from "../../gnss/model/omissions.ts";
import type { StationInfo } from "../../gnss/observations.ts";

const MAX_FIXED_HEIGHT_M = 10_000;

/** The marker of a fixed receiver. Throws if there is none, or it is not on the ground. */
export function fixedMarker(markerM: Ecef | null | undefined): Site {
  const place = { field: "position" };
  if (!markerM) throw new SlantwiseError("missing-data", "the observations give no position", place);
  const marker = Site.fromEcef(markerM);
  if (Math.abs(marker.heightM) < MAX_FIXED_HEIGHT_M) return marker;
  const reason = `the position ${markerM.x},${markerM.y},${markerM.z} is not on the Earth's surface`;
  throw new SlantwiseError("bad-input", reason, place);
}

/** From the marker to the phase centre of these codes. */
export function phaseCentreOf(
  { antennaType, antennaOffsetM }: Pick<StationInfo, "antennaType" | "antennaOffsetM">,
  { second, secondShare }: Codes,
  antennas: Antennas | undefined,
  omissions: Omissions,
): PhaseCentre {
  const first = antennas?.receiverCentre(antennaType, "G", 1);
  if (!antennas || !first) {
    const unlisted = antennaType.trim()
      ? `"${antennaType}" is not in the ANTEX file`
      : "name the antenna with --antenna";
    const remedy = antennas?.isEmpty === false ? unlisted : "supply an ANTEX file";
    omissions.add(`receiver antenna offset, worth about 0.1 m of height or 0.2 ns: ${remedy}`);
    return { offsetM: antennaOffsetM };
  }
  const other = second ? antennas.receiverCentre(antennaType, "G", Number(second[1])) : null;
  const { offsetM, pattern } = combinedCentre(first, other, secondShare);
  const { east, north, up } = antennaOffsetM;
  return { offsetM: { east: east + offsetM.east, north: north + offsetM.north, up: up + offsetM.up }, pattern };
}
