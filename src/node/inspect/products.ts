import { readCggtts } from "../../formats/cggtts/read.ts";
import type { ProblemHandler } from "../../formats/io/source.ts";
import { readIonex } from "../../formats/ionex/read.ts";
import type { OpenedFile } from "../../formats/open.ts";
import { readAntex } from "../../formats/products/antex.ts";
import type { BiasFile } from "../../formats/products/bias-file.ts";
import { readBiasSinex } from "../../formats/products/bias-sinex.ts";
import { readDcb } from "../../formats/products/dcb.ts";
import { readSp3 } from "../../formats/products/sp3.ts";
import { readRinexClock } from "../../formats/rinex/clock.ts";
import { readNavigation } from "../../formats/rinex/navigation.ts";
import type { SatelliteId } from "../../gnss/satellites.ts";
import { fingerprintOf, type Summary, satelliteCounts, spanOf } from "./summary.ts";

type Summariser = (opened: OpenedFile, onProblem: ProblemHandler) => Promise<Summary>;

function summariser<File>(
  read: (opened: OpenedFile, onProblem: ProblemHandler) => Promise<File>,
  describe: (file: File) => Summary,
): Summariser {
  return async (opened, onProblem) => {
    const file = await read(opened, onProblem);
    return { ...describe(file), fingerprint: fingerprintOf(file) };
  };
}

const satellitesOf = (items: readonly { readonly id: SatelliteId }[]): Record<string, number> =>
  satelliteCounts(items.map(({ id }) => id));
const distinct = (names: readonly string[]): string[] => [...new Set(names)].sort();

const describeBiases = ({ satellites, stations }: BiasFile): Summary => ({
  ...spanOf([...satellites, ...stations].flatMap(({ from, to }) => [from, to])),
  satelliteBiases: satellites.length,
  stationBiases: stations.length,
  satellites: satellitesOf(satellites),
  stations: distinct(stations.map(({ station }) => station)).length,
  signals: distinct([...satellites, ...stations].map(({ first, second }) => (second ? `${first}-${second}` : first))),
});

/** For the formats whose readers return the whole file at once. */
export const PRODUCT_SUMMARISERS = {
  "rinex-nav": summariser(readNavigation, ({ version, ephemerides, klobuchar, galileo, unusedRecords }) => ({
    version,
    ...spanOf(ephemerides.map(({ toe }) => toe)),
    ephemerides: ephemerides.length,
    unhealthy: ephemerides.filter(({ healthy }) => !healthy).length,
    unusedRecords,
    satellites: satellitesOf(ephemerides),
    klobuchar: klobuchar.at(-1)?.value ?? null,
    galileoIonosphere: galileo.at(-1)?.value ?? null,
  })),
  sp3: summariser(readSp3, ({ version, agency, timeSystem, epochs, samples }) => ({
    version,
    agency,
    timeSystem,
    ...spanOf(samples.map(({ time }) => time)),
    epochs,
    satellites: satellitesOf(samples),
    positions: samples.length,
    clocks: samples.filter(({ clockS }) => clockS !== null).length,
  })),
  dcb: summariser(readDcb, describeBiases),
  "bias-sinex": summariser(readBiasSinex, describeBiases),
  ionex: summariser(readIonex, ({ version, maps, codeBiases }) => ({
    version,
    ...spanOf(maps.map(({ time }) => time)),
    maps: maps.length,
    rmsMaps: maps.filter(({ rmsTecu }) => rmsTecu).length,
    grid: maps.length > 0 ? { ...maps[0], time: undefined, tecu: undefined, rmsTecu: undefined } : null,
    satelliteBiases: codeBiases.length,
  })),
  "rinex-clock": summariser(readRinexClock, ({ version, timeSystem, satellites, stations, others }) => {
    const clocks = [...satellites.values(), ...stations.values(), ...others.values()];
    return {
      version,
      timeSystem,
      ...spanOf(clocks.flatMap(({ times }) => (times.length > 0 ? [times[0], times[times.length - 1]] : []))),
      satellites: satelliteCounts(satellites.keys()),
      stations: stations.size,
      otherClocks: others.size,
      values: clocks.reduce((sum, { times }) => sum + times.length, 0),
    };
  }),
  antex: summariser(readAntex, ({ version, antennas }) => ({
    version,
    antennas: antennas.length,
    satelliteAntennas: antennas.filter(({ vehicle }) => vehicle !== "").length,
  })),
  cggtts: summariser(readCggtts, ({ version, header, tracks }) => ({
    version,
    lab: header.lab,
    receiver: header.receiver,
    positionM: header.positionM,
    ...spanOf(tracks.map(({ start }) => start)),
    tracks: tracks.length,
    satellites: satellitesOf(tracks),
    signals: distinct(tracks.map(({ signal }) => signal)),
  })),
} as const;
