import { type Antennas, combinedCentre, type PhaseCentre } from "../antennas.ts";
import type { Ecef } from "../frames.ts";
import { PreciseOrbits } from "../orbits/precise-orbits.ts";
import type { SampledClock } from "../orbits/sampled-clock.ts";
import type { OrbitSample } from "../products.ts";
import type { SatelliteId } from "../satellites.ts";
import { addSeconds, floorTime, type GpsTime } from "../time.ts";
import { plus } from "../vectors.ts";
import { bodyAxes } from "./attitude.ts";
import { CLOCK_CODES, ionosphereFreeShare, type TimingSystem } from "./codes.ts";
import type { Omissions } from "./omissions.ts";
import type { RangingOrbits, RangingState } from "./satellite.ts";
import { sunAndMoonAt } from "./sun-moon.ts";

/** Of an orbit and clock at the products' own epochs. */
const SIGMA_M = 0.03;
/** A typical satellite clock's random walk, from which the error of interpolating it follows. */
const CLOCK_WALK_M_PER_ROOT_S = 0.0025;
/** The usual step of an SP3 file. */
const SP3_STEP_S = 900;
/** Radial offsets run from 0.7 to 2.8 m. */
const NO_ANTENNA_SIGMA_M = 1;
/** The Sun's direction and the antennas are looked up once in this long, which moves a phase centre by under 1 mm. */
const LOOK_UP_S = 60;

/** SP3 orbits moved from the centre of mass to the antenna, with clocks from clock files or else from the SP3. */
export class PreciseRanging implements RangingOrbits {
  private readonly orbits: PreciseOrbits;
  private held: { time: GpsTime; sunM: Ecef; centres: Map<SatelliteId, PhaseCentre | null> } | null = null;

  constructor(
    samples: readonly OrbitSample[],
    private readonly clocks: ReadonlyMap<string, SampledClock>,
    private readonly antennas: Antennas,
    private readonly omissions: Omissions,
  ) {
    this.orbits = new PreciseOrbits(samples);
  }

  stateAt(id: SatelliteId, time: GpsTime): RangingState | null {
    const state = this.orbits.stateAt(id, time);
    if (!state || state.extrapolated) return null;
    const clock = this.clocks.get(id);
    const filedS = clock?.biasAtS(time) ?? null;
    const clockS = filedS === null ? state.clockS : filedS + state.relativityS;
    if (clockS === null) return null;
    const centre = this.centreOf(id, time);
    if (!centre || !this.held) {
      this.omissions.add("satellite antenna offset, worth about 4 ns: supply the ANTEX file of the orbits", id);
      return { positionM: state.positionM, clockS, sigmaM: NO_ANTENNA_SIGMA_M };
    }
    const { x, y, z } = bodyAxes(state.positionM, this.held.sunM);
    const { north, east, up } = centre.offsetM;
    const positionM = plus(plus(plus(state.positionM, x, north), y, east), z, up);
    const sinceS = time % SP3_STEP_S;
    const bridgeS = clock && filedS !== null ? clock.bridgeS(time) : sinceS * (1 - sinceS / SP3_STEP_S);
    const clockNoiseM = CLOCK_WALK_M_PER_ROOT_S * Math.sqrt(bridgeS);
    return { positionM, clockS, sigmaM: Math.hypot(SIGMA_M, clockNoiseM), clockNoiseM, pattern: centre.pattern };
  }

  /** The phase centre of the ionosphere-free signal to which the clock refers. */
  centreOf(id: SatelliteId, time: GpsTime): PhaseCentre | null {
    const middle = addSeconds(floorTime(time, LOOK_UP_S), LOOK_UP_S / 2);
    if (this.held?.time !== middle) this.held = { time: middle, sunM: sunAndMoonAt(middle).sunM, centres: new Map() };
    let centre = this.held.centres.get(id);
    if (centre === undefined) {
      const system = id[0] as TimingSystem;
      const code = CLOCK_CODES[system][1];
      const [first, second] = [1, Number(code[1])].map((band) => this.antennas.satelliteCentre(id, band, middle));
      centre = first && combinedCentre(first, second, ionosphereFreeShare(system, code));
      this.held.centres.set(id, centre);
    }
    return centre;
  }
}
