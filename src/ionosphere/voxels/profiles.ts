import type { VerticalBasis } from "./voxel-model.ts";

const range = (from: number, to: number, step: number): number[] =>
  Array.from({ length: Math.round((to - from) / step) + 1 }, (_, i) => from + i * step);

/** 50 km through the F layer, where density and obliquity change fastest, and wider above it. */
const EDGES_KM = [...range(100, 600, 50), 700, 800, 1000, 1200, 1500, 2200, 3500, 5500, 9000, 14000];
const IONOSPHERE_TOP_KM = 1500;
const PEAKS_KM = range(240, 400, 20);
const THICKNESS_KM = 40;
/** How fast the topside's thickness grows with height. NeQuick's is 0.125; a topside of light ions has more. */
const TOPSIDE_GROWTHS = [0.04, 0.125, 0.25];
/** The plasmasphere's density falls roughly as this power of the distance from the Earth's centre. */
const PLASMASPHERE_POWER = -4;

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
const dot = (a: readonly number[], b: readonly number[]): number => sum(a.map((value, i) => value * b[i]));
const scaled = (values: readonly number[], factor: number): number[] => values.map((value) => value * factor);
const minus = (a: readonly number[], b: readonly number[]): number[] => a.map((value, i) => value - b[i]);

/** Each layer's share of the electrons that `density` puts between two heights. */
function layerShares(density: (heightKm: number) => number, bottomKm: number, topKm: number): number[] {
  const contents = EDGES_KM.slice(1).map((upperKm, layer) => {
    const lowerKm = EDGES_KM[layer];
    if (lowerKm < bottomKm || upperKm > topKm) return 0;
    const stepKm = (upperKm - lowerKm) / 10;
    return stepKm * sum(range(lowerKm + stepKm / 2, upperKm - stepKm / 2, stepKm).map(density));
  });
  return scaled(contents, 1 / sum(contents));
}

/** An Epstein layer, 4 eᶻ / (1 + eᶻ)². Its topside is thicker and widens with height, as in NeQuick. */
function epstein(peakKm: number, topsideGrowth: number): (heightKm: number) => number {
  return (heightKm) => {
    const aboveKm = heightKm - peakKm;
    const growth = Math.exp(
      aboveKm / (aboveKm < 0 ? 0.8 * THICKNESS_KM : 1.2 * THICKNESS_KM + topsideGrowth * aboveKm),
    );
    return (4 * growth) / (1 + growth) ** 2;
  };
}

/** The leading eigenvector of the departures' covariance, by power iteration, with unit length. */
function leadingEof(departures: readonly number[][]): number[] {
  let eof = departures[departures.length - 1];
  for (let pass = 0; pass < 60; pass++) {
    const loadings = departures.map((departure) => dot(departure, eof));
    eof = eof.map((_, layer) => sum(departures.map((departure, i) => departure[layer] * loadings[i])));
    eof = scaled(eof, 1 / Math.sqrt(dot(eof, eof)));
  }
  return eof;
}

/**
 * The mean and two leading EOFs of a family of Epstein layers with unit TEC, a plasmasphere, and a bottomside-heavy
 * profile for fine structure. An EOF is scaled to the family's spread: a coefficient equal to the vertical TEC
 * changes the shape by one standard deviation, which for the first is about 50 km of peak height.
 */
export function epsteinBasis(): VerticalBasis {
  const family = PEAKS_KM.flatMap((peakKm) =>
    TOPSIDE_GROWTHS.map((growth) => layerShares(epstein(peakKm, growth), 0, IONOSPHERE_TOP_KM)),
  );
  const mean = family[0].map((_, layer) => sum(family.map((profile) => profile[layer])) / family.length);
  let departures = family.map((profile) => minus(profile, mean));
  const eofs = [0, 1].map(() => {
    const eof = leadingEof(departures);
    const loadings = departures.map((departure) => dot(departure, eof));
    departures = departures.map((departure, i) => minus(departure, scaled(eof, loadings[i])));
    return scaled(eof, Math.sqrt(dot(loadings, loadings) / loadings.length));
  });
  const plasmasphere = layerShares((heightKm) => (6371 + heightKm) ** PLASMASPHERE_POWER, IONOSPHERE_TOP_KM, Infinity);
  const detail = layerShares(epstein(290, 0.125), 150, 500);
  return { edgesM: scaled(EDGES_KM, 1000), profiles: [mean, ...eofs, plasmasphere, detail] };
}

/** All electrons at one height: the conventional model, kept as a baseline for validation. */
export function thinShellBasis(heightM: number): VerticalBasis {
  return { edgesM: [heightM - 500, heightM + 500], profiles: [[1], [0], [0], [0], [1]] };
}
