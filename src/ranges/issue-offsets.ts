// Galileo sends a new issue of data every ten minutes. As a difference from another, one takes a quarter of the bytes.
import { SPEED_OF_LIGHT_M_S } from "../gnss/constants.ts";
import type { KeplerEphemeris } from "../gnss/ephemeris.ts";
import type { SatelliteId } from "../gnss/satellites.ts";
import { addSeconds, type GpsTime, gpsTime } from "../gnss/time.ts";
import { minus } from "../gnss/vectors.ts";
import type { RangeCorrections } from "./corrections.ts";
import { broadcastState, toAxes } from "./orbit-axes.ts";
import { type Polynomials, polynomialsThrough, type Terms } from "./polynomials.ts";

/** One issue minus the ephemeris of its satellite's correction. It holds for its span only. */
export interface IssueOffset extends Polynomials {
  readonly id: SatelliteId;
  readonly issue: number;
}

const SPAN_S = 4200;
/** Galileo's newest toe is ten minutes old or more, and a receiver may miss a few issues. */
const BEFORE_S = 3000;
const AFTER_S = 3600;

/** The orbit and clock of `ephemeris` minus those of `reference`. */
export function issueDifference(ephemeris: KeplerEphemeris, reference: KeplerEphemeris, time: GpsTime): Terms {
  const [state, base] = [broadcastState(ephemeris, time), broadcastState(reference, time)];
  const clockM = (state.clockS - base.clockS) * SPEED_OF_LIGHT_M_S;
  return [clockM, ...toAxes(base.axes, minus(state.positionM, base.positionM))];
}

/** For the I/NAV issues that receivers may hold from `issued` until an hour later. */
export function issueOffsets(
  { satellites }: RangeCorrections,
  ephemerides: readonly KeplerEphemeris[],
  issued: GpsTime,
): IssueOffset[] {
  const near = ephemerides.filter(
    ({ message, healthy, toe }) => message === "INAV" && healthy && toe >= issued - BEFORE_S && toe <= issued + AFTER_S,
  );
  return satellites.flatMap(({ ephemeris: reference }) =>
    near
      .filter(({ id, issue }) => id === reference.id && issue !== reference.issue)
      .map((ephemeris) => {
        const from = gpsTime(Math.max(issued, ephemeris.toe));
        // The lookup applies the reference's group delay, so a change in that goes into the clock.
        const delayM = (ephemeris.groupDelayS - reference.groupDelayS) * SPEED_OF_LIGHT_M_S;
        const termsAfter = (sinceS: number): Terms =>
          issueDifference(ephemeris, reference, addSeconds(from, sinceS)).map((m, i) => (i === 0 ? m - delayM : m));
        return { id: reference.id, issue: ephemeris.issue, ...polynomialsThrough(from, SPAN_S, termsAfter) };
      }),
  );
}
