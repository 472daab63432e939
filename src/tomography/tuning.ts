import { epsteinBasis } from "../ionosphere/voxels/profiles.ts";
import { PROFILE, type VerticalBasis } from "../ionosphere/voxels/voxel-model.ts";
import type { OutlierRule } from "./algebra/update.ts";
import type { SpatialScale } from "./fields/correlation.ts";

/** One random field of the prior: a departure from the background, with one vertical profile. */
export interface FieldPrior extends SpatialScale {
  readonly name: string;
  readonly profile: number;
  /** Where the background is 10 TECU. The filter scales it by a gain that it learns. */
  readonly sigmaTecu: number;
  /** Calm lowers the gain no further: stations do not see how far a field varies between them. */
  readonly leastGain: number;
  /** The gain of a new filter; 1 if absent. Tune this: checkpoints hold the modes in units of `sigmaTecu`. */
  readonly firstGain?: number;
  /** Sigma follows this power of the background's pattern; for the plasmasphere, of its own. */
  readonly backgroundPower: number;
  /** Sigma is this many times larger under the equatorial anomaly, whose structure NTCM-G only sketches. */
  readonly tropicalFactor: number;
  /** And this many times larger again there after sunset; 1 if absent. */
  readonly eveningFactor?: number;
  readonly decayS: number;
  /** Whether the field has a rate of change as well (Matérn 3/2 in time), which doubles its states. */
  readonly hasTendency: boolean;
  /** How fast it drifts west, as a share of the Sun's rate. */
  readonly sunShare: number;
  readonly maxAnchors: number;
  /** How fast the gain follows the data: the most that its logarithm falls in five calm minutes. */
  readonly adaptation: number;
  /** What sigma follows in place of the background's pattern. It is then a factor on that shape. */
  readonly shape?: "map" | "sunlight";
}

export interface Tuning {
  readonly basis: VerticalBasis;
  /** The last is the fine field, whose anchors follow the rays. */
  readonly fields: readonly FieldPrior[];
  /** Lower than users' masks, so that an arc's offset has begun to settle when they first see its satellite. */
  readonly maskDeg: number;
  /** Below this elevation a ray soon counts for little in the image, whose level it would bend; 0 if absent. */
  readonly lowDeg?: number;
  /** White noise of a phase ray at the zenith. It grows with obliquity and with the fine field's gain. */
  readonly phaseNoiseTecu: number;
  /** The random walk of an arc's offset in five minutes, scaled likewise. */
  readonly arcWalkTecu: number;
  /** Error of five minutes of code at the zenith. It grows as 1 / sin(elevation). */
  readonly codeNoiseTecu: number;
  /** The least error of any one level, however much code it gathers. */
  readonly levelFloorTecu: number;
  /** The error that all of an arc's code shares: lasting multipath, and how this receiver sees this satellite. */
  readonly arcBiasTecu: number;
  /** More of the same on GPS's C/A code, whose satellite biases differ by make of receiver. */
  readonly caBiasTecu: number;
  /** The random walk of a code bias in an hour. */
  readonly receiverWalkTecu: number;
  readonly satelliteWalkTecu: number;
  readonly outliers: OutlierRule;
  /** The background's plasmasphere above the magnetic equator, as a share of 10 TECU times the activity. */
  readonly plasmasphereShare: number;
  /** It falls off as this power of the cosine of magnetic latitude: far field lines reach too far out to hold plasma. */
  readonly plasmaspherePower: number;
  /** The weight that the global map starts from, and returns to without data. */
  readonly mapWeight: number;
}

const HOUR_S = 3600;

/** A field that is the same everywhere: the weight of its shape. */
const ONE_NUMBER = {
  profile: PROFILE.mean,
  backgroundPower: 1,
  tropicalFactor: 1,
  lengthM: 1e9,
  aspect: 1,
  hasTendency: false,
  sunShare: 0,
  maxAnchors: 1,
  adaptation: 0,
  leastGain: 1,
} as const;

