import type { Ephemeris } from "../../gnss/ephemeris.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import type { SsrEpoch } from "../../gnss/orbits/ssr.ts";
import type { TecMap } from "../../gnss/products.ts";
import { DAY_S, type GpsTime, gpsTime, WEEK_S } from "../../gnss/time.ts";
import { unlessMalformed } from "./bits.ts";
import { dateOfEphemeris, isEphemerisType, readEphemeris } from "./ephemerides.ts";
import { GLONASS_TYPE } from "./ephemeris-layout.ts";
import { EpochSorter, type MessageGroup, type ObservationMessage } from "./epoch-sorter.ts";
import { noFaults } from "./faults.ts";
import { messageType } from "./frames.ts";
import { LEGACY_KINDS, type LegacyKind, LegacyReader, readLegacyHeader } from "./legacy.ts";
import {
  type Measurement,
  type MeasurementReader,
  type ObservationHeader,
  SatelliteGrouper,
  type TypeFilter,
} from "./measurements.ts";
import { MsmReader, readMsmHeader } from "./msm/msm.ts";
import { msmKind } from "./msm/msm-layout.ts";
import { SsrAssembler } from "./ssr/assembler.ts";
import { readSsr, type SsrMessage } from "./ssr/messages.ts";
import { STATION_TYPES, StationDescription } from "./station.ts";
import { nearestInstant, timeOfTag } from "./time-tags.ts";
import { isVtec, mapOfVtec, readVtec } from "./vtec.ts";

export interface DecoderOptions {
  /**
   * Time tags carry no week. For a recording, give a time within three days of its start (12 hours for legacy GLONASS
   * alone). For a live stream, give a clock; observations from its future or over an hour old are then skipped.
   */
  readonly near: GpsTime | (() => GpsTime);
  /** Keeps only these observation types. */
  readonly wanted?: TypeFilter;
  /** Keeps only epochs on multiples of this. A loss of lock in between is reported with the next one kept. */
  readonly everyS?: number;
  /** Keeps one epoch of SSR in so many seconds, or with 0 all. Default: as `everyS`, up to 30. */
  readonly ssrEveryS?: number;
}

export interface Decoded {
  readonly epochs: ObservationEpoch[];
  readonly ephemerides: Ephemeris[];
  /** From SSR messages, one for each quarter of an hour. */
  readonly tecMaps: TecMap[];
  /** Orbit and clock corrections for GPS and Galileo. */
  readonly ssr: SsrEpoch[];
}

/** Receivers that do not steer their clock tag epochs some milliseconds off the second. */
const OFF_GRID_S = 0.025;
/** Allows for a slow clock, and for BeiDou tags that are 14 s out. */
const MAX_EARLY_S = 30;
const MAX_LATE_S = 3600;
/** Providers repeat a map every few seconds, and renew it every 5 to 20 minutes. */
const MAP_INTERVAL_S = 900;
const SSR_INTERVAL_S = 30;

/** Null for a message without observations that can be read. */
export function readObservationHeader(payload: Uint8Array): ObservationHeader | null {
  const type = messageType(payload);
  const msm = msmKind(type);
  if (msm) return readMsmHeader(payload, msm.system, msm.level);
  const legacy = LEGACY_KINDS.get(type);
  return legacy ? readLegacyHeader(payload, legacy) : null;
}

/**
 * Turns one station's RTCM 3 messages into epochs, ephemerides, maps and SSR corrections.
 *
 * @example
 * const scanner = new FrameScanner();
 * const decoder = new RtcmDecoder({ near: gpsNow });
 * socket.on("data", (bytes) => use(decoder.push(scanner.push(bytes))));
 */
export class RtcmDecoder {
  /** Where time tags are looked for. It follows the messages, or the clock. */
  near: GpsTime;
  readonly station = new StationDescription();
  readonly faults = noFaults();
  private readonly sorter = new EpochSorter(this.faults);
  private readonly readers = new Map<number, MeasurementReader>();
  private readonly clock: (() => GpsTime) | null;
  private readonly grouper: SatelliteGrouper;
  private readonly assembler: SsrAssembler;
  private readonly everyS: number | undefined;
  private stationNumber: number | null = null;
  private stationChanged = false;
  private lastMapTime: GpsTime | null = null;

