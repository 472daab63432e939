// The Jones-Gallet numerical maps of ITU-R P.1239: a Fourier series in universal time whose terms vary over the globe.
import { SlantwiseError } from "../../errors.ts";

/** The shape of a map's series. */
export interface MapLayout {
  /** The highest power of sin(modip) under each harmonic of longitude. */
  readonly powers: readonly number[];
  readonly timeTerms: number;
}

export const FOF2_LAYOUT: MapLayout = { powers: [11, 11, 8, 4, 1, 0, 0, 0, 0], timeTerms: 13 };
export const M3000_LAYOUT: MapLayout = { powers: [6, 7, 5, 2, 1, 0, 0], timeTerms: 9 };

/** One month's two maps. Each holds its coefficients for a solar index of 0, then those for 100. */
export interface MonthMaps {
  readonly foF2: Float64Array;
  readonly m3000: Float64Array;
}

/** The text of one of IRI's coefficient files. The name serves messages only. */
export interface CoefficientFile {
  readonly name: string;
  readonly text: string;
}

const placeTerms = ({ powers }: MapLayout): number =>
  powers.reduce((sum, power, order) => sum + (power + 1) * (order > 0 ? 2 : 1), 0);
const coefficientCount = (layout: MapLayout): number => 2 * placeTerms(layout) * layout.timeTerms;

/** Fortran lets a minus sign take the space between two numbers. */
const NUMBER = /[+-]?\d*\.\d+[ED][+-]\d\d/gi;

function readNumbers({ name, text }: CoefficientFile, count: number): Float64Array {
  const numbers = text.split("\n").flatMap((line, index) => {
    if (line.replace(NUMBER, "").trim()) {
      throw new SlantwiseError("bad-input", "expected only IRI map coefficients", { file: name, line: index + 1 });
    }
    return (line.match(NUMBER) ?? []).map((number) => Number(number.replace(/d/i, "e")));
  });
  if (numbers.length !== count) {
    throw new SlantwiseError("bad-input", `holds ${numbers.length} coefficients, not ${count}`, { file: name });
  }
  return Float64Array.from(numbers);
}

/** Reads a month's `ccirNN.asc`. With its `ursiNN.asc`, foF2 comes from that; M(3000)F2 is always CCIR's. */
export function parseMonthMaps(ccir: CoefficientFile, ursi?: CoefficientFile): MonthMaps {
  const foF2Count = coefficientCount(FOF2_LAYOUT);
  const both = readNumbers(ccir, foF2Count + coefficientCount(M3000_LAYOUT));
  return { foF2: ursi ? readNumbers(ursi, foF2Count) : both.subarray(0, foF2Count), m3000: both.subarray(foF2Count) };
}

/** A map fixed at one instant and solar index, so that only the place remains. */
export class PeakMap {
  private readonly layout: MapLayout;
  private readonly terms: Float64Array;

  /** `months` are coefficient sets with their weights, and `dayFraction` is universal time. */
  constructor(layout: MapLayout, months: [Float64Array, number][], solarIndex: number, dayFraction: number) {
    const hourAngleRad = 2 * Math.PI * (dayFraction - 0.5);
    const waves = Array.from({ length: layout.timeTerms }, (_, k) =>
      k % 2 ? Math.sin(((k + 1) / 2) * hourAngleRad) : Math.cos((k / 2) * hourAngleRad),
    );
    this.layout = layout;
    this.terms = new Float64Array(placeTerms(layout));
    for (const [coefficients, weight] of months) {
      const half = coefficients.length / 2;
      for (let i = 0; i < half; i++) {
        const coefficient = coefficients[i] + ((coefficients[half + i] - coefficients[i]) * solarIndex) / 100;
        this.terms[Math.floor(i / waves.length)] += weight * coefficient * waves[i % waves.length];
      }
    }
  }

  valueAt(latRad: number, lonRad: number, modipRad: number): number {
    const sinModip = Math.sin(modipRad);
    const x = Math.cos(latRad) * Math.cos(lonRad);
    const y = Math.cos(latRad) * Math.sin(lonRad);
    // The powers of x + iy are cosᵐ(lat) · cos(m·lon) and cosᵐ(lat) · sin(m·lon).
    let [real, imaginary, sum, next] = [1, 0, 0, 0];
    for (let order = 0; order < this.layout.powers.length; order++) {
      let factor = 1;
      for (let power = 0; power <= this.layout.powers[order]; power++) {
        sum += factor * real * this.terms[next++];
        if (order > 0) sum += factor * imaginary * this.terms[next++];
        factor *= sinModip;
      }
      const turned = real * x - imaginary * y;
      imaginary = real * y + imaginary * x;
      real = turned;
    }
    return sum;
  }
}