/** One setting for every region and day. docs/reference/method.md says how it was chosen. */
export const DEFAULT_TUNING: Tuning = {
  basis: epsteinBasis(),
  fields: [
    // The error of the weight that the global map's shape has in the background.
    { ...ONE_NUMBER, name: "map", shape: "map", sigmaTecu: 0.25, decayS: 24 * HOUR_S },
    // What sunlight adds beyond NTCM-G's daily wave. One dawn or dusk tells of the next.
    { ...ONE_NUMBER, name: "sunlight", shape: "sunlight", sigmaTecu: 2, decayS: 24 * HOUR_S },
    // One factor on the whole background: the error of its activity level.
    { ...ONE_NUMBER, name: "activity", sigmaTecu: 3, decayS: 240 * HOUR_S },
    // The background's error in local time and latitude, which eastern stations see first.
    {
      name: "diurnal",
      profile: PROFILE.mean,
      sigmaTecu: 3.5,
      leastGain: 0.75,
      firstGain: 1.15,
      backgroundPower: 0.7,
      tropicalFactor: 1,
      lengthM: 7000e3,
      aspect: 2.5,
      decayS: 20 * HOUR_S,
      hasTendency: false,
      sunShare: 1,
      maxAnchors: 36,
      adaptation: 0.01,
    },
    // The day's weather. Its rate of change carries the first hour of the forecast.
    {
      name: "large",
      profile: PROFILE.mean,
      sigmaTecu: 1.7,
      leastGain: 1.15,
      firstGain: 1.6,
      backgroundPower: 0.7,
      tropicalFactor: 1,
      lengthM: 3300e3,
      aspect: 1.5,
      decayS: 1.15 * HOUR_S,
      hasTendency: true,
      sunShare: 1,
      maxAnchors: 70,
      adaptation: 0.01,
    },
    // The trough, the crests and large travelling disturbances.
    {
      name: "medium",
      profile: PROFILE.mean,
      sigmaTecu: 0.5,
      leastGain: 0.7,
      firstGain: 0.95,
      backgroundPower: 0.5,
      tropicalFactor: 4,
      eveningFactor: 2,
      lengthM: 900e3,
      aspect: 1.5,
      decayS: 5 * HOUR_S,
      hasTendency: false,
      sunShare: 0,
      maxAnchors: 200,
      adaptation: 0.01,
    },
    // The plasmasphere turns with the Earth and changes over about a day.
    {
      name: "plasmasphere",
      profile: PROFILE.plasmasphere,
      sigmaTecu: 3,
      leastGain: 0.6,
      firstGain: 1.1,
      backgroundPower: 0.5,
      tropicalFactor: 1,
      lengthM: 5000e3,
      aspect: 1.5,
      decayS: 22 * HOUR_S,
      hasTendency: false,
      sunShare: 0,
      maxAnchors: 50,
      adaptation: 0.01,
    },
    // The height of the F layer.
    {
      name: "height",
      profile: PROFILE.firstEof,
      sigmaTecu: 4,
      leastGain: 0.5,
      firstGain: 0.75,
      backgroundPower: 1,
      tropicalFactor: 1,
      lengthM: 3000e3,
      aspect: 1.5,
      decayS: 4 * HOUR_S,
      hasTendency: false,
      sunShare: 0.9,
      maxAnchors: 50,
      adaptation: 0.01,
    },
    // The weight of its topside.
    {
      name: "topside",
      profile: PROFILE.secondEof,
      sigmaTecu: 8,
      leastGain: 0.35,
      firstGain: 0.5,
      backgroundPower: 1,
      tropicalFactor: 1,
      lengthM: 3000e3,
      aspect: 1.5,
      decayS: 4 * HOUR_S,
      hasTendency: false,
      sunShare: 0.9,
      maxAnchors: 30,
      adaptation: 0.01,
    },
    // Medium-scale waves: signal for a user near a station, and correlated noise for the other fields.
    {
      name: "fine",
      profile: PROFILE.detail,
      sigmaTecu: 0.25,
      leastGain: 0.1,
      backgroundPower: 0.5,
      tropicalFactor: 4,
      lengthM: 180e3,
      aspect: 1,
      decayS: 0.4 * HOUR_S,
      hasTendency: false,
      sunShare: 0,
      maxAnchors: 200,
      adaptation: 0.1,
    },
  ],
  maskDeg: 6,
  lowDeg: 14,
  phaseNoiseTecu: 0.08,
  arcWalkTecu: 0.07,
  codeNoiseTecu: 2.7,
  levelFloorTecu: 0.5,
  arcBiasTecu: 0.4,
  caBiasTecu: 0.6,
  receiverWalkTecu: 0.03,
  satelliteWalkTecu: 0.03,
  outliers: { noiseSigmas: 3, jumpSigmas: 6 },
  plasmasphereShare: 0.4,
  plasmaspherePower: 10,
  mapWeight: 0.8,
};
