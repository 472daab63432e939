import type { Antennas } from "../../gnss/antennas.ts";
import type { RangingOrbits, RangingState } from "../../gnss/model/ranging.ts";
import { PreciseOrbits } from "../../gnss/orbits/precise-orbits.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { Omissions } from "./omissions.ts";
import type { TimingProducts } from "./products.ts";
import { CLOCK_CODES, ionosphereFreeShare, type TimingSystem } from "./signals.ts";

/** Mostly from interpolating the clock. */
const SIGMA_M = 0.15;
/** Radial offsets run from 0.7 to 2.8 m. */
const NO_ANTENNA_SIGMA_M = 1;

/** SP3 orbits moved from the centre of mass to the antenna, with clocks from clock files or else from the SP3. */
export class PreciseRanging implements RangingOrbits {
  private readonly orbits: PreciseOrbits;

  constructor(
    private readonly products: TimingProducts,
    private readonly antennas: Antennas,
    private readonly omissions: Omissions,
  ) {
    this.orbits = new PreciseOrbits(products.orbitSamples);
  }

  stateAt(id: SatelliteId, time: GpsTime): RangingState | null {
    const state = this.orbits.stateAt(id, time);
    if (!state || state.extrapolated) return null;
    const filedS = this.products.satelliteClocks.get(id)?.biasAtS(time) ?? null;
    const clockS = filedS === null ? state.clockS : filedS + state.relativityS;
    if (clockS === null) return null;
    const offsetM = this.radialOffsetM(id, time);
    if (offsetM === null) {
      this.omissions.add("satellite antenna offset, worth about 4 ns: supply the ANTEX file of the orbits", id);
      return { positionM: state.positionM, clockS, sigmaM: NO_ANTENNA_SIGMA_M };
    }
    const { x, y, z } = state.positionM;
    const scale = 1 - offsetM / Math.sqrt(x * x + y * y + z * z);
    return { positionM: { x: x * scale, y: y * scale, z: z * scale }, clockS, sigmaM: SIGMA_M };
  }

  /** Towards the Earth, for the ionosphere-free signal to which the clock refers. */
  radialOffsetM(id: SatelliteId, time: GpsTime): number | null {
    const system = id[0] as TimingSystem;
    const second = CLOCK_CODES[system][1];
    const firstM = this.antennas.satelliteOffsetM(id, 1, time)?.z;
    if (firstM === undefined) return null;
    const secondM = this.antennas.satelliteOffsetM(id, Number(second[1]), time)?.z ?? firstM;
    return firstM + ionosphereFreeShare(system, second) * (firstM - secondM);
  }
}
