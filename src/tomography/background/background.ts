import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { Ecef, Geodetic, Place } from "../../gnss/frames.ts";
import { DAY_S, type GpsTime } from "../../gnss/time.ts";
import { dot } from "../../gnss/vectors.ts";
import { dipLatitudeRad, MagneticField } from "../../ionosphere/iri/magnetic-field.ts";
import { ntcmVerticalTecu } from "../../ionosphere/ntcm.ts";
import { Lattice, RotatedFrame } from "../../ionosphere/voxels/rotated-grid.ts";
import { GRID_STEP_DEG } from "../../ionosphere/voxels/voxel-model.ts";
import { tabulate } from "../algebra/matrix.ts";
import { magneticLatRad } from "../fields/correlation.ts";

/** Activity is NTCM-G's vertical TEC over its value at this Az, so it is near 0.6 at solar minimum and 2 at maximum. */
const REFERENCE_AZ = 100;
/** NTCM-G is proportional to Az + k11 / k12. */
const AZ_OFFSET = 1.41808 / 0.13985;

/** The crests lie near 15° of dip latitude, and their poleward flanks end near 30°. */
const TROPICS_RAD = 25 * RAD_PER_DEG;
/** The dip equator drifts by up to 1.2° in five years, which the broad tropical pattern does not feel. */
const FIELD_YEAR = 2025;

/** The local time at which the crests are least regular, and bubbles rise through them. */
const EVENING_S = 20 * 3600;
const YEAR_S = 365.2422 * DAY_S;
/** The December solstice before GPS time began. */
const SOLSTICE_S = -15.5 * DAY_S;
/** The F layer sees the Sun until the cosine of its zenith angle is this, and twilight is this wide. */
const SHADOW_COS = -0.08;
const TWILIGHT_COS = 0.04;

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
  readonly cosMagneticLat: Float64Array;
  /** 1 under the equatorial anomaly and 0 at middle latitudes. A dipole would misplace it by 17° over the Atlantic. */
  readonly tropicalPattern: Float64Array;
  readonly places: readonly Pick<Geodetic, "latRad" | "lonRad">[];

  constructor(centre: Place) {
    const { lattice } = this;
    this.centre = centre;
    this.frame = new RotatedFrame(centre);
    this.nodes = Array.from({ length: lattice.nodes }, (_, node) =>
      this.frame.unitVector(lattice.northDeg(node), lattice.eastDeg(node)),
    );
    this.places = this.nodes.map(({ x, y, z }) => ({ latRad: Math.asin(z), lonRad: Math.atan2(y, x) }));
    this.cosMagneticLat = Float64Array.from(this.nodes, (node) => Math.cos(magneticLatRad(node)));
    const field = new MagneticField(FIELD_YEAR);
    this.tropicalPattern = Float64Array.from(this.places, ({ latRad, lonRad }) => {
      const dipLatRad = dipLatitudeRad(field.dipRad(latRad, lonRad));
      return Math.exp(-((dipLatRad / TROPICS_RAD) ** 4));
    });
  }

  nodeNearest(up: Ecef): number {
    const { nodes } = this;
    let nearest = 0;
    for (let node = 1; node < nodes.length; node++) if (dot(nodes[node], up) > dot(nodes[nearest], up)) nearest = node;
    return nearest;
  }

  /** NTCM-G's vertical TEC at every node, for an activity of 1. */
  patternTecu(time: GpsTime): Float64Array {
    const { places } = this;
    return tabulate(places.length, (node) => referenceTecu(places[node].latRad, places[node].lonRad, time));
  }

  /** 1 under an overhead Sun and 0 at night. It rises at dawn as steeply as TEC does, which NTCM-G's harmonics cannot. */
  sunlight(time: GpsTime): Float64Array {
    const { nodes } = this;
    const latRad = -23.44 * RAD_PER_DEG * Math.cos((2 * Math.PI * (time - SOLSTICE_S)) / YEAR_S);
    const lonRad = Math.PI - (2 * Math.PI * time) / DAY_S;
    const [x, y, z] = [Math.cos(latRad) * Math.cos(lonRad), Math.cos(latRad) * Math.sin(lonRad), Math.sin(latRad)];
    return tabulate(nodes.length, (node) => {
      const cosZenith = nodes[node].x * x + nodes[node].y * y + nodes[node].z * z;
      return Math.sqrt(TWILIGHT_COS * Math.log1p(Math.exp((cosZenith - SHADOW_COS) / TWILIGHT_COS)));
    });
  }

  /** The tropical pattern at 20:00 local time, and half of it 2.7 hours before and after. */
  eveningPattern(time: GpsTime): Float64Array {
    return this.tropicalPattern.map((share, node) => {
      const sinceRad = (2 * Math.PI * (time - EVENING_S)) / DAY_S + this.places[node].lonRad;
      return share * Math.exp(3 * (Math.cos(sinceRad) - 1));
    });
  }
}
