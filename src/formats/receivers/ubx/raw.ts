// Epochs and broadcast products from a u-blox receiver's messages, one at a time.
import type { ObservationEpoch } from "../../../gnss/observations.ts";
import type { GpsTime } from "../../../gnss/time.ts";
import type { Selection } from "../../rinex/obs/collector.ts";
import { RawEpochs } from "../raw-epochs.ts";
import { UBX, type UbxMessage } from "./frames.ts";
import { MeasurementDecoder } from "./measurements.ts";
import { type Broadcast, NavigationDecoder, noBroadcast } from "./navigation.ts";
import { readSfrb, readSfrbx } from "./subframes.ts";

export class UbxRawDecoder {
  readonly measurements = new MeasurementDecoder();
  readonly navigation = new NavigationDecoder();
  readonly epochs: RawEpochs;
  private lastTime: GpsTime | null = null;

  constructor(selection: Selection = {}) {
    this.epochs = new RawEpochs("mass-market", "u-blox", selection);
  }

  get hasEpochs(): boolean {
    return this.lastTime !== null;
  }

  take({ type, payload }: UbxMessage): ObservationEpoch | null {
    const page = type === UBX.rxmSfrbx ? readSfrbx(payload) : type === UBX.rxmSfrb ? readSfrb(payload) : null;
    if (page) this.navigation.take(page);
    if (type !== UBX.rxmRawx && type !== UBX.rxmRaw) return null;
    const raw = type === UBX.rxmRawx ? this.measurements.rawx(payload) : this.measurements.raw(payload);
    if (!raw?.measurements.length) return null;
    this.lastTime = raw.time;
    this.resolveWeeks();
    return this.epochs.epochOf(raw);
  }

  /** Dates the satellites' pending messages, by default from the last epoch. */
  resolveWeeks(time = this.lastTime): void {
    this.navigation.resolveWeeks(time);
  }

  /** What has been decoded since the last call. */
  takeBroadcast(): Broadcast {
    const { broadcast } = this.navigation;
    this.navigation.broadcast = noBroadcast();
    return broadcast;
  }
}
