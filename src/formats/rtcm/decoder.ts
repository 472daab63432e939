import { SlantwiseError } from "../../errors.ts";
import type { Ephemeris } from "../../gnss/ephemeris.ts";
import type { ObservationEpoch } from "../../gnss/observations.ts";
import { addSeconds, BEIDOU_OFFSET_S, DAY_S, type GpsTime, WEEK_S } from "../../gnss/time.ts";
import { unlessMalformed } from "./bits.ts";
import { dateOfEphemeris, isEphemerisType, readEphemeris } from "./ephemerides.ts";
import { GLONASS_TYPE } from "./ephemeris-layout.ts";
import { messageType } from "./frames.ts";
import { LEGACY_KINDS, type LegacyKind, LegacyReader, readLegacyHeader } from "./legacy.ts";
import {
  type Measurement,
  type MeasurementReader,
  type ObservationHeader,
  SatelliteGrouper,
  type TypeFilter,
} from "./measurements.ts";
import { MsmReader, readMsmHeader } from "./msm.ts";
import { msmKind } from "./msm-layout.ts";
import { STATION_TYPES, StationDescription } from "./station.ts";
import { nearestInstant, timeOfTag } from "./time-tags.ts";

/** What the decoder skips or repairs, and counts. */
export const MESSAGE_FAULTS = {
  unknown: "of a type that is not read",
  malformed: "malformed, and skipped",
  misplaced: "out of time order or from another station, and skipped",
  offClock: "tagged far from the present time, and skipped",
  staleEphemeris: "with an ephemeris of another week, and skipped",
  beidouOnGpsTime: "of BeiDou tagged in GPS time, and moved by 14 s to join their epoch",
  noChannel: "of GLONASS with phases left out, as no 1020 or MSM5/7 message had given the channel",
} as const;
export type MessageFault = keyof typeof MESSAGE_FAULTS;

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
}

export interface Decoded {
  readonly epochs: ObservationEpoch[];
  readonly ephemerides: Ephemeris[];
}

interface Message extends ObservationHeader {
  readonly payload: Uint8Array;
}

/** Receivers that do not steer their clock tag epochs some milliseconds off the second. */
const OFF_GRID_S = 0.025;
/** An epoch this far ahead of the one that follows it had a wild time tag. */
const WILD_TAG_S = 60;
/** Allows for a slow clock, and for BeiDou tags that are 14 s out. */
const MAX_EARLY_S = 30;
const MAX_LATE_S = 3600;
const MAX_MESSAGES_PER_EPOCH = 128;

/** Null for a message without observations that can be read. */
export function readObservationHeader(payload: Uint8Array): ObservationHeader | null {
  const type = messageType(payload);
  const msm = msmKind(type);
  if (msm) return readMsmHeader(payload, msm.system, msm.level);
  const legacy = LEGACY_KINDS.get(type);
  return legacy ? readLegacyHeader(payload, legacy) : null;
}

/**
 * Turns one station's RTCM 3 messages into epochs, in time order, and ephemerides.
 * An epoch ends when a later one begins, since many senders clear the "more follow" bit too early.
 *
 * @example
 * const scanner = new FrameScanner();
 * const decoder = new RtcmDecoder({ near: gpsNow });
 * socket.on("data", (bytes) => use(decoder.push(scanner.push(bytes))));
 */
export class RtcmDecoder {
  /** Where time tags are looked for. It follows the epochs, or the clock. */
  near: GpsTime;
  readonly station = new StationDescription();
  readonly faults = Object.fromEntries(Object.keys(MESSAGE_FAULTS).map((name) => [name, 0])) as Record<
    MessageFault,
    number
  >;
  private readonly readers = new Map<number, MeasurementReader>();
  private readonly clock: (() => GpsTime) | null;
  private readonly grouper: SatelliteGrouper;
  private readonly everyS: number | undefined;
  private open: { time: GpsTime; readonly messages: Message[] } | null = null;
  private closedTime = Number.NEGATIVE_INFINITY;
  private stationNumber: number | null = null;
  private stationChanged = false;

