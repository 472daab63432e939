// Global vertical TEC as spherical harmonics: IGS SSR message 4076.201, and RTCM's 1264.
import { SlantwiseError } from "../../errors.ts";
import { RAD_PER_DEG } from "../../gnss/constants.ts";
import type { TecMap } from "../../gnss/products.ts";
import { DAY_S, type GpsTime, WEEK_S } from "../../gnss/time.ts";
import { BitReader } from "./bits.ts";
import { messageType } from "./frames.ts";
import { IGS_SSR_TYPE, igsSubtype } from "./ssr/messages.ts";

export interface VtecLayer {
  readonly heightM: number;
  readonly degree: number;
  readonly order: number;
  /** As sent: by order from 0, and within each by degree from the order up. */
  readonly cosineTecu: readonly number[];
  /** The same from order 1. */
  readonly sineTecu: readonly number[];
}

export interface VtecModel {
  readonly secondOfWeek: number;
  readonly layers: readonly VtecLayer[];
}

const RTCM_TYPE = 1264;
const IGS_SUBTYPE = 201;
const STEP_TECU = 0.005;
/** The model's longitudes are the Earth's at this second of the day, and turn with the Sun. */
const ALIGNED_AT_S = 50_400;
/** That of the IGS's own maps. The shortest wave that a message can hold is 22° long. */
const GRID = { southDeg: -87.5, westDeg: -180, latStepDeg: 2.5, lonStepDeg: 5, rows: 71, columns: 73 };

export function isVtec(payload: Uint8Array): boolean {
  const type = messageType(payload);
  return type === RTCM_TYPE || (type === IGS_SSR_TYPE && igsSubtype(payload) === IGS_SUBTYPE);
}

function readLayer(bits: BitReader): VtecLayer {
  const heightM = 10_000 * bits.unsigned(8);
  const [degree, order] = [bits.unsigned(4) + 1, bits.unsigned(4) + 1];
  const termsFrom = (first: number): number[] => {
    const terms: number[] = [];
    for (let m = first; m <= order; m++) for (let n = m; n <= degree; n++) terms.push(STEP_TECU * bits.signedOrNaN(16));
    return terms;
  };
  return { heightM, degree, order, cosineTecu: termsFrom(0), sineTecu: termsFrom(1) };
}

/** Throws if the message is short, or describes no ionosphere. */
export function readVtec(payload: Uint8Array): VtecModel {
  // The IGS's message adds a version and a subtype.
  const bits = new BitReader(payload, messageType(payload) === IGS_SSR_TYPE ? 23 : 12);
  const secondOfWeek = bits.unsigned(20);
  // Update interval, multiple-message bit, issue, provider, solution and quality.
  bits.skip(4 + 1 + 4 + 16 + 4 + 9);
  const layers = Array.from({ length: bits.unsigned(2) + 1 }, () => readLayer(bits));
  const isValid = ({ heightM, cosineTecu, sineTecu }: VtecLayer): boolean =>
    heightM > 0 && cosineTecu[0] > 0 && ![...cosineTecu, ...sineTecu].some(Number.isNaN);
  if (secondOfWeek >= WEEK_S || !layers.every(isValid)) {
    throw new SlantwiseError("bad-input", "the VTEC message has no time, no height or missing coefficients");
  }
  return { secondOfWeek, layers };
}

/** Along a parallel the layer is a Fourier series in longitude. These are its cosine and sine terms, by order. */
function seriesAt({ degree, order, cosineTecu, sineTecu }: VtecLayer, latRad: number): [number, number][] {
  const [sin, cos] = [Math.sin(latRad), Math.cos(latRad)];
  const series: [number, number][] = [];
  let [index, sectoral] = [0, 1];
  for (let m = 0; m <= order; m++) {
    // Fully normalised Legendre functions, by the standard recursion in degree.
    if (m > 0) sectoral *= cos * Math.sqrt(m === 1 ? 3 : (2 * m + 1) / (2 * m));
    let [before, legendre, cosine, sine] = [0, sectoral, 0, 0];
    for (let n = m; n <= degree; n++, index++) {
      if (n > m) {
        const a = Math.sqrt((4 * n * n - 1) / (n * n - m * m));
        const b = n === m + 1 ? 0 : Math.sqrt(((n - 1) ** 2 - m * m) / (4 * (n - 1) ** 2 - 1));
        [before, legendre] = [legendre, a * (sin * legendre - b * before)];
      }
      cosine += cosineTecu[index] * legendre;
      if (m > 0) sine += sineTecu[index - degree - 1] * legendre;
    }
    series.push([cosine, sine]);
  }
  return series;
}

/** The model at `time`, on one shell. Several layers are added up, at their mean height weighted by content. */
export function mapOfVtec({ layers }: VtecModel, time: GpsTime): TecMap {
  const { southDeg, westDeg, latStepDeg, lonStepDeg, rows, columns } = GRID;
  const turnRad = (2 * Math.PI * ((time % DAY_S) - ALIGNED_AT_S)) / DAY_S;
  const tecu = new Float32Array(rows * columns);
  for (const layer of layers) {
    for (let row = 0; row < rows; row++) {
      const series = seriesAt(layer, (southDeg + row * latStepDeg) * RAD_PER_DEG);
      for (let column = 0; column < columns; column++) {
        const lonRad = (westDeg + column * lonStepDeg) * RAD_PER_DEG + turnRad;
        const value = series.reduce((sum, [c, s], m) => sum + c * Math.cos(m * lonRad) + s * Math.sin(m * lonRad), 0);
        tecu[row * columns + column] += Math.max(0, value);
      }
    }
  }
  const meanTecu = layers.reduce((sum, { cosineTecu }) => sum + cosineTecu[0], 0);
  const shellHeightM = Math.round(
    layers.reduce((sum, { heightM, cosineTecu }) => sum + heightM * cosineTecu[0], 0) / meanTecu,
  );
  return { time, shellHeightM, ...GRID, tecu, rmsTecu: null, realTime: true };
}
