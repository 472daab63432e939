import { RtcmDecoder } from "../formats/rtcm/decoder.ts";
import type { FaultCounts } from "../formats/rtcm/faults.ts";
import { FrameScanner } from "../formats/rtcm/frames.ts";
import type { Ephemeris } from "../gnss/ephemeris.ts";
import type { ObservationEpoch } from "../gnss/observations.ts";
import type { SsrEpoch } from "../gnss/orbits/ssr.ts";
import type { TecMap } from "../gnss/products.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type ObservationBatch, SAMPLE_INTERVAL_S, type TecEpoch } from "../observations/batch.ts";
import { Reducer } from "../observations/reduce.ts";
import { isImagingType } from "../observations/signal-choice.ts";
import { IdleTimer } from "./timing.ts";

/** Takes what a stream gives. */
export interface StreamSink {
  onBatch(batch: ObservationBatch): void;
  onEphemeris(ephemeris: Ephemeris): void;
  onMap(map: TecMap): void;
  onSsr(epoch: SsrEpoch): void;
}

export interface ReductionCounters extends FaultCounts {
  readonly bytes: number;
  readonly messages: number;
  readonly badCrc: number;
  readonly skippedBytes: number;
  /** 30 s epochs that gave slant TEC. */
  readonly epochs: number;
  readonly ephemerides: number;
  readonly maps: number;
  /** One for each system, every 30 s. */
  readonly ssrEpochs: number;
}

/** A station is known by its position, which some send only once a minute. Its first epochs wait for that. */
const EPOCHS_AWAITING_POSITION = 3;

/** Turns one stream's bytes into batches, ephemerides, SSR and maps. */
export class StreamReduction {
  /** When it last gave any of them, as `performance.now()` counts. */
  lastUseMs: number | null = null;
  private readonly scanner = new FrameScanner();
  private readonly decoder: RtcmDecoder;
  private readonly reducer: Reducer;
  private readonly counts = { bytes: 0, messages: 0, epochs: 0, ephemerides: 0, maps: 0, ssrEpochs: 0 };
  private readonly quiet: IdleTimer;
  private readonly unplaced: TecEpoch[] = [];

  constructor(
    station: string,
    near: GpsTime | (() => GpsTime),
    epochQuietMs: number,
    private readonly sink: StreamSink,
  ) {
    this.decoder = new RtcmDecoder({ near, wanted: isImagingType, everyS: SAMPLE_INTERVAL_S });
    this.reducer = new Reducer(station);
    // Without this, a stream that sends every 30 s would be held back for 30 s.
    this.quiet = new IdleTimer(epochQuietMs, () => {
      if (this.decoder.holdsCompleteEpoch) this.reduce(this.decoder.flush());
    });
  }

  get faults(): FaultCounts {
    return this.decoder.faults;
  }

  get counters(): ReductionCounters {
    const { badCrc, skippedBytes } = this.scanner;
    return { ...this.counts, badCrc, skippedBytes, ...this.decoder.faults };
  }

  /** GLONASS phases in MSM4 and MSM6 need a channel, which any other stream's ephemeris can give. */
  learnFrom(ephemeris: Ephemeris): void {
    if (ephemeris.kind === "glonass") this.decoder.station.learnChannel(ephemeris.id, ephemeris.channel);
  }

  push(bytes: Uint8Array): void {
    this.counts.bytes += bytes.length;
    this.decode(this.scanner.push(bytes));
  }

  /** Call when a connection has ended. The next one carries on from here. */
  end(): void {
    this.decode(this.scanner.end());
    this.reduce(this.decoder.flush());
    this.takeSsr(this.decoder.flushSsr());
    this.quiet.stop();
  }

  private decode(payloads: readonly Uint8Array[]): void {
    if (payloads.length === 0) return;
    this.counts.messages += payloads.length;
    this.quiet.touch();
    const { epochs, ephemerides, tecMaps, ssr } = this.decoder.push(payloads);
    this.reduce(epochs);
    this.takeSsr(ssr);
    for (const ephemeris of ephemerides) this.sink.onEphemeris(ephemeris);
    for (const map of tecMaps) this.sink.onMap(map);
    this.counts.ephemerides += ephemerides.length;
    this.counts.maps += tecMaps.length;
    // A station that sends orbits and no observations is of no use as a station.
    if (tecMaps.length > 0 || (ephemerides.length > 0 && !this.decoder.station.info.positionM)) {
      this.lastUseMs = performance.now();
    }
  }

  private takeSsr(epochs: readonly SsrEpoch[]): void {
    for (const epoch of epochs) this.sink.onSsr(epoch);
    this.counts.ssrEpochs += epochs.length;
    if (epochs.length > 0) this.lastUseMs = performance.now();
  }

  private reduce(epochs: readonly ObservationEpoch[]): void {
    if (epochs.length === 0) return;
    for (const epoch of epochs) this.reducer.push(epoch);
    const batch = this.reducer.take();
    if (batch.epochs.length === 0) return;
    this.counts.epochs += batch.epochs.length;
    this.lastUseMs = performance.now();
    for (const epoch of batch.epochs) this.unplaced.push(epoch);
    if (batch.positionM || this.counts.epochs >= EPOCHS_AWAITING_POSITION) {
      this.sink.onBatch({ ...batch, epochs: this.unplaced.splice(0) });
    }
  }
}
