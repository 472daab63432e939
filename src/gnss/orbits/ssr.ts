// State-space (SSR) corrections to broadcast orbits and clocks, as plain data.
import type { Ephemeris, KeplerEphemeris } from "../ephemeris.ts";
import { type SatelliteId, satelliteId } from "../satellites.ts";
import { seriesByKey } from "../series.ts";
import { groupBy } from "../statistics.ts";
import { addSeconds, type GpsTime, WEEK_S } from "../time.ts";
import { BroadcastOrbits } from "./broadcast-orbits.ts";

export type SsrSystem = "G" | "E";

/** One system's corrections at one time. It stands alone: each clock is joined with its orbit, accuracy and biases. */
export interface SsrEpoch {
  readonly system: SsrSystem;
  readonly time: GpsTime;
  /** RTCM SSR, or IGS SSR, which keeps only the low 8 bits of Galileo's issue. */
  readonly format: "rtcm" | "igs";
  /** With the format, these two name a solution. Each solution has a clock reference of its own. */
  readonly provider: number;
  readonly solution: number;
  /** `SSR_COLUMNS` whole numbers for each satellite, in the messages' units. `ssrSatellites` reads them. */
  readonly rows: Int32Array;
}

export interface SsrProducts {
  /** Absent where there is none. */
  readonly ssr?: readonly SsrEpoch[];
  /** Captures whose times are off by whole weeks. `mergeProducts` dates them by the ephemerides. They are not stored. */
  readonly undatedSsr?: readonly (readonly SsrEpoch[])[];
}

/** One row of an epoch, with the signs as sent, and polynomials whose origin is the epoch's time. */
export interface SsrSatellite {
  readonly id: SatelliteId;
  readonly issue: number;
  /** Radial, along-track and cross-track, to subtract from the broadcast position. */
  readonly orbitM: readonly [number, number, number];
  readonly orbitRateMS: readonly [number, number, number];
  /** Coefficients of 1, t and t², to add to the broadcast clock. */
  readonly clockM: readonly [number, number, number];
  /** Null where the stream states no accuracy. */
  readonly uraM: number | null;
  /** By RINEX code. Streams differ in their sign. */
  readonly biasesM: Readonly<Record<string, number>>;
}

/** The codes whose biases are kept. */
export const SSR_CODES = {
  G: ["C1C", "C1W", "C2W", "C2L", "C5Q"],
  E: ["C1C", "C5Q", "C7Q", "C8Q", "C6C"],
} as const satisfies Record<SsrSystem, readonly string[]>;

/** The units of the orbit's three terms, their rates, and the clock's three, in metres and seconds. */
export const SSR_STEPS = [1e-4, 4e-4, 4e-4, 1e-6, 4e-6, 4e-6, 1e-4, 1e-6, 2e-8] as const;
/** PRN, issue, the nine terms, the URA index, and a bias for each code. */
export const SSR_COLUMNS = 17;
/** In a bias column. It is the messages' own "not available". */
export const NO_SSR_BIAS = -8192;
const BIAS_STEP_M = 0.01;
/** A correction is not used past this age, as in RTKLIB. */
export const SSR_MAX_AGE_S = 90;

export function ssrSatellites({ system, rows }: SsrEpoch): SsrSatellite[] {
  return Array.from({ length: rows.length / SSR_COLUMNS }, (_, index): SsrSatellite => {
    const row = rows.subarray(index * SSR_COLUMNS, (index + 1) * SSR_COLUMNS);
    const terms = SSR_STEPS.map((step, column) => step * row[2 + column]);
    const ura = row[11];
    const biases = SSR_CODES[system].map((code, column) => [code, row[12 + column]] as const);
    return {
      id: satelliteId(system, row[0]),
      issue: row[1],
      orbitM: [terms[0], terms[1], terms[2]],
      orbitRateMS: [terms[3], terms[4], terms[5]],
      clockM: [terms[6], terms[7], terms[8]],
      uraM: ura === 0 ? null : (3 ** (ura >> 3) * (1 + (ura & 7) / 4) - 1) / 1000,
      biasesM: Object.fromEntries(
        biases.filter(([, steps]) => steps !== NO_SSR_BIAS).map(([code, steps]) => [code, steps * BIAS_STEP_M]),
      ),
    };
  });
}

