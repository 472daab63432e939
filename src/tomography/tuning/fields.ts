import { PROFILE } from "../../ionosphere/voxels/voxel-model.ts";
import type { SpatialScale } from "../fields/correlation.ts";

/** One random field of the prior: a departure from the background, with one vertical profile. */
export interface FieldPrior extends SpatialScale {
  readonly name: string;
  readonly profile: number;
  /** Where the background is 10 TECU. The filter scales it by an adaptive gain. */
  readonly sigmaTecu: number;
  /** The gain's lower limit: stations do not observe how much a field varies between them. */
  readonly leastGain: number;
  /** The gain of a new filter; 1 if absent. */
  readonly firstGain?: number;
  /** Sigma follows this power of the background's pattern; for the plasmasphere, of its own. */
  readonly backgroundPower: number;
  /** Sigma is this many times larger under the equatorial anomaly, where NTCM-G is poor. */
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

const HOUR_S = 3600;

/** What a field has unless it says otherwise. */
const COMMON = {
  profile: PROFILE.mean,
  backgroundPower: 1,
  tropicalFactor: 1,
  aspect: 1.5,
  hasTendency: false,
  sunShare: 0,
  adaptation: 0.01,
};

/** A field that is the same everywhere: the weight of its shape. */
const UNIFORM = { ...COMMON, lengthM: 1e9, aspect: 1, maxAnchors: 1, adaptation: 0, leastGain: 1 };

// biome-ignore format: a field's scales on one line, and its other values on the next
export const FIELDS: readonly FieldPrior[] = [
  // The error of the weight that the global map's shape has in the background.
  { ...UNIFORM, name: "map", sigmaTecu: 0.25, decayS: 24 * HOUR_S, shape: "map" },
  // What sunlight adds beyond NTCM-G's daily wave.
  { ...UNIFORM, name: "sunlight", sigmaTecu: 2, decayS: 24 * HOUR_S, shape: "sunlight" },
  // One factor on the whole background: the error of its activity level.
  { ...UNIFORM, name: "activity", sigmaTecu: 3, decayS: 240 * HOUR_S },
  // The background's error in local time and latitude, which eastern stations observe first.
  { ...COMMON, name: "diurnal", sigmaTecu: 3.5, lengthM: 7000e3, aspect: 2.5, decayS: 20 * HOUR_S, maxAnchors: 36,
    leastGain: 0.75, firstGain: 1.15, backgroundPower: 0.7, sunShare: 1 },
  // Day-to-day variability. Its rate of change carries the first hour of the forecast.
  { ...COMMON, name: "large", sigmaTecu: 1.7, lengthM: 3300e3, decayS: 69 * 60, maxAnchors: 70,
    leastGain: 1.15, firstGain: 1.6, backgroundPower: 0.7, sunShare: 1, hasTendency: true },
  // The trough, the crests and large travelling disturbances.
  { ...COMMON, name: "medium", sigmaTecu: 0.5, lengthM: 900e3, decayS: 5 * HOUR_S, maxAnchors: 200,
    leastGain: 0.7, firstGain: 0.95, backgroundPower: 0.5, tropicalFactor: 4, eveningFactor: 2 },
  // The plasmasphere turns with the Earth and changes over about a day.
  { ...COMMON, name: "plasmasphere", sigmaTecu: 3, lengthM: 5000e3, decayS: 22 * HOUR_S, maxAnchors: 50,
    leastGain: 0.6, firstGain: 1.1, backgroundPower: 0.5, profile: PROFILE.plasmasphere },
  // The height of the F layer.
  { ...COMMON, name: "height", sigmaTecu: 4, lengthM: 3000e3, decayS: 4 * HOUR_S, maxAnchors: 50,
    leastGain: 0.5, firstGain: 0.75, sunShare: 0.9, profile: PROFILE.firstEof },
  // The weight of its topside.
  { ...COMMON, name: "topside", sigmaTecu: 8, lengthM: 3000e3, decayS: 4 * HOUR_S, maxAnchors: 30,
    leastGain: 0.35, firstGain: 0.5, sunShare: 0.9, profile: PROFILE.secondEof },
  // Medium-scale waves: signal for a user near a station, and correlated noise for the other fields.
  { ...COMMON, name: "fine", sigmaTecu: 0.25, lengthM: 180e3, aspect: 1, decayS: 0.4 * HOUR_S, maxAnchors: 200,
    leastGain: 0.1, adaptation: 0.1, backgroundPower: 0.5, tropicalFactor: 4, profile: PROFILE.detail },
];