  constructor({ near, wanted, everyS, ssrEveryS = Math.min(everyS ?? 0, SSR_INTERVAL_S) }: DecoderOptions) {
    this.clock = typeof near === "function" ? near : null;
    this.near = typeof near === "function" ? near() : near;
    this.grouper = new SatelliteGrouper(wanted);
    this.assembler = new SsrAssembler(ssrEveryS);
    this.everyS = everyS;
  }

  /** Whether an epoch is open whose last message has the "more follow" bit clear. */
  get holdsCompleteEpoch(): boolean {
    return this.sorter.open?.messages.at(-1)?.moreFollow === false;
  }

  /** Learns the starting time, the station and the GLONASS channels from messages that will be pushed later. */
  preview(payloads: readonly Uint8Array[]): void {
    const headers = payloads.flatMap((payload) => unlessMalformed(() => readObservationHeader(payload)) ?? []);
    // GLONASS tags may lack the day.
    const first = headers.find(({ system }) => system !== "R") ?? headers.at(0);
    if (first) this.near = timeOfTag(first.system, first.timeTag, this.near) ?? this.near;
    // Backwards, so that the earliest description is kept.
    for (const payload of payloads.toReversed()) {
      const type = messageType(payload);
      const ephemeris = type === GLONASS_TYPE ? unlessMalformed(() => readEphemeris(payload, this.near)) : null;
      if (ephemeris?.kind === "glonass") this.station.learnChannel(ephemeris.id, ephemeris.channel);
      if (STATION_TYPES.has(type)) unlessMalformed(() => this.station.read(payload));
    }
  }

  /** Takes payloads from a `FrameScanner`. One that cannot be used is counted in `faults`. */
  push(payloads: readonly Uint8Array[]): Decoded {
    const decoded: Decoded = { epochs: [], ephemerides: [], tecMaps: [], ssr: [] };
    this.near = this.clock?.() ?? this.near;
    for (const payload of payloads) this.countingMalformed(() => this.take(payload, decoded));
    return decoded;
  }

  /** Ends the open epoch, when the source has ended or paused. */
  flush(): ObservationEpoch[] {
    return this.decodeEpoch(this.sorter.close());
  }

  /** Ends the open epochs of SSR, when the source has ended. */
  flushSsr(): SsrEpoch[] {
    return this.assembler.flush();
  }

  private decodeEpoch(group: MessageGroup | null): ObservationEpoch[] {
    if (!group) return [];
    const { time, messages } = group;
    this.stationChanged ||= this.stationNumber !== null && this.stationNumber !== messages[0].stationNumber;
    this.stationNumber = messages[0].stationNumber;

    const keep = !this.everyS || Math.abs(time - nearestInstant(0, this.everyS, time)) < OFF_GRID_S;
    const finest = messages.filter(({ system, rank }) => !messages.some((m) => m.system === system && m.rank > rank));
    const measurements = finest.flatMap(
      (message) => this.countingMalformed(() => this.read(message, time, keep)) ?? [],
    );
    if (measurements.length === 0) return [];
    const satellites = this.grouper.group(measurements);
    const powerFailure = this.stationChanged;
    this.stationChanged = false;
    return [{ time, station: this.station.info, powerFailure, satellites }];
  }

  private take(payload: Uint8Array, decoded: Decoded): void {
    const type = messageType(payload);
    const header = readObservationHeader(payload);
    const ssr = header ? null : readSsr(payload);
    if (header) this.takeObservations({ ...header, payload }, decoded);
    else if (ssr) this.takeSsr(ssr, decoded);
    else if (STATION_TYPES.has(type)) this.station.read(payload);
    else if (isEphemerisType(type)) this.takeEphemeris(payload, decoded);
    else if (isVtec(payload)) this.takeVtec(payload, decoded);
    else this.faults.unknown++;
  }

