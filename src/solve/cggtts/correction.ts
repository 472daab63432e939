import type { CggttsTrack } from "../../formats/cggtts/model.ts";
import { trackCarrierHz } from "../../formats/cggtts/signals.ts";
import { metersPerTecu, NS_PER_METER, RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Site } from "../../gnss/frames.ts";
import type { IonosphereModel } from "../../gnss/model/ionosphere.ts";
import { sbasMapping } from "../../gnss/model/troposphere.ts";
import { addSeconds, type GpsTime } from "../../gnss/time.ts";

const SLOPE_SPAN_S = 60;
/** Nothing in orbit climbs faster; a rounded SMDT near the zenith can seem to. */
const MAX_CLIMB_RAD_S = 1.6e-4;

export const trackMiddle = ({ start, lengthS }: CggttsTrack): GpsTime => addSeconds(start, lengthS / 2);

/** A track gives no rate of elevation, but its troposphere's slope implies one. */
function climbRadS({ troposphereNs, troposphereSlopePsS }: CggttsTrack, elevationRad: number): number {
  const stepRad = 1e-4;
  const growthPerRad = (sbasMapping(elevationRad + stepRad) / sbasMapping(elevationRad) - 1) / stepRad;
  const rateRadS = troposphereSlopePsS / 1e3 / troposphereNs / growthPerRad || 0;
  return Math.max(-MAX_CLIMB_RAD_S, Math.min(MAX_CLIMB_RAD_S, rateRadS));
}

/**
 * A single-frequency track with its modelled delay MDIO put back and `model`'s taken out instead.
 * Null where the track lacks what that needs, or the model does not cover it.
 */
export function recorrectTrack(track: CggttsTrack, site: Site, model: IonosphereModel): CggttsTrack | null {
  const frequencyHz = trackCarrierHz(track);
  const [azimuthRad, elevationRad] = [track.azimuthDeg * RAD_PER_DEG, track.elevationDeg * RAD_PER_DEG];
  if (!frequencyHz || Number.isNaN(azimuthRad + track.ionosphereNs + track.lengthS)) return null;
  if (!(elevationRad > 0 && elevationRad <= Math.PI / 2)) return null;
  const delayNs = (afterS: number): number => {
    const risenRad = Math.max(0, Math.min(Math.PI / 2, elevationRad + afterS * climbRadS(track, elevationRad)));
    const slant = model.slant(site, { azimuthRad, elevationRad: risenRad }, addSeconds(trackMiddle(track), afterS));
    return (slant?.tecu ?? Number.NaN) * metersPerTecu(frequencyHz) * NS_PER_METER;
  };
  const middleNs = delayNs(0);
  if (Number.isNaN(middleNs)) return null;
  // Rounded as the file will hold them, so that REFSYS + MDIO stays exactly what it was.
  const ionosphereNs = Math.round(middleNs * 10) / 10;
  const ionosphereSlopePsS = Math.round(((delayNs(SLOPE_SPAN_S) - middleNs) / SLOPE_SPAN_S) * 1e4) / 10;
  const changeNs = track.ionosphereNs - ionosphereNs;
  const changePsS = track.ionosphereSlopePsS - ionosphereSlopePsS;
  return {
    ...track,
    refSvNs: track.refSvNs + changeNs,
    refSvSlopePsS: track.refSvSlopePsS + changePsS,
    refSysNs: track.refSysNs + changeNs,
    refSysSlopePsS: track.refSysSlopePsS + changePsS,
    ionosphereNs,
    ionosphereSlopePsS,
  };
}
