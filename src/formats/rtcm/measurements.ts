import type { SatelliteObservations } from "../../gnss/observations.ts";
import { type GnssSystem, type SatelliteId, systemOf } from "../../gnss/satellites.ts";
import type { GpsTime } from "../../gnss/time.ts";

/** One signal of one satellite. Values are NaN where the message marks them invalid. */
export interface Measurement {
  readonly id: SatelliteId;
  /** RINEX band and tracking mode: `1C`. */
  readonly signal: string;
  readonly codeM: number;
  readonly phaseCycles: number;
  /** Null where the message has no such field. */
  readonly dopplerHz: number | null;
  readonly strengthDbHz: number;
  readonly lossOfLock: number;
}

/** What is needed to sort an observation message into its epoch, before it is decoded. */
export interface ObservationHeader {
  readonly system: GnssSystem;
  readonly stationNumber: number;
  readonly timeTag: number;
  /** More messages of this epoch follow. */
  readonly moreFollow: boolean;
  /** Where an epoch comes in several kinds of message, the highest rank has the finest values. */
  readonly rank: number;
}

/** The GLONASS frequency channels known so far, which some messages give and others need. */
export interface GlonassChannels {
  channelOf(id: SatelliteId): number | undefined;
  learnChannel(id: SatelliteId, channel: number): void;
}

/** Decodes one station's messages of one type, keeping what must carry from epoch to epoch. */
export interface MeasurementReader {
  /** Without `keep` it only follows the locks, and returns nothing. */
  read(payload: Uint8Array, time: GpsTime, keep: boolean): Measurement[];
}

export type TypeFilter = (system: GnssSystem, type: string) => boolean;

/** Bounds the cache against a stream that never repeats a combination of signals. */
const MAX_TYPE_LISTS = 512;

/** Lays measurements out by satellite, as the RINEX readers do. */
export class SatelliteGrouper {
  private readonly typeLists = new Map<string, readonly string[]>();

  constructor(private readonly wanted: TypeFilter = () => true) {}

  group(measurements: readonly Measurement[]): SatelliteObservations[] {
    const bySatellite = new Map<SatelliteId, Measurement[]>();
    for (const measurement of measurements) {
      const held = bySatellite.get(measurement.id);
      if (!held) bySatellite.set(measurement.id, [measurement]);
      else if (!held.some(({ signal }) => signal === measurement.signal)) held.push(measurement);
    }
    return [...bySatellite].map(([id, held]) => this.layOut(id, held)).filter(({ types }) => types.length > 0);
  }

  private layOut(id: SatelliteId, measurements: readonly Measurement[]): SatelliteObservations {
    const types: string[] = [];
    const values: number[] = [];
    const lossOfLock: number[] = [];
    const add = (type: string, value: number, bits: number): void => {
      if (!this.wanted(systemOf(id), type)) return;
      types.push(type);
      values.push(value);
      lossOfLock.push(bits);
    };
    for (const measurement of measurements) {
      add(`C${measurement.signal}`, measurement.codeM, 0);
      add(`L${measurement.signal}`, measurement.phaseCycles, measurement.lossOfLock);
      if (measurement.dopplerHz !== null) add(`D${measurement.signal}`, measurement.dopplerHz, 0);
      add(`S${measurement.signal}`, measurement.strengthDbHz, 0);
    }
    return { id, types: this.shared(systemOf(id), types), values, lossOfLock };
  }

  private shared(system: GnssSystem, types: readonly string[]): readonly string[] {
    const key = system + types.join("");
    const known = this.typeLists.get(key);
    if (known) return known;
    if (this.typeLists.size >= MAX_TYPE_LISTS) this.typeLists.clear();
    this.typeLists.set(key, types);
    return types;
  }
}