export const ssrSeriesKey = ({ system, format, provider, solution }: Omit<SsrEpoch, "time" | "rows">): string =>
  `${system} ${format} ${provider} ${solution}`;

export const ephemerisOfSsr = (
  orbits: BroadcastOrbits,
  { time, format }: Pick<SsrEpoch, "time" | "format">,
  id: SatelliteId,
  issue: number,
): KeplerEphemeris | null => orbits.ephemerisByIssue(id, issue, time, format === "igs" ? 8 : 10);

const DATING_SAMPLES = 64;
const MIN_DATING_ROWS = 8;

/** Galileo renews its ephemerides every ten minutes, so an older one says nothing of the present issue. */
const isCurrent = (ephemeris: Ephemeris | null, time: GpsTime): boolean =>
  ephemeris !== null && (ephemeris.id[0] !== "E" || Math.abs(time - ephemeris.toe) <= 1200);

/** Moves a capture to the week in which most of each system's issues are those of the ephemerides. Null if none is. */
function dated(capture: readonly SsrEpoch[], ephemerides: readonly Ephemeris[]): SsrEpoch[] | null {
  const orbits = new BroadcastOrbits(ephemerides);
  const stride = Math.ceil(capture.length / DATING_SAMPLES);
  const samples = [...groupBy(capture, ({ system }) => system).values()].map((epochs) =>
    epochs.filter((_, index) => index % stride === 0),
  );
  const matchesAt = (epochs: readonly SsrEpoch[], shiftS: number): boolean[] =>
    epochs.flatMap((epoch) => {
      const time = addSeconds(epoch.time, shiftS);
      return ssrSatellites(epoch)
        .filter(({ id }) => isCurrent(orbits.ephemerisAt(id, time), time))
        .map(({ id, issue }) => ephemerisOfSsr(orbits, { ...epoch, time }, id, issue) !== null);
    });
  const shiftsS = new Set(ephemerides.map(({ toe }) => Math.round((toe - capture[0].time) / WEEK_S) * WEEK_S));
  for (const shiftS of shiftsS) {
    const systems = samples.map((epochs) => matchesAt(epochs, shiftS));
    const isMajority = systems.every((matches) => 2 * matches.filter(Boolean).length >= matches.length);
    if (isMajority && systems.flat().length >= MIN_DATING_ROWS) {
      return capture.map((epoch) => ({ ...epoch, time: addSeconds(epoch.time, shiftS) }));
    }
  }
  return null;
}

const withoutEmpty = (ssr: readonly SsrEpoch[], undatedSsr: SsrProducts["undatedSsr"] = []): SsrProducts => ({
  ...(ssr.length > 0 && { ssr }),
  ...(undatedSsr.length > 0 && { undatedSsr }),
});

/** The SSR of `mergeProducts`: by solution and then by time, each epoch once. */
export function mergeSsr(sets: readonly (SsrProducts & { readonly ephemerides: readonly Ephemeris[] })[]): SsrProducts {
  const captures = sets.flatMap((set) => set.undatedSsr ?? []);
  const ephemerides = captures.length > 0 ? sets.flatMap((set) => set.ephemerides) : [];
  const results = captures.map((capture) => dated(capture, ephemerides));
  const all = [...sets.map((set) => set.ssr), ...results].flatMap((epochs) => epochs ?? []);
  const ssr = [...seriesByKey(all, ssrSeriesKey, ({ time }) => time)]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, series]) => series.filter(({ time }, index) => series[index + 1]?.time !== time));
  return withoutEmpty(
    ssr,
    captures.filter((_, index) => !results[index]),
  );
}

export const servesSpan = ({ time }: SsrEpoch, from: GpsTime, to: GpsTime): boolean =>
  time >= from - SSR_MAX_AGE_S && time <= to;

/** The SSR of `trimProducts`. */
export const trimSsr = ({ ssr = [] }: SsrProducts, from: GpsTime, to: GpsTime): SsrProducts =>
  withoutEmpty(ssr.filter((epoch) => servesSpan(epoch, from, to)));
