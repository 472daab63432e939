import type { KeplerEphemeris } from "../../gnss/ephemeris.ts";
import type { GalileoCoefficients, KlobucharCoefficients, TecMap } from "../../gnss/products.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";
import type { VoxelModel } from "../../ionosphere/voxels/voxel-model.ts";
import type { RangeCorrections } from "../../ranges/corrections.ts";
import type { IssueOffset } from "../../ranges/issue-offsets.ts";
import type { CoarseOrbit } from "./coarse-orbit.ts";

export interface GridStation {
  readonly id: string;
  readonly latDeg: number;
  readonly lonDeg: number;
  /** The rate of TEC index over the last step. Absent where it was not measured. */
  readonly rotiTecuPerMin?: number;
}

/** What the builder's checks against its own stations found. */
export interface GridIntegrity {
  /** The factor by which the checks have widened the ionosphere's sigmas. */
  readonly sigmaScale: number;
  /** Satellites whose served values the stations' measurements contradict. */
  readonly contradicted: readonly SatelliteId[];
}

/** A GPS satellite's delay of the C/A code against the P code, to which its clock refers: C1C minus C1W. */
export interface CaBias {
  readonly id: SatelliteId;
  readonly biasNs: number;
}

/** Everything needed to answer a query, as plain data: the content of one blob. */
export interface Grid {
  readonly region: string;
  /** No observation after this went into the voxels. */
  readonly epoch: GpsTime;
  /** The time for which the orbits, coefficients and global maps were chosen: the epoch or later. */
  readonly issued: GpsTime;
  readonly simulated: boolean;
  /** TEC is changing fast across the network. */
  readonly disturbed: boolean;
  readonly voxels: VoxelModel | null;
  readonly stations: readonly GridStation[];
  /** GPS and Galileo as broadcast, one per satellite: good for ranging. */
  readonly ephemerides: readonly KeplerEphemeris[];
  /** The further issues of GPS that are on air around `issued`. Differential corrections must name them. */
  readonly otherEphemerides?: readonly KeplerEphemeris[];
  /** One for each BeiDou satellite that has one. They are in `coarseOrbits` too. */
  readonly beidouEphemerides?: readonly KeplerEphemeris[];
  /** Every other satellite: good for directions. */
  readonly coarseOrbits: readonly CoarseOrbit[];
  /** Of the GPS satellites that a bias product covers. */
  readonly caBiases: readonly CaBias[];
  readonly klobuchar: KlobucharCoefficients | null;
  readonly galileo: GalileoCoefficients | null;
  /** In time order, each in the layout of `GLOBAL_MAP`. */
  readonly globalMaps: readonly TecMap[];
  /** The same source at its own resolution, for the hours around the issue. In time order. */
  readonly fineMaps?: readonly TecMap[];
  /** Corrections to the satellites' orbits, clocks and biases. `GridRanges` evaluates them. */
  readonly ranges?: RangeCorrections;
  /** Further issues of GPS, on air within an hour of `issued`, where they are known. `ranges` can be converted to them. */
  readonly rangeEphemerides?: readonly KeplerEphemeris[];
  /** The same for Galileo. */
  readonly issueOffsets?: readonly IssueOffset[];
  readonly integrity?: GridIntegrity;
}

/** Grids are kept as history on whole multiples of this, in GPS time. */
export const HISTORY_STEP_S = 300;
/** A grid's orbits and maps also cover this long before its issue, which is further than hourly files lag. */
export const COVERED_BEFORE_ISSUE_S = 2 * 3600;

/** Room for a map of 2.5° by 5° with both poles and the date line twice. */
export const MAX_FINE_MAP_NODES = 73 * 73;

/** Fine in latitude for the equatorial crests, and coarse in longitude, along which they run. */
export const GLOBAL_MAP = {
  southDeg: -90,
  westDeg: -180,
  latStepDeg: 5,
  lonStepDeg: 15,
  rows: 37,
  columns: 24,
} as const;