  constructor({ near, wanted, everyS }: DecoderOptions) {
    this.clock = typeof near === "function" ? near : null;
    this.near = typeof near === "function" ? near() : near;
    this.grouper = new SatelliteGrouper(wanted);
    this.everyS = everyS;
  }

  /** Whether an epoch is open whose sender has said that it is complete. */
  get holdsCompleteEpoch(): boolean {
    return this.open?.messages.at(-1)?.moreFollow === false;
  }

  /** Learns the starting time, the station and the GLONASS channels from messages that will be pushed later. */
  preview(payloads: readonly Uint8Array[]): void {
    const headers = payloads.flatMap((payload) => unlessMalformed(() => readObservationHeader(payload)) ?? []);
    // GLONASS tags may lack the day.
    const first = headers.find(({ system }) => system !== "R") ?? headers.at(0);
    if (first) this.near = timeOfTag(first.system, first.timeTag, this.near) ?? this.near;
    // Backwards, so that the earliest word stands.
    for (const payload of payloads.toReversed()) {
      const type = messageType(payload);
      const ephemeris = type === GLONASS_TYPE ? unlessMalformed(() => readEphemeris(payload, this.near)) : null;
      if (ephemeris?.kind === "glonass") this.station.learnChannel(ephemeris.id, ephemeris.channel);
      if (STATION_TYPES.has(type)) unlessMalformed(() => this.station.read(payload));
    }
  }

  /** Takes payloads from a `FrameScanner`. One that cannot be used is counted in `faults`. */
  push(payloads: readonly Uint8Array[]): Decoded {
    const decoded: Decoded = { epochs: [], ephemerides: [] };
    this.near = this.clock?.() ?? this.near;
    for (const payload of payloads) this.countingMalformed(() => this.take(payload, decoded));
    return decoded;
  }

  /** Ends the open epoch, when the source has ended or paused. */
  flush(): ObservationEpoch[] {
    if (!this.open) return [];
    const { time, messages } = this.open;
    this.open = null;
    this.closedTime = time;
    if (!this.clock) this.near = time;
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
    if (header) this.place({ ...header, payload }, decoded);
    else if (STATION_TYPES.has(type)) this.station.read(payload);
    else if (isEphemerisType(type)) this.takeEphemeris(payload, decoded);
    else this.faults.unknown++;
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
    const keepsTime = !this.clock && this.stationNumber === null && !this.open && ephemeris.kind === "kepler";
    if (keepsTime && offS === 0 && ephemeris.toe > this.near) this.near = ephemeris.toe;
  }

  private place(message: Message, decoded: Decoded): void {
    const time = this.timeOf(message);
    if (this.clock && (time > this.near + MAX_EARLY_S || time < this.near - MAX_LATE_S)) {
      this.faults.offClock++;
      return;
    }
    if (this.open && time < this.open.time - WILD_TAG_S && time > this.closedTime) {
      this.faults.misplaced += this.open.messages.length;
      this.open = null;
    }
    if (this.open && time > this.open.time) decoded.epochs.push(...this.flush());
    if (!this.open && time > this.closedTime) this.open = { time, messages: [] };
    const messages = this.open?.time === time ? this.open.messages : null;
    const fits = messages?.every(({ stationNumber }) => stationNumber === message.stationNumber);
    if (messages && fits && messages.length < MAX_MESSAGES_PER_EPOCH) messages.push(message);
    else this.faults.misplaced++;
  }

  private timeOf({ system, timeTag }: Message): GpsTime {
    const time = timeOfTag(system, timeTag, this.clock || !this.open ? this.near : this.open.time);
    if (time === null) throw new SlantwiseError("bad-input", "an RTCM time tag is out of range");
    // Early BeiDou firmware did not subtract the 14 s.
    const onGpsTime = addSeconds(time, -BEIDOU_OFFSET_S);
    if (system !== "C" || this.open?.time !== onGpsTime || this.open.messages[0].system === "C") return time;
    this.faults.beidouOnGpsTime++;
    return onGpsTime;
  }

  private read({ payload, system }: Message, time: GpsTime, keep: boolean): Measurement[] {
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
