import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Ecef, Geodetic, Place } from "../../gnss/frames.ts";
import type { GpsTime } from "../../gnss/time.ts";
import { Lattice, RotatedFrame } from "../../grid/rotated-grid.ts";
import { GRID_STEP_DEG } from "../../grid/voxel-model.ts";
import { dipLatitudeRad, MagneticField } from "../../ionosphere/iri/magnetic-field.ts";
import { ntcmVerticalTecu } from "../../ionosphere/ntcm.ts";
import { tabulate } from "../algebra/matrix.ts";
import { magneticLatRad } from "../fields/correlation.ts";

/** Activity is NTCM-G's vertical TEC over its value at this Az, so it is near 0.6 at solar minimum and 2 at maximum. */
const REFERENCE_AZ = 100;
/** NTCM-G is proportional to Az + k11 / k12. */
const AZ_OFFSET = 1.41808 / 0.13985;

/** The crests lie near 15° of dip latitude, and their poleward flanks end near 30°. */
const TROPICS_DEG = 25;
/** The dip equator drifts by up to 1.2° in five years, which the broad tropical pattern does not feel. */
const FIELD_YEAR = 2025;

export const activityOfAz = (az: number): number => (az + AZ_OFFSET) / (REFERENCE_AZ + AZ_OFFSET);
export const azOfActivity = (activity: number): number =>
  Math.max(0, activity * (REFERENCE_AZ + AZ_OFFSET) - AZ_OFFSET);

/** NTCM-G's vertical TEC for an activity of 1. The model dips below zero in the polar night. */
export const referenceTecu = (latRad: number, lonRad: number, time: GpsTime): number =>
  Math.max(ntcmVerticalTecu(latRad, lonRad, time, REFERENCE_AZ), 1);

/** A region's 4° nodes, and what the ionosphere there is taken to be before any data. */
export class Background {
  readonly centre: Place;
  readonly frame: RotatedFrame;
  readonly lattice: Lattice = new Lattice(GRID_STEP_DEG);
  /** Earth-fixed unit vectors. */
  readonly nodes: readonly Ecef[];
  /** 1 at the magnetic equator and 0.1 at 50°, beyond which field lines reach too far out to hold plasma. */
  readonly plasmaspherePattern: Float64Array;
  /** 1 under the equatorial anomaly and 0 at middle latitudes. A dipole would misplace it by 17° over the Atlantic. */
  readonly tropicalPattern: Float64Array;
  readonly dipLatDeg: Float64Array;
  readonly places: readonly Pick<Geodetic, "latRad" | "lonRad">[];

  constructor(centre: Place) {
    const { lattice } = this;
    this.centre = centre;
    this.frame = new RotatedFrame(centre);
    this.nodes = Array.from({ length: lattice.nodes }, (_, node) =>
      this.frame.unitVector(lattice.northDeg(node), lattice.eastDeg(node)),
    );
    this.places = this.nodes.map(({ x, y, z }) => ({ latRad: Math.asin(z), lonRad: Math.atan2(y, x) }));
    this.plasmaspherePattern = Float64Array.from(this.nodes, (node) => Math.cos(magneticLatRad(node)) ** 5);
    const field = new MagneticField(FIELD_YEAR);
    this.dipLatDeg = Float64Array.from(
      this.places,
      ({ latRad, lonRad }) => dipLatitudeRad(field.dipRad(latRad, lonRad)) / RAD_PER_DEG,
    );
    this.tropicalPattern = this.dipLatDeg.map((latDeg) => Math.exp(-((latDeg / TROPICS_DEG) ** 4)));
  }

  /** NTCM-G's vertical TEC at every node, for an activity of 1. */
  patternTecu(time: GpsTime): Float64Array {
    const { places } = this;
    return tabulate(places.length, (node) => referenceTecu(places[node].latRad, places[node].lonRad, time));
  }
}
