import type { Ephemeris } from "./ephemeris.ts";
import type { Ecef } from "./frames.ts";
import type { SsrProducts } from "./orbits/ssr.ts";
import type { SatelliteId } from "./satellites.ts";
import type { GpsTime } from "./time.ts";

export interface KlobucharCoefficients {
  readonly alpha: readonly [number, number, number, number];
  readonly beta: readonly [number, number, number, number];
}

/** Galileo's ai0, ai1 and ai2, which drive NTCM-G. */
export type GalileoCoefficients = readonly [number, number, number];

/** A broadcast value with the time from which it applied. */
export interface Dated<Value> {
  readonly time: GpsTime;
  readonly value: Value;
}

/** One satellite's centre of mass at one epoch of a precise orbit. */
export interface OrbitSample {
  readonly id: SatelliteId;
  readonly time: GpsTime;
  readonly positionM: Ecef;
  /** Without the relativistic term. */
  readonly clockS: number | null;
}

/** A satellite's code bias: that of `first` minus that of `second`, or of `first` alone where `second` is null. */
export interface CodeBias {
  readonly id: SatelliteId;
  /** RINEX 3 codes, such as `C1W`. */
  readonly first: string;
  readonly second: string | null;
  readonly biasNs: number;
  /** Null where the product states no period. */
  readonly from: GpsTime | null;
  readonly to: GpsTime | null;
}

/** Vertical TEC on a thin shell at one time. Rows run south to north, columns west to east. NaN is missing. */
export interface TecMap {
  readonly time: GpsTime;
  readonly shellHeightM: number;
  readonly southDeg: number;
  readonly westDeg: number;
  readonly latStepDeg: number;
  readonly lonStepDeg: number;
  readonly rows: number;
  readonly columns: number;
  readonly tecu: Float32Array;
  readonly rmsTecu: Float32Array | null;
  /** It came from a stream, and rests on observations of its own time. This is not stored with it. */
  readonly realTime?: true;
}

/** Everything besides observations that imaging and ranging use, as plain data. Any list may be empty. */
export interface Products extends SsrProducts {
  readonly ephemerides: readonly Ephemeris[];
  readonly orbitSamples: readonly OrbitSample[];
  readonly codeBiases: readonly CodeBias[];
  readonly klobuchar: readonly Dated<KlobucharCoefficients>[];
  readonly galileo: readonly Dated<GalileoCoefficients>[];
  readonly tecMaps: readonly TecMap[];
}