  private isOffClock(time: GpsTime, maxEarlyS: number): boolean {
    return this.clock !== null && (time > this.near + maxEarlyS || time < this.near - MAX_LATE_S);
  }

  /** The model turns with the Sun, so it is drawn for the coming quarter hour: a map never arrives after its time. */
  private takeVtec(payload: Uint8Array, decoded: Decoded): void {
    const model = readVtec(payload);
    const sent = nearestInstant(model.secondOfWeek, WEEK_S, this.near);
    const time = gpsTime(Math.ceil(sent / MAP_INTERVAL_S) * MAP_INTERVAL_S);
    if (this.isOffClock(sent, MAX_LATE_S)) this.faults.offClock++;
    else if (time !== this.lastMapTime) {
      decoded.tecMaps.push(mapOfVtec(model, time));
      this.lastMapTime = time;
      if (!this.clock && this.stationNumber === null) this.near = sent;
    }
  }

  private takeSsr(message: SsrMessage, decoded: Decoded): void {
    const time = nearestInstant(message.secondOfWeek, WEEK_S, this.near);
    if (message.isRegional) this.faults.regionalSsr++;
    else if (message.kind !== "bias" && this.isOffClock(time, MAX_EARLY_S)) this.faults.offClock++;
    else {
      const ended = this.assembler.push(message, time);
      decoded.ssr.push(...ended);
      // One message's time is not enough to follow: an outlier could move the week.
      const isConfirmed = ended.some((epoch) => Math.abs(epoch.time - time) < MAX_LATE_S);
      if (isConfirmed && !this.clock && this.stationNumber === null) this.near = time;
    }
  }

  private takeEphemeris(payload: Uint8Array, decoded: Decoded): void {
    const ephemeris = readEphemeris(payload, this.near);
    if (ephemeris.kind === "glonass") this.station.learnChannel(ephemeris.id, ephemeris.channel);
    const stated = dateOfEphemeris(payload);
    // Modulo the GPS rollover, which some receivers carry into every system's date.
    const offS = stated ? Math.abs(ephemeris.toe - nearestInstant(stated.time, 1024 * WEEK_S, ephemeris.toe)) : 0;
    if (offS > 2 * DAY_S + (stated?.mayBeWeekOff ? WEEK_S : 0)) {
      this.faults.staleEphemeris++;
      return;
    }
    decoded.ephemerides.push(ephemeris);
    // A stream of ephemerides alone has no epochs to keep time by.
    const keepsTime = !this.clock && this.stationNumber === null && !this.sorter.open && ephemeris.kind === "kepler";
    if (keepsTime && offS === 0 && ephemeris.toe > this.near) this.near = ephemeris.toe;
  }

  private takeObservations(message: ObservationMessage, decoded: Decoded): void {
    const time = timeOfTag(message.system, message.timeTag, this.near);
    if (time === null) this.faults.malformed++;
    else if (this.isOffClock(time, MAX_EARLY_S)) this.faults.offClock++;
    else decoded.epochs.push(...this.decodeEpoch(this.sorter.place(message, time)));
    if (!this.clock) this.near = this.sorter.open?.time ?? this.near;
  }

  private read({ payload, system }: ObservationMessage, time: GpsTime, keep: boolean): Measurement[] {
    const measurements = this.readerOf(messageType(payload)).read(payload, time, keep);
    const lacksChannel = ({ id }: Measurement): boolean => id[0] === "R" && this.station.channelOf(id) === undefined;
    if (system === "R" && measurements.some(lacksChannel)) this.faults.noChannel++;
    return measurements;
  }

  /** One for each type, as their lock times are on different scales. */
  private readerOf(type: number): MeasurementReader {
    let reader = this.readers.get(type);
    if (!reader) {
      const msm = msmKind(type);
      reader = msm
        ? new MsmReader(msm.system, msm.level, this.station)
        : new LegacyReader(LEGACY_KINDS.get(type) as LegacyKind, this.station);
      this.readers.set(type, reader);
    }
    return reader;
  }

  private countingMalformed<Result>(read: () => Result): Result | null {
    const result = unlessMalformed(read);
    if (result === null) this.faults.malformed++;
    return result;
  }
}
